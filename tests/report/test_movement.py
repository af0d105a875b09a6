"""The map and the SINR of a run that follows a table of gains."""

import numpy as np
import pytest

import cellprice as library
from cellprice.analysis.pricing.history import History
from cellprice.record.reader import Record
from cellprice.report.movement import moving_map, received_sinr

TABLE = """time_s,transmitter,receiver,gain_db,east_m,north_m
0,s1,s1,-60,10,20
0,s1,m1,-80,100,0
0,macro,m1,-80,100,0
2,s1,m1,,200,0
2,macro,m1,-90,200,0
"""


def test_users_move_and_have_the_sinr_of_each_moment(saved, cellprice, tmp_path):
    levels = ["--noise-dbm=-100", "--macro-dbm=20", "--target-sinr=10"]
    cellprice("new", "--gains", saved(TABLE), *levels, "--out", tmp_path / "a.toml")
    steady = {"channels": [{"type": "no_fading"}]}
    keys = {"method": "naive", "duration": "8s", "simulate": True, "overrides": steady}
    run = library.run(tmp_path / "a.toml", out=tmp_path / "run", **keys)
    with Record(run.folder) as record:
        history = History(record)
        (sinr,), (chart,) = received_sinr(history), moving_map(history, whole_run=True)
        (live,) = moving_map(history, whole_run=False)
    had_db = np.interp([1, 3, 5, 7], sinr["traces"][0]["x"], sinr["traces"][0]["y"])
    assert had_db == pytest.approx([10 * np.log10(1e4 / 101), 30] * 2, abs=0.01)

    def points(frame):
        each = (zip(t["labels"], t["x"], t["y"], strict=True) for t in frame["traces"])
        return [point for trace in each for point in trace]

    frames = {frame["label"]: points(frame) for frame in chart["frames"]}
    assert frames["1.0 s"] == [("s1: 0 dBm", 0.01, 0.02), ("m1: 0.10", 0.1, 0)]
    assert frames["3.0 s"] == [("s1: 0 dBm", 0.01, 0.02), ("m1: 0.00", 0.2, 0)]
    assert live["frames"] == chart["frames"][-1:]
