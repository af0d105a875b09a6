"""The chart of believed, measured and true interference."""

import numpy as np
import pytest

from cellprice.building.load import load_scenario
from cellprice.console.dashboard.view import view_charts
from cellprice.experiments.simulation.records import Copy, simulate_runs

STEADY = 'channels=[{type="no_fading"}]'
MEASURING = "measurement={error_db=0, step_db=0, bias_db=3}"
ESTIMATING = 'channels.+={type="estimate", error_db=3}'


def lines(folder, *settings, duration="3s"):
    overrides = [STEADY, "users.m2.margin_db=-10", "pricing.total_max=1e3", *settings]
    scenario = load_scenario("paper", overrides=overrides, method="naive", duration=duration)
    simulate_runs(scenario, [Copy(1, folder)])
    charts = [c for c in view_charts(folder, None, None) if c["title"] == "Known interference"]
    return {trace["name"]: trace["y"] for chart in charts for trace in chart["traces"]}


def test_it_has_the_most_loaded_users_three_means(tmp_path):
    shown, true = lines(tmp_path, MEASURING, ESTIMATING), np.full(3, (3 + 3) / 0.1)
    assert shown["true"] == pytest.approx(true)
    assert shown["measured"] == pytest.approx(true * 10**0.3, rel=1e-4)
    assert shown["believed"] == pytest.approx(true * np.exp((0.3 * np.log(10)) ** 2 / 2), rel=0.06)


@pytest.mark.parametrize(
    ("settings", "duration", "names"),
    [
        ([], "1s", []),
        ([MEASURING], "1s", ["true", "measured", "margin"]),
        ([ESTIMATING], "1s", ["true", "believed", "margin"]),
        ([MEASURING], "10ms", ["margin"]),
    ],
)
def test_it_has_only_what_can_differ(tmp_path, settings, duration, names):
    assert list(lines(tmp_path, *settings, duration=duration)) == names
