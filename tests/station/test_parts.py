import numpy as np
import pytest

from cellprice.scenario.plan import Plan
from cellprice.station import outbox
from cellprice.station.checkpoint import Checkpoint, CheckpointFolder, Header
from cellprice.station.clock import SlotClock
from cellprice.station.faults import NodeFaults
from cellprice.wire.telemetry import NodeFault

PLAN = Plan(
    kind="pricing",
    name="p",
    method="assp",
    seed=1,
    duration_s=None,
    slot_s=0.001,
    report_every_s=0.01,
    lost_after_s=2,
    stations=[],
    links=[],
    faults=[],
    events=[],
    spec={},
)


def checkpoint(value):
    header = Header(run="r", incarnation=1, started_at=0.0, standing=None, stopped=False)
    return Checkpoint(header, PLAN, {"price": np.array([value])})


def test_a_slow_clock_stretches_only_the_slots_after_it_began():
    clock = SlotClock(0.25)
    assert (clock.slots_due(-1.0), clock.slots_due(0.0), clock.slots_due(1.1)) == (0, 1, 5)
    clock.set_speed(0.5, 1.0)
    assert clock.deadline_s(6) == 2.0
    assert clock.slots_due(3.0) == 9


def test_a_kill_strikes_once_and_holds_until_it_ends():
    faults = NodeFaults([NodeFault(id=1, type="kill", start_s=5, end_s=8)])
    assert [faults.fatal(0, 4.9), faults.fatal(0, 5), faults.fatal(6, 7)] == [False, True, False]
    assert [faults.holds("kill", now_s) for now_s in (4, 7, 8)] == [False, True, False]


def test_a_drifting_clock_changes_speed_and_never_stops():
    faults = NodeFaults([NodeFault(id=1, type="clock", start_s=10, drift=-0.1)])
    assert [faults.clock_speed(now_s) for now_s in (9, 15, 99)] == [1, 0.5, 0.001]


def test_the_outbox_drops_its_oldest_and_sends_the_layout_until_it_is_stored(monkeypatch):
    monkeypatch.setattr(outbox, "MAX_BACKLOG_BYTES", 35_000)
    box = outbox.Outbox(1, {"price": ["a"]})
    for index in range(5):
        box.add_sample(index, {"price": np.array([index / 2])})
        box.seal(bytes(10_000), final=False)
    sent, owed_from_s = box.choose()
    assert ([batch.seq for batch in sent], box.dropped, owed_from_s) == ([2, 3, 4], 2, None)
    assert np.frombuffer(sent[0].values).tolist() == [1.0]
    assert box.choose()[0][0].columns == {"price": ["a"]}
    box.forget(sent[:2])
    assert [(batch.seq, batch.columns) for batch in box.choose()[0]] == [(4, None)]


def test_a_failed_write_keeps_the_last_checkpoint(tmp_path):
    folder = CheckpointFolder(tmp_path)
    folder.save(checkpoint(1.5))
    (tmp_path / "checkpoint.new").mkdir()
    folder.save(checkpoint(2.5))
    loaded = CheckpointFolder(tmp_path).load()
    assert (loaded.plan, loaded.state["price"].tolist()) == (PLAN, [1.5])


@pytest.mark.parametrize("keep", [0, 20, 150, -10])
def test_a_damaged_checkpoint_is_passed_over(tmp_path, keep):
    folder = CheckpointFolder(tmp_path)
    folder.save(checkpoint(1.5))
    path = tmp_path / "checkpoint"
    path.write_bytes(path.read_bytes()[:keep])
    assert folder.load() is None
