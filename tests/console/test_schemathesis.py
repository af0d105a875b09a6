"""No request makes a service answer 500."""

import os
import subprocess
import sys

import pytest

from waiting import until

pytestmark = pytest.mark.slow


def fuzz(url, folder):
    result = subprocess.run(
        [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{url}/openapi.json"),
            *("--checks=not_a_server_error", "--phases=coverage,fuzzing", "--max-examples=4"),
            *("--seed=1", "--suppress-health-check=all", "--request-timeout=120"),
        ],
        cwd=folder,
        env=os.environ | {"no_proxy": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_stations(network, tmp_path):
    name = "mbs"  # every station serves the same application
    before = network.api.get("/state").json()["stations"][name]
    fuzz(f"http://{before['address']}", tmp_path)
    assert (
        network.api.get("/state").json()["stations"][name]["incarnation"] == before["incarnation"]
    )


def test_console(make_bench, tmp_path):
    """No station dials, so the proxy never connects to an address from a generated check-in."""
    bench = make_bench("--until-stopped")
    bench.begin()
    fuzz(bench.url, tmp_path)
    until(lambda: bench.api.get("/health").is_success)
