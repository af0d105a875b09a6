"""What is shown of a run of pricing."""

import math

from cellprice.analysis.judge import Stretch
from cellprice.analysis.pricing import realised
from cellprice.analysis.pricing.expected import Outcome, evaluate, outruns_samples, unaliased
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.means import edges_of
from cellprice.files import Json
from cellprice.machine import Vector
from cellprice.record.reader import Record
from cellprice.record.series import Samples, mean
from cellprice.report import many_lines, pricing_charts
from cellprice.report.display import Display
from cellprice.report.knowledge import knowledge_charts
from cellprice.report.layout import Section, Table
from cellprice.report.map import map_charts
from cellprice.report.movement import moving_map, received_sinr
from cellprice.report.style import Figure
from cellprice.words import shown

_MAP_WINDOWS = 3


class PricingDisplay(Display):
    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self._history = History(record)

    def charts(self, samples: Samples, backhaul: list[Figure]) -> list[Figure]:
        end_s = self.record.length_s
        of_late = Stretch(max(end_s - _MAP_WINDOWS * self._history.window_s, 0.0), end_s)
        received, revenue, *rest = self._charts(self._outcome(samples), samples)
        known = knowledge_charts(self._history, samples.times_s)
        moving = moving_map(self._history, whole_run=False)
        places = [] if moving else self._map(of_late)
        return [*moving, received, revenue, *backhaul, *known, *places, *rest]

    def sections(self, summary: Json, samples: Samples) -> list[Section]:
        outcome = self._outcome(samples)
        received, revenue, *loop = self._charts(outcome, samples)
        known = knowledge_charts(self._history, samples.times_s)
        whole, sinr = Stretch(0.0, self.record.length_s), received_sinr(self._history)
        moving = moving_map(self._history, whole_run=True)
        places = [] if moving else self._map(whole)
        return [
            _users(summary, [*moving, received, revenue, *sinr, *known, *places]),
            _loop(summary, loop if sinr else [*loop, pricing_charts.sinr_chart(outcome)]),
            *_cells(summary),
        ]

    def curves(self, samples: Samples) -> dict[str, tuple[Vector, Vector]]:
        outcome, times_s = self._outcome(samples), samples.times_s
        middles_s, load = pricing_charts.received_loads(self._history, samples)
        best = mean(outcome.optimum) if self._history.moves else outcome.optimum
        return {
            "Interference": (middles_s, many_lines.highest(load)),
            "Revenue": (times_s, outcome.revenue / best.clip(min=1e-300)),
            "Prices": (times_s, mean(outcome.prices, axis=1)),
            "Multipliers": (times_s, mean(samples.of("multiplier", outcome.network.users), axis=1)),
        }

    def margins(self) -> list[Json]:
        network = self._history.networks[-1]
        return [
            {"user": user, "margin_db": round(10 * math.log10(margin), 2)}
            for user, margin in zip(network.users, network.margin, strict=True)
        ]

    def absent(self) -> list[str]:
        network = self._history.networks[-1]
        return [cell for cell, on in zip(network.cells, network.active, strict=True) if not on]

    def _map(self, stretch: Stretch) -> list[Figure]:
        history, spec = self._history, self.record.plan.spec
        if "place_km" not in spec["users"][0]:
            return []
        loads = realised.loads(history, edges_of(stretch))[0]
        return map_charts(spec, loads, history.outage.threshold, str(stretch))

    def _outcome(self, samples: Samples) -> Outcome:
        return unaliased(self._history, evaluate(self._history, samples))

    def _charts(self, outcome: Outcome, samples: Samples) -> list[Figure]:
        history = self._history
        sampled = not outruns_samples(history, samples.times_s)
        return [
            pricing_charts.received_chart(history, samples),
            pricing_charts.revenue_chart(history, outcome),
            *([pricing_charts.expected_chart(history, outcome)] if sampled else []),
            pricing_charts.prices_chart(outcome),
            pricing_charts.multipliers_chart(history, samples),
        ]


def _users(summary: Json, charts: list[Figure]) -> Section:
    outage, loads = summary["outage"], summary["realised"]["interference_ratio"]
    rows = [
        [
            user,
            *(shown(each[key], ".1%") for key in ("share", "chance_share")),
            shown(each["peak"], ",.2f"),
            shown(each["longest_s"], "g", " s"),
            shown(loads[user], ",.3f"),
        ]
        for user, each in sorted(outage["users"].items(), key=lambda u: -(u[1]["share"] or 0))
    ]
    columns = ["User", "Outage", "By chance", "Worst window", "Longest outage", "Mean / margin"]
    return Section(
        "What users received",
        f"A user is in outage when its interference, over a window of {outage['window_slots']:,} "
        f"slots, is above {outage['threshold']:g} times its margin. The table covers the whole "
        "run, beside the outage that sampling noise alone gives at the optimum. Grey stretches in "
        "a chart are faults, and a break in a line is a gap in the record.",
        charts,
        Table(columns, rows, text_columns=1),
    )


def _loop(summary: Json, charts: list[Figure]) -> Section:
    steady, best = summary["steady"], summary["optimum"]
    columns = {
        "Interference / margin": steady["interference_ratio"],
        "SINR (dB)": steady["sinr_db"],
        "At the optimum (dB)": best["sinr_db"],
        "Multiplier": steady["multipliers"],
        "At the optimum": best["multipliers"],
    }
    rows = [[user, *(each[user] for each in columns.values())] for user in steady["sinr_db"]]
    text = "The table holds means over the run's second half, beside the best fixed prices."
    return Section("The control loop", text, charts, Table(["User", *columns], rows))


def _cells(summary: Json) -> list[Section]:
    whole = summary["realised"]
    if whole["fairness"] is None:
        return []
    half = whole["second_half"]["rate"]
    rows = [[cell, rate, half[cell]] for cell, rate in whole["rate"].items()]
    text = (
        "A cell's rate is W·log2(1 + p·h), summed over its links, as a mean over every slot. "
        f"Jain's index of fairness is {whole['fairness']:.2f}, where 1 means equal rates."
    )
    table = Table(["Cell", "Rate, whole run", "Second half"], rows)
    return [Section("What small cells got", text, table=table)]


DISPLAY = PricingDisplay
