"""Traces of gains, as a scenario reads them."""

import numpy as np
import pytest

from cellprice.building.load import load_scenario
from cellprice.building.network import make_network
from cellprice.measurements.formats import table
from cellprice.radio.means import gains_at


@pytest.mark.parametrize("blocked", ["300", "9999", "inf"])
def test_a_blocked_link_has_no_gain(saved, blocked):
    path = saved(f"time_s,path_loss_db\n0,60\n1,{blocked}\n2,{blocked}\n3,90\n")
    settings = [("traces", [{"name": "t", "file": path}]), "cells.s1.links.0.cross_trace=t"]
    network = make_network(load_scenario("paper", overrides=settings))
    cross, _ = gains_at(network, np.arange(4) + 0.5)
    assert cross[:, 0] == pytest.approx([12 / 1.001, 0, 0, 0.012 / 1.001])


def test_a_file_of_many_traces_is_parsed_once(saved, monkeypatch):
    rows = (f"{time},u{ue},{60 + 10 * ue * time}\n" for time in range(2) for ue in range(3))
    path, parse, calls = saved("time_s,ue,path_loss_db\n" + "".join(rows)), table.parse_table, []
    monkeypatch.setattr(table, "parse_table", lambda lines: calls.append(1) or parse(lines))
    traces = [{"name": f"t{ue}", "file": path, "select": f"ue=u{ue}"} for ue in range(3)]
    loaded = load_scenario("paper", overrides=[("traces", traces)]).traces
    assert [each.factors[0] / each.factors[1] for each in loaded] == pytest.approx([1, 10, 100])
    assert len(calls) == 1
