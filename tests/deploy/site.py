"""A user's own scenario and method, for a stack to run."""

import shutil

from deploy.engine import PAPER, ROOT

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


def site_files(parent):
    """A scenario of four cells with a delay trace and a gain trace, whose users measure, and a
    method's file."""
    folder = parent / "my files"
    folder.mkdir()
    (folder / "site.toml").write_text(PAPER.read_text().replace('"paper"', '"site"') + TRACES)
    ping = "64 bytes from 192.0.2.1: icmp_seq={} ttl=60 time=60.0 ms\n"
    (folder / "ping.txt").write_text("".join(map(ping.format, range(1, 6))))
    (folder / "drive.csv").write_text("RSRP\n-90\n-91\n-89\n-90\n")
    shutil.copy(ROOT / "examples/pi_controller.py", folder)
    for path in (folder, *folder.iterdir()):
        path.chmod(0o755)
    return folder


def assert_runs_the_site(stack):
    state = stack.await_run(seconds=3)
    assert state["name"] == "site"
    assert state["method"].endswith("pi_controller.py:PI")
    summary = stack.get("/api/summary")
    assert summary["optimum"]["basis"] != "closed form"
    assert set(summary["links"]) == {"s1", "s2", "s3", "s4"}
    assert all(link["round_trip_ms"]["p50"] >= 60 for link in summary["links"].values())
