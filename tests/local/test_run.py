"""``cellprice run`` on real sockets. Slots are long, so that a busy machine changes little."""

import contextlib
import csv
import json
import shutil
import signal
import socket
import sqlite3
from types import SimpleNamespace

import numpy as np
import pytest

from cellprice.analysis.links import round_trips_ms
from cellprice.machine import Arrival
from cellprice.record.reader import Record
from cellprice.station.pages import Page, PageWriter
from clients import get
from commands import cellprice, processes_using, started
from waiting import until

pytestmark = pytest.mark.slow

FAULTS = """faults=[
    {type="latency", latency="50ms", at="4s", duration="4s"},
    {type="restart", cells=["s1"], at="9s"},
    {type="restart", cells=["mbs"], at="9s"},
]"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("run") / "out"
    margin = 'events=[{type="margin", at="2s", margin_db=0.0}]'
    changes = ["--set", FAULTS, "--set", margin, "--set", "report_every=20ms"]
    limits = ["--min-revenue", 0.9, "--max-interference", 1.15]
    printed = cellprice(
        "run",
        "paper",
        "--method=robust",
        "--duration=20s",
        "--port=0",
        "--out",
        out,
        *changes,
        *limits,
    )
    assert f"Report: {out}/report.html" in printed
    return out


@pytest.fixture(scope="module")
def interrupted(tmp_path_factory):
    """A short run that Ctrl-C ended, with what it then printed and its status."""
    out = tmp_path_factory.mktemp("interrupted") / "out"
    with started("run", "paper", "--duration=1h", "--port=0", "--out", out) as process:
        url = next(line for line in process.stdout if "Dashboard" in line).split()[-1]
        until(lambda: get(f"{url}/state").json()["time_s"] > 3)
        process.send_signal(signal.SIGINT)
        return SimpleNamespace(folder=out, printed=process.stdout.read(), status=process.wait())


def test_it_converges_and_leaves_its_files_and_no_process(folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["optimum"]["revenue"] == pytest.approx(3.252060, abs=1e-6)
    assert summary["steady"]["revenue_ratio"] == pytest.approx(1, abs=0.05)
    assert [summary["stations"][name]["restarts"] for name in ("mbs", "s1", "s2")] == [1, 1, 0]
    with (folder / "prices.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (row["cell"], row["user"]) == ("s2", "m2")]
    times_s = [float(row["time_s"]) for row in rows]
    assert (times_s[0], times_s[-1]) == pytest.approx((0, 20), abs=1)
    assert np.median(np.diff(times_s)) == pytest.approx(0.05)
    assert "latency 50ms on every link" in (folder / "report.html").read_text()
    assert processes_using(folder) == []


def test_fifty_milliseconds_each_way_add_a_hundred_to_the_round_trip(folder):
    with Record(folder) as record:
        before, during = (
            np.nanquantile(round_trips_ms(record.plan, record.read(record.grid(*span, 99))), 0.1)
            for span in ((0.5, 3.8), (4.5, 7.8))
        )
    assert during - before == pytest.approx(100, abs=5)


def test_replay_matches_across_restarts_and_an_event(folder, tmp_path):
    slots = tmp_path / "slots.csv"
    printed = cellprice("replay", folder, "--slots", slots)
    assert "matches bit for bit" in printed
    assert "across 2 restarts" in printed
    with slots.open() as file, (folder / "prices.csv").open() as recorded:
        replayed = {row["value"] for row in csv.DictReader(file) if row["name"] == "s3/m2"}
        prices = [row["price"] for row in csv.DictReader(recorded) if row["cell"] == "s3"]
    assert replayed >= set(prices[1:])


def one_bit_of_a_price(database):
    batch, rows = database.execute(
        "SELECT id, rows FROM batches WHERE station = 's3' AND start_s > 1"
    ).fetchone()
    changed = bytes([rows[0] ^ 1]) + rows[1:]
    database.execute("UPDATE batches SET rows = ? WHERE id = ?", (changed, batch))


def messages_of_a_page(database):
    query = "SELECT id, page FROM batches JOIN journal ON batch = id WHERE station = 's3'"
    for batch, packed in database.execute(f"{query} AND start_s BETWEEN 1 AND 2").fetchall():
        page = Page.unpack(packed)
        without = PageWriter(page.start, page.snapshot)
        for entry in page.entries:
            if entry[1] != "message":
                without.add(*entry)
        packed = without.packed(page.end, page.checksum)
        database.execute("UPDATE journal SET page = ? WHERE batch = ?", (packed, batch))


def a_checksum(database):
    query = "SELECT id, page FROM batches JOIN journal ON batch = id WHERE station = 's3'"
    batch, packed = database.execute(f"{query} AND start_s > 1").fetchone()
    page = Page.unpack(packed)
    again = PageWriter(page.start, page.snapshot)
    for slot, kind, detail in page.entries:
        if kind == "message":
            again.add_message(slot, detail[0], Arrival(*detail[1:]))
        else:
            again.add(slot, kind, detail)
    packed = again.packed(page.end, page.checksum ^ 1)
    database.execute("UPDATE journal SET page = ? WHERE batch = ?", (packed, batch))


def a_whole_page(database):
    query = "SELECT id FROM batches WHERE station = 's3' AND start_s > 1 LIMIT 1"
    database.execute(f"DELETE FROM journal WHERE batch = ({query})")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (one_bit_of_a_price, "price of s3/m2"),
        (messages_of_a_page, "s3: "),
        (a_checksum, "s3: the decisions differ somewhere"),
        (a_whole_page, "checked"),
    ],
)
def test_replay_notices_a_changed_record(interrupted, tmp_path, change, words):
    copy = shutil.copy(interrupted.folder / "run.sqlite", tmp_path)
    with contextlib.closing(sqlite3.connect(copy)) as database, database:
        change(database)
    assert words in cellprice("replay", tmp_path, status=1)


def test_all_else_is_made_again_from_the_record(folder, tmp_path):
    shutil.copy(folder / "run.sqlite", tmp_path)
    cellprice("report", tmp_path)
    for name in ("summary.json", "prices.csv", "report.html"):
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()


def test_an_earlier_run_and_a_taken_port_are_refused(folder, tmp_path):
    assert "nothing is overwritten" in cellprice("run", "paper", "--out", folder, status=2)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert str(port) in cellprice("run", "paper", "--port", port, status=1, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_ping_log_is_the_backhaul_and_a_missed_limit_is_the_exit_status(tmp_path):
    lines = (f"64 bytes from 192.0.2.1: icmp_seq={n} ttl=64 time=300 ms\n" for n in range(1, 9))
    (tmp_path / "ping.txt").write_text("".join(lines))
    words = ["run", "paper", "--method=naive", "--duration=3s", "--port=0", "--out=out"]
    trace = 'faults=[{type="trace", file="ping.txt"}]'
    printed = cellprice(*words, "--set", trace, "--max-interference=1.04", status=1, cwd=tmp_path)
    assert "half of each" in printed
    assert "interference over the margin of m1 is 11.97" in printed
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert 299 < summary["links"]["s1"]["round_trip_ms"]["p50"] < 550


def test_ctrl_c_leaves_a_complete_record_and_no_process(interrupted):
    out = interrupted.folder
    assert "Report:" in interrupted.printed
    assert interrupted.status == 130
    assert json.loads((out / "summary.json").read_text())["duration_s"] >= 2.9
    assert processes_using(out) == []
    assert "matches" in cellprice("replay", out)
