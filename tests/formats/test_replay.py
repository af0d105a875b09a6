"""The stored runs replay on any processor, and a changed rule or record does not."""

import contextlib
import dataclasses
import functools
import json
import os
import pkgutil
import shutil
import sqlite3
import zlib
from collections import defaultdict

import numpy as np
import pytest

import commands
from cellprice.building.kinds import build_machine
from cellprice.experiments.replay import ROUNDING, replay
from cellprice.record.format import WATCHERS
from cellprice.record.reader import Record
from cellprice.station.checkpoint import CheckpointFolder
from cellprice.station.journal import unpack_state
from cellprice.station.pages import Page
from formats.capture import EXAMPLES, HERE

STORED = sorted(str(path.parent.relative_to(HERE)) for path in HERE.glob("*/*/run.sqlite"))
LAST_OF_13_BITS = 2**-12
UNJOURNALLED = 8


@pytest.fixture(autouse=True)
def plug_ins(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)


@pytest.fixture
def copy_of(tmp_path):
    def copy(name):
        return shutil.copytree(HERE / name, tmp_path / "run")

    return copy


def arrivals(record):
    """Each message's link and body, but for the last few of a process: a kill takes their slots
    out of its journal."""
    streams = defaultdict(list)
    for source in record.sources.values():
        for _, packed, _ in record.pages(source):
            for _, kind, detail in Page.unpack(packed).entries if packed else []:
                if kind == "message":
                    link, body, incarnation, _ = detail
                    streams[source.station, link, incarnation].append((link, body))
    return [message for stream in streams.values() for message in stream[:-UNJOURNALLED]]


def flat(body):
    return tuple(value for name in sorted(body) for value in body[name])


def other_keys(machine, stored):
    """Where a controller is not in the stored state."""
    state = machine.state()
    return [
        key
        for key, value in stored.items()
        if key.startswith("_controller.")
        and not np.allclose(
            state[key],
            value,
            LAST_OF_13_BITS if key.endswith(".bid") else ROUNDING,
            ROUNDING * abs(1.0 * value[np.isfinite(value)]).max(initial=1e-6),
            equal_nan=True,
        )
    ]


def other_starts(record):
    """Replay restores a station's first state, so it cannot see a changed starting value."""
    first_lives = {source.station: source for source in reversed(record.sources.values())}
    for source in first_lives.values():
        if source.station not in WATCHERS:
            first = unpack_state(Page.unpack(next(record.pages(source))[1]).snapshot)
            yield from other_keys(build_machine(record.plan, source.station), first)


def departures(folder):
    """What a replay does otherwise than the run, down to checkpoints and messages: guard's bids
    and grants are in no decision of their sender."""
    saved = {at.name: CheckpointFolder(at).load().state for at in folder.glob("checkpoints/*")}
    sent = defaultdict(set)
    with Record(folder) as record:
        arrived = arrivals(record) if record.plan.kind == "pricing" else []
        problems = list(other_starts(record))

    @functools.cache
    def links_of(machine):
        return machine.columns.get("counted_slots") or machine.columns["revenue_total"]

    def watch(station, slot, machine):
        if slot == saved.get(station, {}).get("_slot"):
            problems.extend(other_keys(machine, saved[station]))
        for link in links_of(machine):
            body = machine.message(link)
            sent[link, frozenset(body)].add(flat(body))

    result = replay(folder, watch if arrived else None)
    problems += result.problems
    if problems or not arrived:
        return problems
    tables = {key: np.array(list(rows)) for key, rows in sent.items()}
    sizes = {key: np.maximum(abs(table).max(axis=0), 1e-6) for key, table in tables.items()}

    def gap(link, body):
        key, values = (link, frozenset(body)), flat(body)
        if values in sent[key]:
            return 0.0
        return (abs(tables[key] - values) / sizes[key]).max(axis=1).min()

    gaps = np.array([gap(*each) for each in arrived])
    differ = gaps > ROUNDING
    # Rounding may now and then move the last bit of a bid or a grant.
    if gaps.max() > LAST_OF_13_BITS or differ.mean() > 0.01:
        return [f"{differ.sum()} of {len(gaps)} messages differ, by up to {gaps.max():.2g}"]
    return []


@pytest.mark.parametrize("name", STORED)
def test_a_stored_run_repeats_its_decisions_totals_and_messages(name, copy_of):
    assert departures(copy_of(name)) == []


@pytest.mark.parametrize(
    ("constant", "name"),
    [
        ("dual._MEMORY_SLOTS", "2/dual"),
        ("robust._LAG_LOOPS", "2/robust"),
        ("guard.budget._SURCHARGE", "2/guard-tight"),
        ("guard.value._PACE_SLOTS", "2/guard-tight"),
        ("guard.market._RECENT_SLOTS", "2/guard-tight"),
    ],
)
def test_a_constant_changed_by_a_thousandth_is_noticed(constant, name, copy_of, monkeypatch):
    path = f"cellprice.control.{constant}"
    monkeypatch.setattr(path, pkgutil.resolve_name(path) * 1.001)
    assert departures(copy_of(name))


def round_differently(monkeypatch):
    """Move half the results of NumPy's functions by one bit, as AVX-512 moves some."""

    def moved(function, *values, **options):
        result = function(*values, **options)
        if isinstance(result, np.ndarray) and result.dtype == np.float64:
            bits = result.view(np.int64)
            bits += np.where(np.isfinite(result), (bits >> 1 & 1) - (bits >> 2 & 1), 0)
        return result

    for name in ("exp", "expm1", "log", "log1p", "hypot", "sin", "cos"):
        function = getattr(np, name)
        monkeypatch.setattr(np, name, functools.wraps(function)(functools.partial(moved, function)))


@pytest.mark.parametrize("name", ["2/assp-fading", "2/robust", "2/guard-moving"])
def test_a_run_replays_where_functions_round_differently(name, copy_of, monkeypatch):
    folder = copy_of(name)
    round_differently(monkeypatch)
    result = replay(folder)
    assert result.matches
    assert result.inexact
    assert 0 < result.difference < ROUNDING / 100


def test_agents_replay_on_an_older_processor(copy_of):
    older = {"OPENBLAS_CORETYPE": "Nehalem", "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA"}
    printed = commands.cellprice("replay", copy_of("2/agents-admm"), env=os.environ | older)
    assert "The replay matches" in printed


@contextlib.contextmanager
def edited(folder):
    with contextlib.closing(sqlite3.connect(folder / "run.sqlite")) as database, database:
        yield database


def change_samples(folder, station, field, change):
    """Of a record of format 1, whose rows are plain numbers."""
    with Record(folder) as record:
        (source,) = (each for each in record.sources.values() if each.station == station)
        rows = next(rows for seq, _, rows in record.pages(source) if seq == 3)
    rows = dataclasses.replace(rows, values=rows.values.copy())
    rows.of(field)[:] = change(rows.of(field))
    with edited(folder) as database:
        query = "UPDATE batches SET rows = ? WHERE station = ? AND seq = 3"
        database.execute(query, (rows.values.tobytes(), station))


def change_checksum(folder, station):
    """Of a record of format 1, whose pages are plain JSON."""
    query = "SELECT id, page FROM batches JOIN journal ON batch = id WHERE station = ? AND seq = 3"
    with edited(folder) as database:
        batch, packed = database.execute(query, (station,)).fetchone()
        page = json.loads(zlib.decompress(packed))
        packed = zlib.compress(json.dumps(page | {"checksum": page["checksum"] ^ 1}).encode())
        database.execute("UPDATE journal SET page = ? WHERE batch = ?", (packed, batch))


def test_rounding_passes_and_its_size_is_given(copy_of, cellprice):
    folder = copy_of("1/sync")
    change_checksum(folder, "host-1")
    change_samples(folder, "host-1", "price", lambda price: price * (1 + 1e-11))
    printed = cellprice("replay", folder)
    assert "matches within rounding" in printed
    assert 1e-12 < float(printed.partition("sample is ")[2].split()[0]) <= 1.1e-11


@pytest.mark.parametrize("field", ["price", "interference_total"])
@pytest.mark.parametrize("factor", [1 + 1e-6, np.nan, np.inf])
def test_a_changed_sample_does_not_pass_for_rounding(field, factor, copy_of):
    folder = copy_of("1/sync")
    change_checksum(folder, "host-1")
    change_samples(folder, "host-1", field, lambda values: values * factor)
    (problem,) = replay(folder).problems
    assert problem.startswith(f"host-1: {field} of s")
