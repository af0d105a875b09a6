"""Records that are copied, moved, read-only, out of room or short of telemetry."""

import contextlib
import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from cellprice.analysis.verdict import assess
from cellprice.record.reader import Record
from cellprice.record.store import RecordWriter
from cellprice.wire.telemetry import Batch
from commands import COMMAND, cellprice
from console.bench import STATIONS
from deploy.engine import lacking
from made_records import BEST_PRICE, batches_of, paper_plan
from waiting import until

ON_A_READ_ONLY_MOUNT = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && exec "$@"'


def stored(folder, batches_by_station, **owed_from_s):
    writer = RecordWriter.create(folder, str(folder), paper_plan())
    writer.set_start(0.0)
    for station, batches in batches_by_station.items():
        writer.add_batches(station, batches, owed_from_s.get(station))
    return writer


def network(**of_s1):
    """The macro station hears every cell for 30 s."""
    cells = {
        cell["name"]: list(
            batches_of(cell, 30, lambda _: BEST_PRICE, **(of_s1 if cell["name"] == "s1" else {}))
        )
        for cell in paper_plan().spec["cells"]
    }
    times_s, columns = np.arange(601) / 20, {"slots": ["mbs"], "up_silent_s": list(cells)}
    keys = {"times_s": times_s.tolist(), "rows": [[0.0] * 4] * len(times_s)}
    return cells | {"mbs": [Batch(incarnation=1, seq=0, columns=columns, **keys)]}


def test_a_cell_that_its_peer_hears_is_not_lost_for_want_of_telemetry(tmp_path):
    with contextlib.closing(stored(tmp_path, network(skip=lambda s: s > 10))) as writer:
        with Record(tmp_path) as record:
            live = assess(record, live=True).verdict
        writer.set_end(30)
    with Record(tmp_path) as record:
        final = assess(record, live=False).verdict
    assert (live.state, final.state) == ("inconclusive", "failed")
    assert "The loop runs, but the console has no telemetry from s1" in final.headline


def test_what_is_judged_while_telemetry_is_owed_is_judged_again_when_it_comes(tmp_path):
    batches = network()
    owed, batches["s1"] = batches["s1"][8:25], batches["s1"][:8] + batches["s1"][25:]
    with contextlib.closing(stored(tmp_path, batches, s1=8.0)) as writer:
        with Record(tmp_path) as record:
            verdict = assess(record, live=True).verdict
            assert record.final_until_s < 8
        assert verdict.state == "holding"
        assert "has not come yet (s1 from 8 s)" in " ".join(verdict.notes)
        writer.add_batches("s1", owed)
        with Record(tmp_path) as record:
            assert (record.final_until_s, record.gaps("s1")) == (30, [])


def test_a_live_record_ends_where_a_far_station_has_delivered(tmp_path):
    with contextlib.closing(stored(tmp_path, network(skip=lambda s: s > 28))) as writer:
        writer.put_value("in_flight_s", 1.25)
        with Record(tmp_path) as record:
            assert record.length_s == 28.75
            assert assess(record, live=True).judged["revenue_ratio"] == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_a_finished_runs_file_is_whole_while_the_console_is_still_up(centre, tmp_path):
    bench = centre("--set=duration=1s")
    run = bench.begin()
    for name in STATIONS:
        batch = {"incarnation": 1, "seq": 0, "columns": {"slots": [name]}, "times_s": [0, 1]}
        bench.check_in(name, run, phase="finished", batches=[batch | {"rows": [[0], [200]]}])
    until(lambda: bench.state()["phase"] == "finished")
    copy = shutil.copy(Path(bench.state()["folder"]) / "run.sqlite", tmp_path)
    with Record(Path(copy)) as record:
        assert (record.ended, record.length_s) == (True, 1)
        assert record.totals("slots") == dict.fromkeys(STATIONS, 200)


@pytest.mark.slow
def test_a_record_with_its_log_is_reported_from_a_read_only_mount(tmp_path):
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        lacking("a read-only mount needs root")
    (live := tmp_path / "live").mkdir()
    with contextlib.closing(stored(live, network())) as writer:
        writer.set_end(30)
        copy = shutil.copytree(live, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    assert (copy / "run.sqlite-wal").stat().st_size

    def report(*options):
        mounted = "unshare", "--mount", "sh", "-c", ON_A_READ_ONLY_MOUNT, copy
        command = [*mounted, *COMMAND, "report", copy, *options]
        return subprocess.run(command, capture_output=True, text=True, timeout=120)

    assert "The loop holds" in report("--out", tmp_path / "report.html").stdout
    assert "The loop holds" in (tmp_path / "report.html").read_text()
    assert "Read-only file system; put the report elsewhere with --out" in report().stderr


@pytest.mark.slow
def test_a_simulated_run_that_runs_out_of_room_says_so(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    words = "run", "paper", "--simulate", "--out", tmp_path / "out"
    printed = cellprice(*words, status=1, preexec_fn=limit)
    assert f"error: cannot write {tmp_path / 'out' / 'run.sqlite'}" in printed


@pytest.mark.parametrize(("check_in_ms", "named"), [(5, True), (60, False)])
def test_links_far_slower_than_check_ins_are_put_down_to_buffering(tmp_path, check_in_ms, named):
    batches = network(more={"down_round_trip_ms": lambda _: 96.0})
    with contextlib.closing(stored(tmp_path, batches)) as writer:
        writer.put_value("check_in_ms", check_in_ms)
    with Record(tmp_path) as record:
        notes = " ".join(assess(record, live=True).verdict.notes)
    assert ("round trip is 96 ms" in notes and "buffers streams" in notes) == named
