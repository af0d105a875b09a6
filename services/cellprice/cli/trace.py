"""cellprice trace"""

import json
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from cellprice.measurements.traces import read_trace


def command(
    file: Annotated[Path, typer.Argument(help="A log of ping, fping or irtt, or a table.")],
    column: Annotated[str | None, typer.Option(help="A table's column: name or place.")] = None,
    unit: Annotated[str | None, typer.Option(help="s, ms, us, ns, dBm (RSRP), dB (loss).")] = None,
    select: Annotated[
        str | None, typer.Option(help="One host, handset, sheet or file: VALUE or COLUMN=VALUE.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
) -> None:
    measured = read_trace(file, column, unit, select=select)
    valid = measured.valid
    median, p95 = (round(float(each), 9) for each in np.percentile(valid, [50, 95]))
    facts = {
        "format": measured.format,
        "column": measured.column,
        "unit": measured.unit,
        "samples": len(valid),
        "lost": measured.lost,
        "skipped": dict(measured.skipped),
        "length_s": round(measured.times_ms[-1] / 1e3, 6),
        "timing": measured.timing,
        "median": median,
        "p95": p95,
        "notes": measured.notes,
    }
    if as_json:
        typer.echo(json.dumps(facts, indent=2))
        return
    lines = [(label, facts[label]) for label in ("format", "column", "unit")]
    lines.append(("samples", f"{len(valid)} ({facts['lost']} lost)"))
    skipped = [f"{count}: {cause}" for cause, count in measured.skipped.items()]
    lines += [("skipped", each) for each in skipped or ["none"]]
    lines.append(("time", f"{facts['length_s']:g} s, {measured.timing}"))
    lines += [("median", f"{median:g}"), ("p95", f"{p95:g}")]
    for label, fact in [*lines, *(("note", note) for note in measured.notes)]:
        typer.echo(f"{label:8} {fact}")
