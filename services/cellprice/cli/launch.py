"""A local run in the terminal: its progress, Ctrl-C, and the verdict at the end."""

import contextlib
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as ProgressBar

from cellprice.api.live import results_of
from cellprice.errors import INTERRUPTED
from cellprice.files import shown_path
from cellprice.launch.processes import LocalRun, Progress
from cellprice.scenario.plan import Plan
from cellprice.service.access import CONSOLE_PORT
from cellprice.words import slowed_words

if TYPE_CHECKING:
    from cellprice.api.runs import Run

_LINE_EVERY_S = 10


def launch(plan: Plan, out: Path | None, port: int | None = None) -> dict[str, Any]:
    """Run ``plan``, print its verdict and give its summary. Ctrl-C keeps the results so far."""
    run = LocalRun(plan, out, port=port, on_slowed=typer.echo)
    with _interruptions() as interrupted:
        with run:
            typer.echo(f"{plan.name}: method {plan.method}, seed {plan.seed}")
            typer.echo(f"Dashboard: {run.url}")
            if not run.url.endswith(f":{CONSOLE_PORT}"):
                typer.echo(f"Commands such as `cellprice fault` need --url {run.url}")
            with _display() as show:
                run.wait(show, stop=lambda: bool(interrupted))
        if not run.began:
            typer.echo("Stopped before the run began.")
            raise typer.Exit(INTERRUPTED)
        results = results_of(run)
    for result in results:
        show_result(result)
    if interrupted:
        raise typer.Exit(INTERRUPTED)
    if any(result.summary["verdict"]["state"] == "failed" for result in results):
        raise typer.Exit(1)
    return results[0].summary


def show_result(result: "Run") -> None:
    typer.echo(f"\n{result}\nReport: {shown_path(result.folder / 'report.html')}")


@contextlib.contextmanager
def _interruptions() -> Iterator[list[int]]:
    """Collect the signals that ask for a stop, so that none of them cuts the record short."""
    received: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def _display() -> Iterator[Progress]:
    """A bar on a terminal, and an occasional line anywhere else."""
    columns = (BarColumn(), TextColumn("{task.description}", markup=False))
    with ProgressBar(*columns, transient=True, auto_refresh=False) as bar:
        task = bar.add_task("starting the services", total=None)
        shown = None

        def show(state: dict[str, Any]) -> None:
            nonlocal shown
            time_s, duration_s = max(state["time_s"] or 0.0, 0.0), state["duration_s"]
            text = f"{time_s:.0f} s" + (f" of {duration_s:g} s" if duration_s else "")
            if slowed := slowed_words(state["slower"]):
                text += f", {slowed}"
            if state["waiting_for"]:
                text += f", waiting for {', '.join(state['waiting_for'][:6])}"
            bar.update(task, description=text, completed=time_s, total=duration_s, refresh=True)
            line = state["run"], time_s // _LINE_EVERY_S
            due = state["phase"] == "running" and shown != line
            if due and not bar.console.is_terminal:
                shown = line
                typer.echo(text)

        yield show
