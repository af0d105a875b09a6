"""What `cellprice compose` writes. No engine is needed."""

import pytest
import yaml

from commands import COMMAND, cellprice
from deploy.engine import PAPER, ROOT
from forks import programs


def test_the_root_file_is_the_generators():
    assert cellprice("compose", "paper", cwd=ROOT) == (ROOT / "docker-compose.yml").read_text()


def test_a_swarm_stack_has_a_secret_and_needs_no_shared_disk():
    method = ROOT / "examples/pi_controller.py"
    stack = yaml.safe_load(cellprice("compose", PAPER, "--swarm", f"--method={method}:PI"))
    assert list(stack["configs"].values()) == [{"file": str(method)}]
    for name, service in stack["services"].items():
        assert service["secrets"] == ["token"]
        assert service["healthcheck"]["start_period"] == "10m"
        assert "CELLPRICE_PRIVATE_NETWORK" not in service["environment"]
        assert service["configs"][0]["target"] == str(method)
        binds = [each["source"] for each in service["volumes"] if "bind" in str(each)]
        assert binds == [str(PAPER)] * (name == "console")
    assert stack["services"]["console"]["deploy"]["placement"]["constraints"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["paper", "--out=private.toml"], "nothing is overwritten"),
        (["paper", "--out=absent/stack.yml"], "absent/stack.yml"),
        (["private.toml"], "chmod o+r"),
    ],
)
def test_bad_input_is_named(tmp_path, arguments, cause):
    private = tmp_path / "private.toml"
    private.write_text(PAPER.read_text())
    private.chmod(0o600)
    done = programs.run([*COMMAND, "compose", *arguments], cwd=tmp_path)
    assert done.returncode != 0
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
    assert private.read_text() == PAPER.read_text()
