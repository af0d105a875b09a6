"""What the verdict describes when a run ends soon after a change."""

import pytest

import cellprice

LATENCY = {"type": "latency", "latency": "100ms"}


@pytest.mark.parametrize(
    ("fault", "judged_from_s", "state"),
    [
        ({"at": "2s", "duration": "9.8s"}, 7.0, "oscillating"),
        ({"at": "2s", "duration": "0.05s"}, 7.05, "holding"),
        ({"at": "11.95s"}, 10.0, "holding"),
    ],
    ids=["just cleared", "cleared early", "just added"],
)
def test_a_fault_that_was_just_cleared_is_still_judged(tmp_path, fault, judged_from_s, state):
    keys = {"overrides": {"faults": [LATENCY | fault]}, "simulate": True, "out": tmp_path}
    summary = cellprice.run("paper", duration=12, **keys).summary
    assert summary["judged"]["start_s"] == pytest.approx(judged_from_s, abs=0.051)
    assert summary["verdict"]["state"] == state
