"""What a worker simulates. It gets all that it needs, and needs no disk in common with us."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cellprice.analysis.pricing.summary import limited_figures
from cellprice.analysis.verdict import SUMMARY_POINTS, assess
from cellprice.channels.models.plugin import forget_models
from cellprice.experiments.simulation.records import Copy, simulate_runs
from cellprice.plugins import files_given
from cellprice.record.reader import Record
from cellprice.report.results import write_results
from cellprice.scenario.model import Scenario
from cellprice.scenario.plan import Plan


class Job:
    """Copies of one plan, each with a seed and a delay in seconds that is added to its links."""

    def __init__(self, plan: Plan, copies: Sequence[tuple[int, float]]) -> None:
        self._spec, self._copies = plan.spec, copies
        self._code = {source: Path(file.path).read_bytes() for source, file in plan.code.items()}

    def runs(self) -> list[dict[str, bytes]]:
        """For each copy, the files of its folder by name."""
        with self._simulated() as folders:
            for folder in folders:
                write_results(folder, report=False, tables=False)
            return [{file.name: file.read_bytes() for file in each.iterdir()} for each in folders]

    def figures(self) -> list[dict[str, Any]]:
        """For each copy, those that limits judge."""
        return [limited_figures(record, SUMMARY_POINTS) for record in self._records()]

    def states(self) -> list[dict[str, Any]]:
        """For each copy, as much of a summary as names its verdict."""
        verdicts = (assess(record, live=False).verdict for record in self._records())
        return [{"verdict": {"state": verdict.state}} for verdict in verdicts]

    def _records(self) -> Iterator[Record]:
        with self._simulated() as folders:
            for folder in folders:
                with Record(folder) as record:
                    yield record

    @contextlib.contextmanager
    def _simulated(self) -> Iterator[list[Path]]:
        forget_models()
        with files_given(self._code), tempfile.TemporaryDirectory() as scratch:
            copies = [
                Copy(seed, Path(tempfile.mkdtemp(dir=scratch)), added_s)
                for seed, added_s in self._copies
            ]
            simulate_runs(Scenario.model_validate(self._spec), copies)
            yield [copy.folder for copy in copies]
