"""gzip, zip and workbooks."""

import bz2
import gzip
import io
import os
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from cellprice.errors import InputError
from cellprice.measurements import text
from cellprice.measurements.files import source
from cellprice.measurements.traces import read_trace

TABLE = b"time,rtt_ms\n0,10\n2,30.5\n"
ROWS = [["time", "rtt_ms"], [0, 10], [2, 30.5]]


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def timed(first, second):
    return workbook(data=[["Drive test"], [], ROWS[0], [first, 10], [second, 30.5]])


FILES = {
    "gzip": gzip.compress(TABLE),
    "gzip of utf-16": gzip.compress(TABLE.decode().encode("utf-16")),
    "gzip in two members": gzip.compress(TABLE[:15]) + gzip.compress(TABLE[15:]),
    "zip": zipped({"a.csv": TABLE}),
    "zip with junk": zipped(
        {"d/": b"", "d/a.csv": TABLE, "__MACOSX/d/._a.csv": TABLE, ".DS_Store": b"\0\1"}
    ),
    "zip with a readme": zipped({"README.txt": b"Taken in 2025.", "a.csv": TABLE}),
    "gzip in zip": zipped({"a.csv.gz": gzip.compress(TABLE)}),
    "workbook": workbook(data=ROWS),
    "workbook in zip": zipped({"a.xlsx": workbook(data=ROWS)}),
    "workbook with notes": workbook(about=[["Run", 7]], data=ROWS),
    "dates": timed(datetime(2025, 1, 31, 23, 59, 58), datetime(2025, 2, 1)),
    "times of day": timed(time(10, 0, 0, 500_000), time(10, 0, 2, 500_000)),
    "durations": timed(timedelta(hours=30), timedelta(hours=30, seconds=2)),
}


@pytest.mark.parametrize("name", FILES)
def test_a_packed_file_reads_as_the_plain_one(saved, name):
    measured = read_trace(saved(FILES[name]))
    assert (measured.values, measured.times_ms) == ([10, 30.5], [0, 2000])


@pytest.mark.parametrize(
    ("key", "content"),
    [
        ("file", zipped({"a": TABLE, "b": b"rtt_ms\n7\n"})),
        ("sheet", workbook(a=ROWS, b=[["rtt_ms"], [7]])),
    ],
    ids=["zip", "workbook"],
)
def test_of_several_parts_the_user_picks_one(saved, key, content):
    with pytest.raises(InputError, match=rf"{key}s \(.*a, b\); pick one"):
        read_trace(saved(content))
    for select in ("b", f"{key}=b"):
        measured = read_trace(saved(content), select=select)
        assert (measured.values, measured.notes[0][: len(key) + 2]) == ([7], f"{key} b")


def test_a_sheet_and_a_host_are_picked_together(saved):
    path = saved(workbook(a=ROWS, b=[["host", "rtt_ms"], ["x", 1], ["y", 2]]))
    assert read_trace(path, select="sheet=b,host=y").values == [2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TABLE)[:-9], "damaged or cut off"),
        (zipped({"a": TABLE})[:-9], "damaged or cut off"),
        (zipped({}), "holds no file"),
        (zipped({"xl/workbook.xml": b"<"}), "not a readable workbook"),
        (zipped({"mimetype": b"x"}), "OpenDocument"),
        (workbook(a=[*ROWS, [4, "slow"]]), "sheet a: line 4, column rtt_ms"),
        (bz2.compress(TABLE), "bzip2"),
        (gzip.compress(gzip.compress(gzip.compress(TABLE))), "gunzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_name_the_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_trace(saved(content))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a": data})])
def test_the_limit_is_on_the_unpacked_size(saved, monkeypatch, pack):
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MB unpacked; keep only"):
        read_trace(saved(pack(b"1" * 2**22)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_piece_may_end_anywhere(saved, monkeypatch, encoding):
    path = saved("ort,rtt_ms\r\nKöln,\x1b[32m10\x1b[0m\r\r\nBonn,slow\r\n\0\0", encoding)
    for size in range(1, 9):
        monkeypatch.setattr(text, "CHUNK_BYTES", size)
        with pytest.raises(InputError, match="line 3, column rtt_ms: 'slow'"):
            read_trace(path)


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd")
def test_a_pipe_is_read(cellprice):
    reading, writing = os.pipe()
    os.write(writing, TABLE)
    os.close(writing)
    assert "samples  2" in cellprice("trace", f"/dev/fd/{reading}")
    os.close(reading)
