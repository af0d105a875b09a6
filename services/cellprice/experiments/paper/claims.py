"""What the paper says, each with the rule that holds it against the simulated figures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from cellprice.analysis.pricing.settling import SETTLED_WITHIN
from cellprice.experiments.estimates import Estimate, estimate
from cellprice.experiments.paper.cases import (
    ASYNCHRONOUS,
    BARRIER,
    DELAYED,
    NAIVE,
    SYNCHRONOUS,
    TAU,
    WIDE_MARGIN,
    Case,
)
from cellprice.experiments.paper.curves import Curves
from cellprice.radio.evaluate import expected
from cellprice.radio.network import Network

Verdict = Literal["agrees", "disagrees", "unresolved"]

PAPER_SINR_DB = {ASYNCHRONOUS: (29, 28), NAIVE: (22, 22)}
"""Its Table I, by user."""
_PAPER_BANDWIDTH = 1e6
_DIVERGED_LOAD = 2.0
"""A run whose second half is this far over a margin has not merely settled slowly."""
_NEAR_ZERO_PERCENT = 2.0
_ROUNDING_DB = 1.0
"""The most by which a difference of two whole decibels can be off."""
_EXPONENT_SLACK = 0.05
"""A slope fitted over a few decades still carries the bound's lower-order terms."""
RULES = (
    f"A limit of zero, or of the optimum, counts as reached within {_NEAR_ZERO_PERCENT:g}%. "
    "Two cases are compared seed by seed, and the claim is unresolved if the 95% interval (±) "
    f"allows both answers. A gain in SINR may be off by {_ROUNDING_DB:g} dB, since the paper "
    f"rounds, and a fitted exponent may pass its bound by {_EXPONENT_SLACK:g}."
)


@dataclass(frozen=True)
class Finding:
    name: str
    claim: str
    verdict: Verdict
    measured: str


def judge(simulated: Mapping[Case, Curves], theorem: Mapping[str, Any]) -> list[Finding]:
    sync, assp, wide = simulated[SYNCHRONOUS], simulated[ASYNCHRONOUS], simulated[WIDE_MARGIN]
    return [
        *_convergence(sync, assp),
        *_cost_of_delay(sync, assp),
        _bottleneck(simulated[BARRIER], simulated[DELAYED]),
        *_margins(assp, wide),
        *_sinr(assp, simulated[NAIVE]),
        _bandwidth(assp.network),
        _theorem(theorem, "suboptimality", "sub-optimality"),
        _theorem(theorem, "violation", "violation"),
    ]


def _holds(condition: object) -> Verdict:
    return "agrees" if condition else "disagrees"


def _above(value: Estimate, level: float = 0.0) -> Verdict:
    return "unresolved" if abs(value.mean - level) < value.ci95 else _holds(value.mean > level)


def _convergence(sync: Curves, assp: Curves) -> list[Finding]:
    findings, peaks = [], assp.steady(assp.load).max(axis=-1)
    diverged = ""
    if count := int((peaks > _DIVERGED_LOAD).sum()):
        diverged = (
            f" That includes {count} of {len(peaks)} asynchronous runs that diverged, to as much "
            f"as {peaks.max():.0f} times the margin."
        )
    for name, words, whole, measure in (
        ("suboptimality", "sub-optimality", "optimum", Curves.suboptimality),
        ("violation", "violation", "margin", Curves.violation),
    ):
        first, second = (float(measure(each)[-1].mean()) for each in (sync, assp))
        findings.append(
            Finding(
                f"{name}_vanishes",
                f"Average {words} goes to zero, with and without synchrony.",
                _holds(max(abs(first), abs(second)) <= _NEAR_ZERO_PERCENT),
                f"After {assp.slots[-1]:,.0f} slots it is {first:z.2f}% of the {whole} when "
                f"synchronous and {second:z.2f}% when asynchronous.{diverged}",
            )
        )
    return findings


def _cost_of_delay(sync: Curves, assp: Curves) -> list[Finding]:
    level = estimate(assp.shortfall() - sync.shortfall())
    revenue = assp.suboptimality()[-1] - sync.suboptimality()[-1]
    violation = assp.violation()[-1] - sync.violation()[-1]
    return [
        Finding(
            "asynchrony_settles_higher",
            "Asynchrony settles at a higher sub-optimality.",
            _above(level),
            f"In the second half it loses {level.text('.3f', '%')} of the optimum more than "
            "synchrony.",
        ),
        Finding(
            "violation_suffers_less",
            "Asynchrony costs less in violation than in sub-optimality.",
            _above(estimate(revenue - violation)),
            f"It adds {estimate(violation).text('.3f', '%')} to average violation and "
            f"{estimate(revenue).text('.3f', '%')} to average sub-optimality.",
        ),
    ]


def _bottleneck(barrier: Curves, assp: Curves) -> Finding:
    waiting, free = barrier.settled_slot(), assp.settled_slot()
    verdict: Verdict = "unresolved"
    if waiting != free:
        verdict = _holds(waiting is None or (free is not None and free < waiting))

    def took(slot: float | None) -> str:
        return f"over {assp.slots[-1] / 2:,.0f}" if slot is None else f"{slot:,.0f}"

    return Finding(
        "no_bottleneck",
        "Asynchrony removes the bottleneck of waiting for others.",
        verdict,
        f"With {TAU} slots of delay each way, settling within {SETTLED_WITHIN:.0%} takes "
        f"{took(free)} slots without a "
        f"barrier and {took(waiting)} with one and a tuned step.",
    )


def _margins(narrow: Curves, wide: Curves) -> list[Finding]:
    low, high = (each.steady(each.revenue) for each in (narrow, wide))
    shortfall = estimate(wide.shortfall())
    return [
        Finding(
            "wide_margin_earns_more",
            "A margin of 4 dB earns more than one of −3 dB.",
            _above(estimate(high - low)),
            f"Steady revenue is {high.mean():.3f} against {low.mean():.3f}.",
        ),
        Finding(
            "wide_margin_is_optimal",
            "The method also reaches the optimum at 4 dB (implied, not stated).",
            _above(replace(shortfall, mean=_NEAR_ZERO_PERCENT - abs(shortfall.mean))),
            f"Steady revenue falls short of the exact optimum by {shortfall.text('.2f', '%')}, "
            f"with interference at {wide.steady(wide.load).mean():.3f} of the margin.",
        ),
    ]


def _sinr(assp: Curves, naive: Curves) -> list[Finding]:
    sinr_db, printed = assp.sinr_db(), PAPER_SINR_DB[ASYNCHRONOUS]
    gains = sinr_db.mean(axis=0) - naive.sinr_db().mean(axis=0)
    printed_gains = np.subtract(printed, PAPER_SINR_DB[NAIVE])
    lead, printed_lead = estimate(sinr_db[:, 0] - sinr_db[:, 1]), printed[0] - printed[1]
    return [
        Finding(
            "sinr_gain",
            f"Pricing gives the users {printed_gains[0]} and {printed_gains[1]} dB more SINR "
            "than unit power.",
            _holds((abs(gains - printed_gains) <= _ROUNDING_DB).all()),
            f"The gains are {gains[0]:.1f} and {gains[1]:.1f} dB.",
        ),
        Finding(
            "users_differ",
            f"The first user's SINR is {printed_lead} dB above the second's.",
            _above(lead, printed_lead / 2),
            f"The difference is {lead.text('.3f', ' dB')}. The paper rounds to whole decibels.",
        ),
    ]


def _bandwidth(network: Network) -> Finding:
    dearest = np.full(len(network.link_cell), network.total_max)
    least = expected(replace(network, bandwidth=_PAPER_BANDWIDTH), dearest).interference
    load = float((least / network.margin).max())
    return Finding(
        "printed_bandwidth",
        "The margin can be met with W = 1 MHz.",
        _holds(load <= 1),
        f"With W = 10⁶ and every price at its cap, interference is {load:,.0f} times the margin. "
        f"All other figures use W = {network.bandwidth:g}.",
    )


def _theorem(theorem: Mapping[str, Any], name: str, words: str) -> Finding:
    exponents, bound = theorem[name]["exponents"], theorem[name]["bound"]
    return Finding(
        f"theorem_{name}",
        f"Theorem 1: summed {words} is O(T^{bound:g}).",
        _holds(max(exponents) <= bound + _EXPONENT_SLACK),
        f"On a convex problem the fitted exponents are {min(exponents):.2f} to "
        f"{max(exponents):.2f}, for delay bounds up to {max(theorem['delay_bounds'])}.",
    )
