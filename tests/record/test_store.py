"""The record holds what it acknowledged, whatever happens to its writer."""

import contextlib
import os
import sqlite3
import subprocess
import sys

import numpy as np
import pytest

from cellprice.errors import InputError
from cellprice.record.reader import Record
from cellprice.record.store import RecordWriter
from cellprice.wire.telemetry import Note
from made_records import batches_of, make_record, paper_plan

WRITER = """
import itertools, os, resource, signal, sys
from pathlib import Path
from cellprice.errors import CellpriceError
from cellprice.record.store import RecordWriter
from made_records import batches_of, paper_plan

plan = paper_plan()
writer = RecordWriter.create(Path(sys.argv[1]), "run", plan)
if sys.argv[2] == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))
for batch in batches_of(plan.spec["cells"][0], 1000, float, journal=bytes(3000)):
    try:
        writer.add_batches("s1", [batch])
    except CellpriceError:
        os.kill(os.getpid(), signal.SIGKILL)
    print(batch.seq, flush=True)
"""


@pytest.fixture
def cell():
    return paper_plan().spec["cells"][0]


def test_a_repeated_batch_is_stored_once(tmp_path, cell):
    first, second, _ = batches_of(cell, 2, float)
    first.notes = [Note(time_s=0.5, kind="lost", subject="s1", text="gone")]
    with contextlib.closing(RecordWriter.create(tmp_path, "r", paper_plan())) as writer:
        writer.add_batches("s1", [first])
        writer.add_batches("s1", [first, second])
    with Record(tmp_path) as record:
        (source,) = record.sources.values()
        assert [seq for seq, *_ in record.pages(source)] == [0, 1]
        assert [note.text for note in record.notes()] == ["gone"]
        assert record.totals("slots") == {"s1": 1950}


@pytest.mark.parametrize(
    "flaw", [{"values": b"short"}, {"times_s": [-1.0] * 20}, {"incarnation": 2, "columns": None}]
)
def test_a_malformed_batch_changes_nothing(tmp_path, cell, flaw):
    good, other, _ = batches_of(cell, 2, float)
    writer = RecordWriter.create(tmp_path, "r", paper_plan())
    with contextlib.closing(writer), pytest.raises(InputError, match="s1"):
        writer.add_batches("s1", [good, other.model_copy(update=flaw)])
    with Record(tmp_path) as record:
        assert record.sources == {}


@pytest.mark.parametrize("end", ["killed", "full"])
def test_it_opens_with_all_that_was_acknowledged(tmp_path, end):
    command = [sys.executable, "-c", WRITER, tmp_path, end]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=env) as writer:
        acknowledged = [int(line) for _, line in zip(range(300), writer.stdout, strict=False)]
        writer.kill()
    assert 5 < len(acknowledged) < 300 if end == "full" else len(acknowledged) == 300
    with Record(tmp_path) as record:
        times_s = np.array(acknowledged, dtype=float)
        assert record.read(times_s).of("price", ["s1/m1"])[:, 0].tolist() == acknowledged


def test_a_record_that_is_full_of_thinned_samples_keeps_its_newest_part(tmp_path, cell):
    plan = paper_plan("outage.window_slots=50", duration_s=1500)
    writer = RecordWriter.create(tmp_path, "r", plan, max_bytes=500_000)
    for batch in batches_of(cell, 1500, float, journal=bytes(2000)):
        writer.add_batches("s1", [batch])
    writer.set_end(1500)
    writer.close()
    assert [path.name for path in tmp_path.iterdir()] == ["run.sqlite"]
    assert (tmp_path / "run.sqlite").stat().st_size < 550_000
    with Record(tmp_path) as record:
        assert 0 < record.kept_from_s < 1400
        times_s = record.grid(0, 1500, 100)[1:]
        assert record.read(times_s).of("price", ["s1/m1"])[:, 0].tolist() == times_s.tolist()
        assert record.gaps("s1") == []


def test_a_long_run_is_read_at_a_bounded_number_of_times(tmp_path):
    with Record(make_record(tmp_path, float, plan=paper_plan(duration_s=600))) as record:
        times_s = record.grid(0, 600, 50)
        assert len(times_s) == 51
        assert record.read(times_s).of("price", ["s2/m2"])[:, 0].tolist() == times_s.tolist()


def test_an_earlier_record_is_never_overwritten(tmp_path):
    with pytest.raises(InputError, match="nothing is overwritten"):
        RecordWriter.create(make_record(tmp_path), "another", paper_plan())


def test_what_is_not_a_record_is_named(tmp_path):
    path = make_record(tmp_path) / "run.sqlite"
    whole = path.read_bytes()
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 3")
    for content, cause in (
        (path.read_bytes(), "format 3.*upgrade"),
        (whole[:9000], "damaged"),
        (b"time_s,cell\n" * 50, "not a cellprice record"),
        (b"", "not a cellprice record"),
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match=rf"run\.sqlite.*{cause}"), Record(tmp_path):
            pass
