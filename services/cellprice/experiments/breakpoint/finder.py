"""A search for the breaking point, from its runs to the files that it leaves."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

from cellprice.experiments.breakpoint import search
from cellprice.experiments.breakpoint.probes import probe
from cellprice.experiments.breakpoint.search import Bracket, Probe
from cellprice.experiments.limits import Holding, Limits
from cellprice.experiments.study import DELAY, Study
from cellprice.experiments.sweep import Point, run_points, time_label_of
from cellprice.experiments.sweep_files import write_sweep
from cellprice.experiments.trials import Trials
from cellprice.files import write_json
from cellprice.report.layout import Banner, Section, Table
from cellprice.words import listed


@dataclass
class Finder:
    study: Study
    method: str | None
    limits: Limits
    most_ms: int
    folder: Path
    trials: Trials
    """For the runs that decide the answer, and are kept."""
    tell: Callable[[str], None]
    probes: dict[int, Probe] = field(default_factory=dict)
    tried: dict[int, Point] = field(default_factory=dict)

    @property
    def points(self) -> list[Point]:
        return [self.tried[delay] for delay in sorted(self.tried)]

    @property
    def _by_verdict(self) -> bool:
        return isinstance(self.limits, Holding)

    @property
    def _met(self) -> str:
        return "the loop holds" if self._by_verdict else "the limits are met"

    def bisect(self) -> Bracket:
        return search.search(lambda delay_ms: self._hold([delay_ms])[0], self.most_ms)

    def survey_and_confirm(self, workers: int) -> Bracket:
        plan = self.study.plans(self.method)[0]

        def simulate(delays_ms: list[int], seeds: int) -> list[Probe]:
            self.tell(f"Simulating {seeds} seeds at {', '.join(map(str, delays_ms))} ms")
            return probe(plan, self.limits, workers, delays_ms, seeds)

        self.probes = search.survey(simulate, self.most_ms)
        where = "as whole simulated runs" if self.trials.simulated else "on the network"
        expected = search.interval(self.probes)
        self.tell(f"Simulated: {self._text(expected, plan.method)} Trying that {where}.")
        return search.confirm(self._hold, expected, self.most_ms)

    def probes_table(self) -> Table:
        rows = [
            [f"{delay}ms", f"{each.met} of {each.runs}", next(iter(each.missed), self._met)]
            for delay, each in self.probes.items()
        ]
        if self._by_verdict:
            return Table(["Delay", "Simulated seeds that hold", "Taken together"], rows)
        return Table(["Delay", "Simulated seeds within the limits", "Their mean"], rows)

    def write(self, found: Bracket) -> Banner:
        """Leave the report, the tables and summary.json, and give the answer."""
        simulated, method = self.trials.simulated, self.points[0].method
        banner = Banner(
            "breaking_point",
            "Simulated: " * simulated + self._text(found, method),
            [
                *self._evidence(found),
                *self._machine(),
                *self._criterion(found),
            ],
        )
        more = [Section("The search (simulated)", table=self.probes_table())] if self.probes else []
        write_sweep(self.folder, DELAY, self.points, banner, more)
        summary = {"format": 1, **asdict(found), "limits": asdict(self.limits)}
        summary |= {
            "judged_by": "verdict" if self._by_verdict else "limits",
            "simulated": simulated,
        }
        summary["slower"] = max(point.slower for point in self.points)
        if self.probes:
            summary["survey"] = {
                **asdict(search.interval(self.probes)),
                "mean": asdict(search.mean_edge(self.probes)),
                "delays": [{"delay_ms": at, **asdict(each)} for at, each in self.probes.items()],
            }
        write_json(self.folder / "summary.json", summary)
        return banner

    def _machine(self) -> list[str]:
        notes = []
        if not self.trials.simulated and (label := time_label_of(self.points)):
            notes.append(f"Delays are in the runs' own time{label}.")
        if late := [p.value for p in self.points if any(trial.overloaded for trial in p.trials)]:
            notes.append(
                f"The machine was overloaded at {listed(late)}, so the answer may be its own: "
                "give --slower a larger N."
            )
        return notes

    def _text(self, found: Bracket, method: str) -> str:
        return found.text(method, by_verdict=self._by_verdict)

    def _criterion(self, found: Bracket) -> Iterator[str]:
        if self._by_verdict:
            yield (
                'A delay passes if the verdict of half its runs or more is "holding". That '
                "counts outage, and compares revenue with the optimum of each moment."
            )
            if found.fails_ms is not None:
                runs = (trial.summary for trial in self.tried[found.fails_ms].trials)
                failed = next(filter(self.limits.failures, runs))
                yield f"At {found.fails_ms} ms: {failed['verdict']['headline']}"
            return
        limits = asdict(self.limits).items()
        yield f"The limits: {', '.join(f'{key} {at:g}' for key, at in limits if at is not None)}."
        if self.limits.min_revenue is not None:
            yield (
                "min_revenue compares with the best fixed prices, and the table's revenue with the "
                "clairvoyant optimum, as a verdict does. The two differ where mean gains move."
            )
        if found.holds_ms is not None and self.limits.max_outage is None:
            outage = self.tried[found.holds_ms].estimate("outage_share").mean
            if outage > 0:
                yield (
                    f"The limits leave out outage, which was {outage:.1%} for the worst user at "
                    f"{found.holds_ms} ms: --max-outage sets a limit on it."
                )

    def _evidence(self, found: Bracket) -> list[str]:
        seeds = self.study.seeds
        runs = "one run" if seeds == 1 else f"{seeds} runs"
        if not self.probes:
            return [f"Each delay was judged by {runs} on the network."]
        expected, edge = search.interval(self.probes), search.mean_edge(self.probes)
        notes = []
        if edge.holds_ms is not None and edge.fails_ms is not None:
            notes.append(
                f"In simulation, the seeds taken together first fail between {edge.holds_ms} "
                f"and {edge.fails_ms} ms."
            )
        if found != expected and not self.trials.simulated:
            notes.append(
                "The network did not confirm the simulation, so the answer is the network's own, "
                f"from {runs} at each delay. The simulation found: {self._text(expected, 'It')}"
            )
        elif not self.trials.simulated:
            notes.append(f"The network confirmed the simulation, with {runs} at each delay named.")
        return notes

    def _hold(self, delays_ms: list[int]) -> list[bool]:
        values = [f"{delay}ms" for delay in delays_ms]
        planned = [(value, self.study.plans(self.method, DELAY, value)) for value in values]
        held = []
        for delay_ms, point in zip(delays_ms, run_points(self.trials, planned), strict=True):
            self.tried[delay_ms] = point
            missed = self.limits.failures_of_many([each.summary for each in point.trials])
            self.tell(f"{point.value}: {'; '.join(missed) or self._met}")
            held.append(not missed)
        return held
