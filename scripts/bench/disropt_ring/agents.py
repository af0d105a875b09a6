"""The ring as a cellprice problem, whose agents note each decision with the wall-clock time."""

import os
import struct
import time
from pathlib import Path

import numpy as np
from disropt_ring import ring

from cellprice import saddle

NAMES = [f"a{index}" for index in range(ring.COUNT)]
STEP = 2 / (ring.WEIGHTS.min() + ring.WEIGHTS.max())
"""The best gradient step for these curvatures."""


class NotingBox(saddle.Box):
    """The record's samples are 50 ms apart and stamped with slot deadlines: too coarse here."""

    def __init__(self, file: Path) -> None:
        super().__init__(0, ring.HIGH)
        self._file = file.open("ab", buffering=0)

    def project(self, point: np.ndarray) -> np.ndarray:
        decision = super().project(point)
        self._file.write(struct.pack("dd", time.time(), decision[0]))
        return decision


def notes_file(folder: Path, name: str, pid: int) -> Path:
    return folder / f"{name}-{pid}"


def build(multiplier_step: float, folder: str) -> saddle.Problem:
    loss = saddle.Loss(
        lambda x, row: row[0] * (x[0] - row[1]) ** 2 / 2, lambda x, row: row[0] * (x - row[1])
    )
    agents = [
        saddle.Agent(
            name,
            1,
            saddle.Rows([row]),
            loss,
            NotingBox(notes_file(Path(folder), name, os.getpid())),
        )
        for name, *row in zip(NAMES, ring.WEIGHTS, ring.DEMANDS, strict=True)
    ]
    budgets = [saddle.budget([NAMES[a], NAMES[b]], high=ring.BUDGET)[0] for a, b in ring.PAIRS]
    return saddle.Problem(agents, budgets, step=STEP, multiplier_step=multiplier_step)
