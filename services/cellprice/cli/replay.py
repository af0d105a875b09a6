"""``cellprice replay``."""

from functools import partial
from pathlib import Path
from typing import Annotated, TextIO

import typer

from cellprice.analysis.exports import csv_text
from cellprice.errors import CellpriceError, InputError
from cellprice.experiments.replay import DECIDED, Watcher, replay
from cellprice.machine import Machine
from cellprice.record.reader import Record


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    slots: Annotated[
        Path | None, typer.Option(help="A new CSV file for every decision after every slot.")
    ] = None,
) -> None:
    tell = partial(typer.echo, err=True)
    if slots is None:
        result = replay(folder, tell=tell)
    elif slots.exists():
        raise InputError(f"--slots {slots}: it exists, and nothing is overwritten")
    else:
        # The record is opened first, so that a wrong folder leaves no empty file.
        with Record(folder), slots.open("x", encoding="utf-8", newline="") as file:
            file.write("station,slot,field,name,value\n")
            result = replay(folder, _slot_writer(file), tell)
    for station in result.foreign:
        typer.echo(f"Replay cannot check {station}, which ran another program and kept no journal.")
    if not result.matches:
        raise CellpriceError("\n  ".join(["the replay does not match:", *result.problems]))
    restarts = f", across {result.restarts} restart{'s' * (result.restarts > 1)}"
    extent = f"{result.slots} slots{restarts * bool(result.restarts)}"
    if result.inexact:
        typer.echo(
            f"The replay matches within rounding: {extent}. The largest difference in a sample is "
            f"{result.difference:.2g} of the value's size."
        )
    else:
        typer.echo(f"The replay matches bit for bit: {extent}.")


def _slot_writer(file: TextIO) -> Watcher:
    decided: dict[str, dict[str, list[str]]] = {}

    def write(station: str, slot: int, machine: Machine) -> None:
        if station not in decided:
            columns = (each for each in machine.columns.items() if each[0] in DECIDED)
            decided[station] = {field: list(map(csv_text, names)) for field, names in columns}
        sample = machine.sample()
        for field, names in decided[station].items():
            for name, value in zip(names, sample[field].tolist(), strict=True):
                file.write(f"{station},{slot},{field},{name},{value!r}\n")

    return write
