"""The order of the dashboard's charts."""

import pytest

import cellprice
from cellprice.console.dashboard.view import view_charts


@pytest.mark.parametrize(("scenario", "first"), [("paper", []), ("streets", ["Map"])])
def test_interference_and_revenue_come_before_the_backhaul(tmp_path, scenario, first):
    cellprice.run(scenario, duration=2, simulate=True, out=tmp_path)
    titles = [chart["title"] for chart in view_charts(tmp_path, None, None)]
    assert titles[: len(first) + 4] == [*first, "Interference", "Revenue", "Delay", "Staleness"]
