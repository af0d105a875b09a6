"""A network large enough to connect before its start, and to be sampled less often."""

import pytest

from cellprice import open_run
from cellprice.record.reader import Record
from commands import cellprice

BLIP = 'faults=[{type="latency", latency="1ms", at="2.05s", duration="0.05s"}]'


@pytest.mark.slow
def test_all_its_links_are_up_from_the_start_and_its_packed_record_replays(tmp_path):
    file, out = tmp_path / "many.toml", tmp_path / "out"
    cellprice("new", "--cells=120", "--users=30", "--out", file)
    keys = ["report_every=400ms", "outage.window_slots=100", BLIP]
    cellprice("run", file, "--duration=4s", "--port=0", "--out", out, *(f"--set={k}" for k in keys))
    with Record(out) as record:
        assert record.sample_s == 0.1
        assert [record.gaps(station.name) for station in record.plan.stations] == [[]] * 3
        assert record.read(record.grid(2, 2, 1))["down_received"].values.min() >= 1
    run = open_run(out)
    assert [phase["start_s"] for phase in run.summary["phases"]][-2:] == [2.05, 2.1]
    assert len(run.table("interference")["user"]) == 40 * 30
    assert "matches bit for bit" in cellprice("replay", out)
