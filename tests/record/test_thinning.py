"""A record that outgrows its size keeps its outline, its phases and its exact outage."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from cellprice.analysis.summary import summarize
from cellprice.analysis.tables import pieces
from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.experiments.simulation.records import Copy, simulate_runs
from cellprice.record.reader import Record
from cellprice.record.sampling import sample_period_s, window_s
from cellprice.record.store import RecordWriter
from cellprice.report.results import write_results
from cellprice.wire.telemetry import Batch

FAULTS = """faults=[
    {type="latency", latency="1s", at="72.35s", duration="130s"},
    {type="pause", cells=["s1"], at="251.2s", duration="3.1s"},
    {type="kill", cells=["s3"], at="283s", duration="25s"},
]"""


def arrival_s(part):
    """The line is down from 180 to 195 s, and that time's batches then come beside the new ones."""
    end_s = part[3].times_s[-1]
    return end_s + 15.5 * (180 < end_s < 195)


def stored_again(source, folder, max_bytes):
    """In the order in which a console would get its batches."""
    with Record(source) as record:
        writer = RecordWriter.create(folder, "again", record.plan, max_bytes)
        for number, fault in enumerate(record.faults(), 1):
            writer.put_fault(number, fault)
        parts = [(life, *page) for life in record.sources.values() for page in record.pages(life)]
    for life, seq, _, rows in sorted(parts, key=arrival_s):
        keys = {"incarnation": life.incarnation, "seq": seq, "columns": life.columns}
        samples = {"times_s": rows.times_s.tolist(), "values": rows.values.tobytes()}
        writer.add_batches(life.station, [Batch(**keys, **samples, journal=bytes(500))])
    writer.set_end(writer.plan.duration_s)
    writer.close()
    return folder


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    source, whole, thinned = (tmp_path_factory.mktemp(name) for name in ("a", "b", "c"))
    overrides = ["slot=10ms", "report_every=100ms", FAULTS]
    simulate_runs(load_scenario("paper", overrides=overrides, duration="500s"), [Copy(1, source)])
    return stored_again(source, whole, 2**30), stored_again(source, thinned, 1_400_000)


@pytest.mark.slow
def test_outage_and_phases_are_those_of_the_whole_record(records):
    assert [(each / "run.sqlite").stat().st_size < 1_500_000 for each in records] == [False, True]
    with Record(records[0]) as first, Record(records[1]) as second:
        whole, thinned = summarize(first), summarize(second)
        assert (second.kept_from_s, second.thinned_until_s > 310) == (0, True)
    assert whole["outage"]["users"]["m1"]["share"] > 0
    assert thinned["outage"] == whole["outage"]
    assert thinned["realised"]["revenue"] == whole["realised"]["revenue"]
    assert "oscillating" in [phase["state"] for phase in whole["phases"]]
    for key in ("start_s", "cause", "state", "outage_share", "peak", "revenue_ratio"):
        assert [each[key] for each in thinned["phases"]] == [each[key] for each in whole["phases"]]
    for name, station in whole["stations"].items():
        assert thinned["stations"][name]["gaps_s"] == station["gaps_s"]
    assert "were thinned" in " ".join(thinned["verdict"]["notes"])


@pytest.mark.slow
def test_charts_have_values_at_every_time_except_in_gaps(records):
    with Record(records[0]) as whole, Record(records[1]) as thinned:
        times_s = whole.grid(0, 500, 700)
        known = [np.isfinite(each.read(times_s)["price"].values) for each in (whole, thinned)]
    assert not known[0].all()
    assert (known[0] == known[1]).all()


@pytest.mark.slow
def test_rows_of_interference_still_add_up_to_what_was_received(records):
    totals = []
    for folder in records:
        (table,) = pieces(folder, "interference")
        own = table["user"] == "m2"
        totals.append(np.diff(table["time_s"][own], prepend=0) @ table["interference"][own])
    assert totals[1] == pytest.approx(totals[0])


@pytest.mark.parametrize(
    ("cells", "keys", "period_s"),
    [
        (100, {}, 0.05),
        (200, {}, 0.1),
        (1000, {}, 0.25),
        (1000, {"duration_s": 30.1}, 0.1),
        (1000, {"duration_s": None}, 0.25),
        (1000, {"slot_s": 0.001}, 0.05),
        (1000, {"spec": {"outage": {"window_slots": 135}}}, 0.15),
    ],
)
def test_a_large_network_is_sampled_less_often_but_at_every_window(cells, keys, period_s):
    plan = make_plan(load_scenario("paper"))
    plan = plan.model_copy(update={"links": plan.links[:1] * cells, "slot_s": 0.01} | keys)
    assert sample_period_s(plan) == period_s
    assert round(window_s(plan) / period_s, 6) % 1 == 0


def test_a_record_of_format_1_is_migrated_whole_when_it_is_written_to(tmp_path):
    stored = next((Path(__file__).parents[1] / "formats/1").glob("assp/run.sqlite"))
    shutil.copy(stored, tmp_path)
    before = json.dumps(write_results(tmp_path, report=False, tables=False))
    RecordWriter.reopen(tmp_path).close()
    with contextlib.closing(sqlite3.connect(tmp_path / "run.sqlite")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)
    assert json.dumps(write_results(tmp_path, report=False, tables=False)) == before
