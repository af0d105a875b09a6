"""A run that is over, or a record of one."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cellprice.analysis.summary import summarize
from cellprice.analysis.tables import Columns, pieces
from cellprice.api.notebook import embedded
from cellprice.building.kinds import kind_named
from cellprice.files import locate
from cellprice.record.reader import Record
from cellprice.report.page import render_report
from cellprice.report.text import summary_lines
from cellprice.words import state_words, time_label


class Run:
    """A run's results, whose files are in ``folder``. Printing it gives what the command prints,
    and in a notebook it shows as its report. ``run`` has an example."""

    def __init__(self, path: Path, summary: dict[str, Any] | None = None) -> None:
        """Use ``run`` or ``open_run`` to get one."""
        self._path = path.absolute()
        self.folder = self._path.parent if path.is_file() else self._path
        if summary is not None:
            self.summary = summary

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        with Record(self._path) as record:
            return summarize(record)

    def table(self, name: str) -> Columns:
        """A dict of equally long arrays, as ``pandas.DataFrame`` takes it, with rows for each
        sample: usually every 50 ms. Interference and margins are linear. After ``time_s`` come:

        - prices: cell, user, price
        - interference: user, interference, margin
        - multipliers: user (for agents, constraint), multiplier
        - links: link, round_trip_ms, asked_round_trip_ms, staleness_slots
        - decisions, which agents have in place of the first two: entry, decision
        """
        parts = list(pieces(self._path, name))
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def __str__(self) -> str:
        return "\n".join(summary_lines(self.summary))

    def __repr__(self) -> str:
        return f"<Run {self.folder.name}: {self._state()}>"

    def _repr_html_(self) -> str:
        with Record(self._path) as record:
            page = render_report(record, self.summary)
        return embedded(f"{self._state().upper()}. {self.summary['verdict']['headline']}", page)

    def _state(self) -> str:
        return state_words(self.summary["verdict"]["state"]) + time_label(self.summary)


def open_run(path: str | Path, *, run_code: bool = False) -> Run:
    """The run in a folder or a run.sqlite. Nothing is written, and no code that it names is run.

    ``run_code`` allows that for a problem file of agents whose record holds no figures, as those of
    version 0.1.0. ``run`` has an example.
    """
    with Record(locate(path, Path())) as record:
        if run_code:
            kind_named(record.plan.kind).trust(record.plan)
        return Run(record.path)
