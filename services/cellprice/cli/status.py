"""``cellprice status``."""

from typing import Any

import typer

from cellprice.cli.address import DEFAULT_URL, Url
from cellprice.cli.fault_line import fault_line
from cellprice.launch.client import ConsoleClient
from cellprice.report.phases import phase_table
from cellprice.report.text import table_lines
from cellprice.words import slowed_words

_SOUND = ("holding", "recovered")
_OVERLOADED = "The machine is not keeping up. A new run with slower = {:g} should fit."


def command(url: Url = DEFAULT_URL) -> None:
    console = ConsoleClient(url)
    state = console.state()
    typer.echo(run_line(state))
    if state["waiting_for"]:
        typer.echo(f"Waiting for {', '.join(state['waiting_for'])}")
    if state["record_error"]:
        typer.echo(f"The record cannot be written: {state['record_error']}")
    for problem in state.get("problems", ()):
        typer.echo(f"Problem: {problem}")
    width = max(map(len, state["stations"]))
    for name, station in state["stations"].items():
        error = f": {station['error']}" if station["error"] else ""
        typer.echo(f"  {name:{width}}  {station['state']}{error}")
    for fault in console.ask("GET", "/api/faults"):
        if fault["status"] != "ended":
            typer.echo(fault_line(fault))
    if state["phase"] != "waiting":
        verdict = console.ask("GET", "/api/verdict")
        typer.echo("\n".join(["", *table_lines(phase_table(verdict["phases"])), ""]))
        typer.echo("\n".join([verdict["headline"], *verdict["notes"]]))
        if (needed := state.get("slower_needed")) and verdict["state"] not in _SOUND:
            typer.echo(_OVERLOADED.format(needed))
    if state["record_error"] or any(each["error"] for each in state["stations"].values()):
        raise typer.Exit(1)


def run_line(state: dict[str, Any]) -> str:
    text = f"Run {state['run']}: {state['name']}, method {state['method']}, {state['phase']}"
    if state["phase"] == "running":
        text += f", {state['time_s']:.0f} s"
        text += f" of {state['duration_s']:g} s" if state["duration_s"] else ""
    return ", ".join(filter(None, [text, slowed_words(state.get("slower", 1))]))
