"""How a run is doing, in plain words: one rule for the page, the report and the command line."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cellprice.analysis import agents, links, resources
from cellprice.analysis.pricing import evaluate
from cellprice.analysis.remarks import remarks
from cellprice.analysis.steady import steady
from cellprice.record.reader import Record
from cellprice.record.series import Samples
from cellprice.scenario.plan import MACRO
from cellprice.words import listed

State = Literal[
    "converging",
    "holding",
    "oscillating",
    "over_margin",
    "below_optimum",
    "cell_lost",
    "machine_overloaded",
]
Finding = tuple[State, str]

SUMMARY_POINTS = 2000
_LIVE_POINTS = 200
_LIVE_SLOTS = 10_000
_LEAST_SLOTS = 2000
"""A shorter stretch says too little."""
_TOLERANCE = 0.05
_NOISE = 4.5
"""Three standard deviations of one slot's interference, in margins, on the paper's network."""
_MOST_SWING = 0.3
_AGENT_TOLERANCE = 0.02


@dataclass(frozen=True)
class Verdict:
    state: State
    headline: str
    notes: list[str]


def verdict(record: Record, live: bool) -> Verdict:
    """A live verdict judges the last 10,000 slots at most; a final one, the run's second half."""
    end_s, start_s = record.length_s, record.length_s / 2
    if live:
        start_s = max(start_s, end_s - _LIVE_SLOTS * record.plan.slot_s)
    samples = record.read(record.grid(start_s, end_s, _LIVE_POINTS if live else SUMMARY_POINTS))
    late = resources.late_share_within(samples) if live else resources.late_share(record)
    judge = _judge_pricing if record.plan.kind == "pricing" else _judge_agents
    span = f"the last {end_s - start_s:.0f} s" if live else "the second half of the run"
    findings = [_lost(record), _overloaded(late), judge(record, samples, span)]
    (state, headline), *others = [finding for finding in findings if finding]
    return Verdict(state, headline, [*(text for _, text in others), *remarks(record, live=live)])


def _lost(record: Record) -> Finding | None:
    lost_links, members = links.out_of_touch(record)
    if not lost_links:
        return None
    who = "The macro station" if members == [MACRO] else listed(members)
    who = who or f"The link {listed(lost_links)}"
    verb = "are" if len(members or lost_links) > 1 else "is"
    return "cell_lost", f"{who} {verb} lost: silent for over {record.plan.silence_bound_s:g} s."


def _overloaded(late: float) -> Finding | None:
    if late <= resources.MOST_LATE_SHARE:
        return None
    return "machine_overloaded", (
        f"This machine could not keep up: {late:.1%} of slots ran late, which adds delay of its "
        "own. Close other work, or lengthen slot and report_every."
    )


def _judge_pricing(record: Record, samples: Samples, span: str) -> Finding:
    times_s, slot_s = samples.times_s, record.plan.slot_s
    slots = round(np.ptp(times_s) / slot_s) if len(times_s) else 0
    if slots < _LEAST_SLOTS:
        return "converging", f"Too short to judge: that takes {2 * _LEAST_SLOTS * slot_s:g} s."
    outcome = evaluate(record, times_s, samples)
    figures = steady(outcome)
    if math.isnan(figures.revenue):
        return "converging", f"Nothing to judge: a cell has no samples in {span}."
    worst = int(np.nanargmax(figures.interference_ratio))
    ratio, user = figures.interference_ratio[worst], outcome.network.users[worst]
    earned = "no cell is active"
    if not math.isnan(figures.revenue_ratio):
        earned = f"revenue is {figures.revenue_ratio:.1%} of the optimum"
    facts = f"Over {span}, {earned} and interference at most {ratio:.2f} of the margin ({user})."
    tolerance = max(_TOLERANCE, _NOISE / math.sqrt(slots))
    over, under = ratio > 1 + tolerance, figures.revenue_ratio < 1 - tolerance
    # Where gains follow a trace, interference moves with them however steady the prices are.
    fixed_gains = outcome.best.basis == "closed form"
    swings = fixed_gains and figures.swing > _MOST_SWING
    if not (over or under or swings):
        return "holding", f"The loop holds. {facts}"
    changed = any(times_s[0] - _LEAST_SLOTS * slot_s < e.at for e in record.events() if e.at)
    if (fixed_gains and figures.improving) or (changed and not record.ended):
        return "converging", f"The loop is still settling. {facts}"
    if swings:
        return "oscillating", (
            f"The loop oscillates: interference swings by {figures.swing:.0%} of the margin "
            f"(RMS). {facts}"
        )
    if over:
        return "over_margin", f"A margin is broken. {facts}"
    return "below_optimum", f"Prices are stuck away from the optimum. {facts}"


def _judge_agents(record: Record, samples: Samples, span: str) -> Finding:
    figures = agents.judge(record, samples)
    if figures is None:
        return "converging", f"Nothing to judge: an agent has no samples in {span}."
    objective, best, violation = (figures[k] for k in ("objective", "optimum", "worst_violation"))
    facts = (
        f"Over {span}, the objective is {objective:.5g} against an optimum of {best:.5g}, and "
        f"the worst violation is {violation:.2g}."
    )
    if abs(objective - best) <= _AGENT_TOLERANCE * abs(best):
        return "holding", f"The objective is within {_AGENT_TOLERANCE:.0%} of its optimum. {facts}"
    return "converging", f"The objective is not yet within {_AGENT_TOLERANCE:.0%}. {facts}"
