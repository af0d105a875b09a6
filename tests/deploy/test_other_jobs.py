"""Users' own scenarios, methods and problems, under Compose 2."""

import shutil

import pytest

from commands import cellprice
from deploy.engine import ROOT, Stack, known_interference, run

pytestmark = pytest.mark.docker

PAPER = ROOT / "services/cellprice/scenario/builtin/paper.toml"
TRACES = """
[measurement]

[[faults]]
type = "trace"
file = "ping.txt"

[[traces]]
name = "drive"
file = "drive.csv"
column = "RSRP"

[[cells]]
name = "s4"
links = [{ user = "m1", cross_gain = 0.5, own_gain = 3.0, cross_trace = "drive" }]
"""


@pytest.fixture
def files(tmp_path):
    """A scenario of four cells with a delay trace and a gain trace, whose users measure, and a
    method's file."""
    folder = tmp_path / "my files"
    folder.mkdir()
    (folder / "site.toml").write_text(PAPER.read_text().replace('"paper"', '"site"') + TRACES)
    ping = "64 bytes from 192.0.2.1: icmp_seq={} ttl=60 time=60.0 ms\n"
    (folder / "ping.txt").write_text("".join(map(ping.format, range(1, 6))))
    (folder / "drive.csv").write_text("RSRP\n-90\n-91\n-89\n-90\n")
    shutil.copy(ROOT / "examples/pi_controller.py", folder)
    for path in (folder, *folder.iterdir()):
        path.chmod(0o755)
    return folder


def generated(folder, *arguments):
    cellprice("compose", *arguments, "--out=stack.yml", cwd=folder)
    return folder / "stack.yml"


def assert_runs_the_site(stack):
    state = stack.await_run(seconds=3)
    assert state["name"] == "site"
    assert state["method"].endswith("pi_controller.py:PI")
    summary = stack.get("/api/summary")
    assert summary["optimum"]["basis"] != "closed form"
    assert set(summary["links"]) == {"s1", "s2", "s3", "s4"}
    assert all(link["round_trip_ms"]["p50"] >= 60 for link in summary["links"].values())


def test_variables_choose_the_scenario_and_the_method(files):
    chosen = {"CELLPRICE_SCENARIO": "site.toml", "CELLPRICE_METHOD": "pi_controller.py:PI"}
    with Stack(major=2, CELLPRICE_FILES=files, CELLPRICE_TOKEN="test-" * 8, **chosen) as stack:
        assert_runs_the_site(stack)
        stack.cellprice("fault", "add", "partition", "--cell", "s4")
        assert stack.get("/api/faults")[-1]["links"] == ["s4"]
        stack.cellprice("fault", "add", "partition")
        stack.await_run(seconds=stack.get("/api/faults")[-1]["start_s"] + 5)
        known = known_interference(stack.get("/api/charts"))
        assert known["measured"][-1] == pytest.approx(known["true"][-1], rel=0.3), "though cut off"


def test_a_generated_file_gives_each_cell_a_container(files):
    with Stack(generated(files, "site.toml", "--method=pi_controller.py:PI"), major=2) as stack:
        assert_runs_the_site(stack)
        assert set(stack.containers()) == {"console", "proxy", "mbs", "s1", "s2", "s3", "s4"}


def test_agents_solve_a_users_problem(tmp_path):
    with Stack(generated(tmp_path, ROOT / "examples/shared_budget.py"), major=2) as stack:
        assert set(stack.await_run(seconds=15)["stations"]) == {"north", "east", "south"}
        summary = stack.get("/api/summary")
        assert summary["objective"] == pytest.approx(summary["optimum"], rel=0.1)
        stack.compose("stop")
        run("docker", "cp", f"{stack.containers()['console']}:/var/lib/cellprice/runs", tmp_path)
    (folder,) = tmp_path.glob("runs/*")
    copied = cellprice("report", folder)
    assert "Objective" in copied
    assert "holds no objective" not in copied
