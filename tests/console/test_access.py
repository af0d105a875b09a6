"""Who may change the console."""

import os
import sys

import pytest

from clients import client
from console.bench import Bench
from forks import programs

CHANGES = [
    ("POST", "/api/faults", {"type": "partition"}),
    ("DELETE", "/api/faults", None),
    ("DELETE", "/api/faults/1", None),
    ("POST", "/api/events", {"type": "leave", "cell": "s1"}),
    ("POST", "/api/runs", {}),
    ("POST", "/station/check-in", {}),
]
TOKEN = {"authorization": "Bearer sesame"}


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    env = {"CELLPRICE_TOKEN": "sesame", "CELLPRICE_PUBLIC_URL": "http://localhost:1/shown"}
    with Bench(tmp_path_factory.mktemp("bench"), "--until-stopped", env=env) as bench:
        bench.run = bench.begin()
        bench.add(type="duplicate", probability=0.5)
        yield bench


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 401),
        ({"authorization": "Bearer other"}, 401),
        (TOKEN | {"origin": "http://site.test"}, 403),
        (TOKEN | {"sec-fetch-site": "cross-site"}, 403),
        (TOKEN | {"host": "site.test"}, 403),
    ],
)
def test_a_refused_change_changes_nothing(bench, headers, status):
    with client(bench.url, headers=headers) as stranger:
        for method, path, body in CHANGES:
            assert stranger.request(method, path, json=body).status_code == status
    assert [fault["active"] for fault in bench.faults()] == [True]
    assert bench.state()["run"] == bench.run


def test_reading_needs_no_token_but_a_known_host(bench):
    with client(bench.url) as reader:
        assert "cellprice_active_faults 1.0" in reader.get("/metrics").text
        assert reader.get("/state", headers={"host": "site.test"}).status_code == 403


def test_the_dashboards_own_page_may_change_things(bench):
    headers = {"origin": bench.url, "sec-fetch-site": "same-origin"}
    event = {"type": "margin", "margin_db": 0.0}
    assert bench.api.post("/api/events", json=event, headers=headers).status_code == 201


def test_oversized_and_deeply_nested_bodies_are_refused(bench):
    json = {"content-type": "application/json"}
    assert bench.api.post("/api/faults", content=b"[" * 10**5, headers=json).status_code == 400
    big = b" " * (16 * 2**20 + 1)
    assert bench.api.post("/api/faults", content=big, headers=json).status_code == 413


def test_the_public_address_is_printed(bench):
    assert "Dashboard: http://localhost:1/shown" in bench.log()


def test_listening_beyond_loopback_needs_a_token(bench, tmp_path):
    options = ["--host=0.0.0.0", "--port=0", "--scenario=paper", f"--runs={tmp_path}"]
    result = programs.run(
        [sys.executable, "-m", "cellprice.console", f"--proxy={bench.proxy.base_url}", *options],
        env={key: value for key, value in os.environ.items() if "CELLPRICE" not in key},
        timeout_s=60,
    )
    assert (result.returncode, "CELLPRICE_TOKEN" in result.stderr) == (2, True)
    assert not any(tmp_path.iterdir())
