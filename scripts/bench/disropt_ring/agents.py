"""The ring as a cellprice problem, whose agents note each decision with the wall-clock time."""

import os
import struct
import time
from pathlib import Path

from disropt_ring import ring

from cellprice import saddle
from cellprice.saddle.admm.machine import AdmmMachine

NAMES = [f"a{index}" for index in range(ring.COUNT)]
_STEP = AdmmMachine.step


def notes_file(folder: Path, pid: int) -> Path:
    return folder / f"decisions-{pid}"


def note_decisions(folder: str) -> None:
    """The record's samples are 50 ms apart and stamped with slot deadlines: too coarse here."""
    file = notes_file(Path(folder), os.getpid()).open("ab", buffering=0)

    def step(machine: AdmmMachine, slot: int) -> None:
        _STEP(machine, slot)
        file.write(struct.pack("dd", time.time(), machine.decisions()[0]))

    AdmmMachine.step = step


def build() -> saddle.Problem:
    loss = saddle.Loss(
        lambda x, row: row[0] * (x[0] - row[1]) ** 2 / 2, lambda x, row: row[0] * (x - row[1])
    )
    agents = [
        saddle.Agent(name, 1, saddle.Rows([row]), loss, saddle.Box(0, ring.HIGH))
        for name, *row in zip(NAMES, ring.WEIGHTS, ring.DEMANDS, strict=True)
    ]
    budgets = [saddle.budget([NAMES[a], NAMES[b]], high=ring.BUDGET)[0] for a, b in ring.PAIRS]
    return saddle.Problem(agents, budgets)
