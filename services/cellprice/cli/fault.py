"""``cellprice fault``."""

import re
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from cellprice.cli.address import DEFAULT_URL, Url
from cellprice.errors import InputError
from cellprice.launch.client import ConsoleClient
from cellprice.scenario.faults import Fault

app = typer.Typer(no_args_is_help=True, help="Add, list and clear the faults of a running network.")

_TYPES = get_args(Fault.model_fields["type"].annotation)
_VALUES = {
    # type: (the key that VALUE sets, an example)
    "latency": ("latency", "80ms"),
    "preset": ("preset", "dsl"),
    "ramp": ("latency", "0ms --to 200ms --over 20s"),
    "trace": ("file", "ping.txt"),
    "loss": ("probability", "30%"),
    "reorder": ("probability", "10%"),
    "duplicate": ("probability", "10%"),
    "bandwidth": ("rate_kbps", "64kbps"),
    "clock": ("speed", "0.5"),
}
_UNITS = {
    "probability": {"": 1.0, "%": 0.01},
    "rate_kbps": {"bps": 1e-3, "kbps": 1.0, "Mbps": 1e3, "mbps": 1e3},
    "speed": {"": 1.0, "x": 1.0},
}
_EXAMPLES = "; ".join(f"{kind} {example}" for kind, (_, example) in _VALUES.items())


def _option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


# Unknown options are let through so that "-5ms" is refused as a value, with the cause.
@app.command(context_settings={"ignore_unknown_options": True})
def add(
    kind: Annotated[str, typer.Argument(metavar="TYPE", help=", ".join(_TYPES))],
    value: Annotated[str | None, typer.Argument(help=f"As in: {_EXAMPLES}.")] = None,
    cell: Annotated[list[str] | None, _option("Whom it hits; repeatable. Default: all.")] = None,
    direction: Annotated[str | None, _option("up (cell to macro), down or both.")] = None,
    duration: Annotated[str | None, _option("As 10s. Default: until cleared.", "--for")] = None,
    after: Annotated[str | None, _option("Start this long from now.")] = None,
    count: Annotated[int | None, _option("End after this many messages.")] = None,
    jitter: Annotated[str | None, _option("latency: its spread, as 10ms.")] = None,
    distribution: Annotated[
        str | None, _option("latency: uniform, normal, lognormal or pareto.")
    ] = None,
    correlation: Annotated[float | None, _option("latency: of successive delays.")] = None,
    to: Annotated[str | None, _option("ramp: the latency it ends at.")] = None,
    over: Annotated[str | None, _option("ramp: how long it takes.")] = None,
    burst: Annotated[float | None, _option("loss: mean number lost in a row.")] = None,
    hold: Annotated[str | None, _option("reorder: how long a message is held back.")] = None,
    column: Annotated[str | None, _option("trace: a table's column.")] = None,
    unit: Annotated[str | None, _option("trace: s, ms, us or ns.")] = None,
    one_way: Annotated[bool, _option("trace: it holds one-way delays.", "--one-way")] = False,
    drift: Annotated[float | None, _option("clock: change of speed each second.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Add a fault, as: cellprice fault add latency 80ms --cell s2 --for 10s"""
    from cellprice.scenario.load import parse_fault  # list and clear do without SciPy

    if kind not in _TYPES:
        raise InputError(f"unknown fault {kind!r}; there are {', '.join(_TYPES)}")
    if hold is not None and kind != "reorder":
        raise InputError(f"--hold does not apply to a {kind} fault")
    keys = {
        "type": kind,
        "cells": cell or None,
        "direction": direction,
        "duration": duration,
        "at": after,
        "count": count,
        "jitter": jitter,
        "distribution": distribution,
        "correlation": correlation,
        "to": to,
        "over": over,
        "burst": burst,
        "latency": hold,
        "column": column,
        "unit": unit,
        "one_way": one_way or None,
        "drift": drift,
    } | _value_key(kind, value)
    fault = parse_fault({key: each for key, each in keys.items() if each is not None}, Path())
    body = fault.model_dump(mode="json", exclude_none=True)
    typer.echo(f"Added {fault_line(ConsoleClient(url).ask('POST', '/api/faults', json=body))}")
    if kind == "trace" and not one_way:
        typer.echo("Half of each round trip in the file is applied each way.")


@app.command("list")
def list_faults(
    ended: Annotated[bool, _option("Include those that have ended.", "--all")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """List the faults that are active or scheduled."""
    faults = ConsoleClient(url).ask("GET", "/api/faults")
    lines = [fault_line(fault) for fault in faults if ended or fault["status"] != "ended"]
    typer.echo("\n".join(lines) or "No faults.")


@app.command()
def clear(
    number: Annotated[
        int | None, typer.Argument(metavar="[ID]", help="One fault. Default: all.")
    ] = None,
    cell: Annotated[str | None, _option("Clear only this cell; others keep the fault.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """End active faults and cancel scheduled ones."""
    path = "/api/faults" if number is None else f"/api/faults/{number}"
    cleared = ConsoleClient(url).ask("DELETE", path, params={} if cell is None else {"cell": cell})
    lines = [f"Cleared {fault['description']}" for fault in cleared]
    typer.echo("\n".join(lines) or "No faults to clear.")


def fault_line(fault: dict[str, Any]) -> str:
    """One of the console's faults, with times on the run's clock."""
    start_s, end_s = fault["start_s"], fault["end_s"]
    when = f"from {start_s:.1f} s until {'cleared' if end_s is None else f'{end_s:.1f} s'}"
    if end_s == start_s:
        when = f"at {start_s:.1f} s"
    return f"fault {fault['id']}: {fault['description']}, {when} ({fault['status']})"


def _value_key(kind: str, value: str | None) -> dict[str, Any]:
    if value is not None and value.startswith("--"):
        raise InputError(f"no such option: {value}")
    if kind not in _VALUES:
        if value is not None:
            raise InputError(f"a {kind} fault takes no value; to name a cell, use --cell {value}")
        return {}
    key, example = _VALUES[kind]
    hint = f"as in: cellprice fault add {kind} {example}"
    if value is None:
        if kind == "clock":
            return {}
        raise InputError(f"a {kind} fault needs a value, {hint}")
    if key not in _UNITS:
        return {key: value}
    match = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*(\D*)", value)
    if match is None or match[2] not in _UNITS[key]:
        raise InputError(f"{value!r} is not a value for {kind}; write it {hint}")
    number = float(f"{float(match[1]) * _UNITS[key][match[2]]:.15g}")
    if key == "probability" and number > 1:
        raise InputError(f"{value!r} is more than all messages; write it {hint}")
    return {key: number}
