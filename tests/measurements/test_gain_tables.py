"""Tables of gains, however they were saved."""

import gzip
import json

import numpy as np
import pytest

from cellprice.errors import InputError
from cellprice.measurements.gains import read_gains

ROWS = [(0.0, "s1", "s1", -60.0), (0.0, "s1", "m1", -70.0), (0.5, "s1", "m1", None)]
ROWS += [(1.0, "s1", "m1", -90.0), (0.5, "macro", "m1", -100.0)]
NAMES = ["time_s", "transmitter", "receiver", "gain_db"]
RIGHT = {
    ("s1", "s1"): ([0], [-60]),
    ("s1", "m1"): ([0, 0.5, 1], [-70, -300, -90]),
    ("macro", "m1"): ([0, 0.5], [-300, -100]),
}


def text(name="gain_db", value=str, no_path="", rows=ROWS):
    lines = [f"{t},{tx},{rx},{no_path if g is None else value(g)}" for t, tx, rx, g in rows]
    return "\n".join([",".join([*NAMES[:3], name]), *lines, ""])


def contents(path):
    table = read_gains(path)[0]
    assert table.period_s == 1.5
    return {
        pair: (each.times_s.tolist(), each.values.round(9).tolist())
        for pair, each in table.gains_db.items()
    }


FORMS = {
    "plain": text(),
    "-inf": text(no_path="-Inf"),
    "NaN": text(no_path="NaN"),
    "loss": text("Path loss (dB)", lambda gain: -gain, "inf"),
    "linear": text("gain", lambda gain: 10 ** (gain / 10), "0"),
    "newest first": text(rows=ROWS[::-1]),
    "a row twice": text(rows=ROWS + ROWS[1:2]),
    "Unix time": text(rows=[(1.7e9 + t, *rest) for t, *rest in ROWS]),
    "ms": text(rows=[(1e3 * t, *rest) for t, *rest in ROWS]).replace("time_s", "time_ms"),
    "decimal comma": text().replace(",", ";").replace(".", ",").replace("macro", "Macro"),
    "units row": text().replace("gain_db\n", "gain_db\ns,,,dB\n"),
    "gzip": gzip.compress(text().encode()),
    "JSON": json.dumps([dict(zip(NAMES, row, strict=True)) for row in ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(saved, form):
    assert contents(saved(FORMS[form])) == RIGHT


def test_npz(tmp_path):
    columns = dict(zip(NAMES, zip(*ROWS, strict=True), strict=True))
    gains = np.nan_to_num(np.array(columns["gain_db"], dtype=float), nan=-np.inf)
    np.savez(tmp_path / "a.npz", **columns | {"gain_db": gains})
    assert contents(tmp_path / "a.npz") == RIGHT
    for wrong, cause in ((columns["gain_db"], r"astype\(str\)"), (gains[1:], "of one length")):
        np.savez(tmp_path / "b.npz", **columns | {"gain_db": wrong})
        with pytest.raises(InputError, match=rf"b\.npz: .*{cause}"):
            read_gains(tmp_path / "b.npz")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text("rsrp"), "needs the columns .* there are time_s, transmitter, receiver, rsrp"),
        (text("loss_db"), "line 2, column loss_db: '-60.0' is a gain of over 30 dB"),
        (text(value=abs), "line 2, .* is a gain of over 30 dB"),
        (text("gain"), "line 2, .* is negative"),
        (text(value=lambda gain: 10 ** (gain / 10)), "is not in dB"),
        (text() + "1.0,s1,m1,-80\n", "lines 5 and 7: two gains from s1 to m1"),
        (text() + "2.0,s1,m1\n", "line 7: wrong number of fields"),
        (text() + ",s1,m1,-80\n", "line 7, column time_s: '' is no time"),
        (text() + "2.0,s1,a/b,-80\n", "line 7, column receiver: .* slash"),
        (text() + "2.0,s1,S1,-80\n", "differ only in case"),
        (text() + "2.0,s1,M1,-80\n", "differ only in case"),
        (text().replace("macro", "enb"), "from enb to its own user"),
        (text(rows=ROWS[:1] + ROWS[2:3]), "no cell has a path"),
    ],
)
def test_what_could_be_misread_is_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_gains(saved(content))


def test_what_is_not_used_is_told(saved):
    rows = ["0,s1,s1,-60,1", "1,s2,s2,-60,1", "2,s1,s2,-80,1", "3,s1,m1,-70,1"]
    table, notes = read_gains(saved("\n".join(["row,tx,rx,gain_db,knwon_db", *rows])))
    assert table.links == {"s1": ["m1"], "s2": []}
    assert notes == [
        "columns that are not used: row, knwon_db",
        "1 pairs from one cell to another's user are not used",
    ]
