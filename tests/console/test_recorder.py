"""Only what is stored is acknowledged."""

import errno

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.console.recorder import Recorder, ResumeState
from cellprice.console.run import ConsoleRun
from cellprice.faults.registry import make_fault
from cellprice.record.store import RecordWriter
from cellprice.wire.telemetry import Batch, CheckIn


async def test_a_full_disk_loses_nothing_once_there_is_room(tmp_path, monkeypatch):
    plan = make_plan(load_scenario("paper", overrides=["faults=[]"]))
    batch = Batch(incarnation=1, seq=0, columns={"slots": ["s1"]}, times_s=[0.0], values=bytes(8))
    check_in = CheckIn(
        station="s1", run="r", incarnation=1, address="a:1", phase="running", batches=[batch]
    )

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run = ConsoleRun(Recorder.create(tmp_path, "r", plan, ResumeState(job="by another release")))
    run.start()
    with monkeypatch.context() as disk:
        for name in ("add_batches", "put_fault", "put_value"):
            disk.setattr(RecordWriter, name, full)
        run.faults.put(run.faults.draft(make_fault({"type": "partition"}), 1.0))
        assert not await run.hear(check_in, "127.0.0.1")
        await run.save()
        assert "No space" in run.recorder.error
    assert await run.hear(check_in, "127.0.0.1")
    assert run.recorder.error is None
    await run.close()
    reopened = Recorder.reopen(tmp_path, plan)
    reopened.release()
    assert [entry.description for entry in reopened.stored.faults] == ["partition on every link"]
    assert Recorder.reopen(tmp_path, plan.model_copy(update={"seed": 2})) is None
