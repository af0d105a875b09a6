"""Judging pricing by what users really received."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtri

from cellprice.analysis.judge import LEAST_SLOTS, Finding, Harm, Judge, Stretch, leeway
from cellprice.analysis.pricing import outage, realised, summary
from cellprice.analysis.pricing.history import History
from cellprice.analysis.pricing.means import Means, means_over
from cellprice.analysis.pricing.measured import air_remarks
from cellprice.analysis.pricing.signs import MOST_SWING, TOLERANCE, read_prices
from cellprice.analysis.pricing.yardstick import yardstick
from cellprice.control.methods import METHODS
from cellprice.files import Json
from cellprice.machine import Vector
from cellprice.radio.loud_links import loud_links
from cellprice.record.reader import Record
from cellprice.record.series import Samples, number
from cellprice.wire.telemetry import SAMPLE_S
from cellprice.words import listed

_FALSE_ALARMS = 0.002
"""How often chance may put the mean of any one of the users past its tolerance."""
_WIDEST = 2 * TOLERANCE
"""Chance excuses a mean by no more than this in a loop that is said to hold."""
_MOST_SPELLS = 2
"""More spells of harm than this in a stretch are a habit, and not something that has passed."""
_SWING_POWER = 8
"""A swing grows very steeply with the delay at which it sets in."""
_FAR_ABOVE = 3.0
"""Of the margin. A mean that high is the finding, whatever swings about it."""
_FAR_BELOW = 0.8
"""Of the optimum's revenue, in one window."""


class PricingJudge(Judge):
    def __init__(self, record: Record, points: int) -> None:
        super().__init__(record, points)
        self._history = History(record)
        self._threshold = self._history.outage.threshold

    @property
    def least_run_s(self) -> float:
        return 2 * LEAST_SLOTS * self.record.plan.slot_s

    def finding(self, stretch: Stretch) -> Finding:
        means = means_over(self._history, stretch, self.points)
        if np.isnan(means.load).any():
            return Finding("converging", f"Nothing to judge: no cell has samples {stretch}")
        spread = _spread(means)
        tolerance = np.maximum(TOLERANCE, spread * means.load_noise)
        anyone = np.asarray(outage.harmed(self._history, self._windows, stretch).any(axis=1))
        spells = len(outage.spells(anyone))
        harmed = bool(anyone[-2:].any()) or spells > _MOST_SPELLS
        prices = read_prices(self._history, stretch, means, self.points)
        over = harmed or prices.over or bool((means.load > 1 + tolerance).any())
        shortfall = (1 - means.revenue_ratio) / max(TOLERANCE, spread * means.revenue_noise)
        short = shortfall > 1
        over |= bool(prices.loud and self.harm(stretch))
        facts = f"{self._facts(stretch, means)} {prices.loud}".strip()
        if not (over or short or prices.short or prices.swing):
            return self._doubt(stretch, means) or Finding("holding", "The loop holds", facts)
        since_s = stretch.start_s - LEAST_SLOTS * self.record.plan.slot_s
        changed = (
            self._history.starts_s[-1] > max(since_s, 0.0)
            and stretch.end_s >= self.record.length_s - SAMPLE_S
        )
        swings_on = bool(prices.swing and prices.repeats)
        calms = prices.improving and not harmed and not (swings_on and spells > 1)
        if calms or (changed and not self.record.ended):
            return Finding("converging", "The loop is still settling", facts)
        if swings_on and means.load.max() < _FAR_ABOVE:
            swings = f"interference swings by {prices.swing:.0%} of the margin (RMS)"
            room = leeway(prices.swing / MOST_SWING, _SWING_POWER)
            return Finding("oscillating", f"The loop oscillates: {swings}", facts, room)
        if over:
            harm = self.harm(stretch) if harmed else None
            room = max(leeway(((means.load - 1) / tolerance).max()), harm.leeway if harm else 0.0)
            room = room if self._history.power is None else math.inf  # no message moves that power
            return Finding("over_margin", "A margin is broken", facts, room)
        if short or prices.short:
            lead = "Revenue is short of the optimum"
            return Finding("below_optimum", lead, facts, leeway(shortfall))
        return Finding("converging", "The loop is still settling", facts)

    def figures(self, stretch: Stretch) -> Json:
        means, windows = (
            means_over(self._history, stretch, self.points),
            self._windows.within(stretch),
        )
        users = self._history.first.users
        known = len(windows.load) and not np.isnan(windows.load).any()
        return {
            "revenue_ratio": number(means.revenue_ratio),
            "optimum_revenue": means.optimum,
            "interference_ratio": number(means.load.max()),
            "user": users[int(means.load.argmax())],
            "loads": dict(zip(users, map(number, means.load), strict=True)),
            "outage_share": float((windows.load > self._threshold).mean(0).max())
            if known
            else None,
            "peak": float(windows.load.max()) if known else None,
        }

    def harm(self, stretch: Stretch) -> Harm | None:
        return outage.describe(self._history, *self._harmed(stretch))

    def unsettled_until_s(self, stretch: Stretch) -> float:
        until_s, edges_s = super().unsettled_until_s(stretch), self._windows.within(stretch).edges_s
        if self._history.moves or len(edges_s) < 2:
            return until_s
        edges_s = np.unique(np.r_[edges_s[:: len(edges_s) // self.points + 1], edges_s[-1]])
        best = yardstick(self._history, stretch, self.points)
        least = min(
            _FAR_BELOW * best.revenue[0], best.revenue[0] - 4 * best.revenue_variance[0] ** 0.5
        )
        low = realised.revenue(self._history, edges_s) < least
        return float(edges_s[1:][low].max(initial=until_s))

    def summary(self, whole: Samples, half: Samples) -> Json:
        return summary.pricing_summary(self._history, self._windows, whole, half, self.points)

    def doubt(self, stretch: Stretch) -> Finding | None:
        return self._doubt(stretch, means_over(self._history, stretch, self.points))

    def excuse(self, stretch: Stretch) -> str:
        excused = self._excused(stretch)
        if not (who := excused.any(axis=0)).any():
            return ""
        users = [self._history.first.users[at] for at in np.flatnonzero(who)]
        chance = outage.by_chance(yardstick(self._history, stretch, self.points), self._threshold)
        share = f"{most:.1%}" if (most := chance[who].max()) >= 1e-3 else "under 0.1%"
        return (
            f"Chance can explain that {listed(users)} {'were' if len(users) > 1 else 'was'} in "
            f"outage in up to {(excused > 0).mean(axis=0).max():.1%} of windows {stretch}, at up "
            f"to {excused.max():,.2f} of the margin: sampling noise alone gives {share} at the "
            "optimum."
        )

    def remarks(self) -> Iterator[str]:
        record = self.record
        if record.plan.method == "assp" and (
            stale := record.plan.spec["control"].get("stale_slots")
        ):
            yield f"On top of the network's delay, each step used values up to {stale} slots old."
        if self._history.moves:
            yield "Mean gains move, so the optimum is the clairvoyant one, which always knows them."
        yield from air_remarks(self._history)
        if record.has("interference_total") and not record.has("revenue_total"):
            assumed = "" if record.plan.method in METHODS else " and the usual power rule"
            yield f"This record has no revenue of its own, so that is from its prices{assumed}."
        if record.ended:
            network, slots = self._history.networks[-1], self._history.outage.window_slots
            gains = partial(self._history.gains, network)
            yield from loud_links(network, gains, record.length_s, slots)

    @cached_property
    def _windows(self) -> outage.Windows:
        return outage.all_windows(self._history)

    @cached_property
    def _flags(self) -> outage.Flags:
        return outage.all_harmed(self._history, self._windows)

    def _harmed(self, stretch: Stretch) -> tuple[outage.Windows, outage.Flags]:
        windows = self._windows.within(stretch)
        if not (above := windows.load > self._threshold).any():
            return windows, above
        return windows, self._flags[self._windows.rows(stretch)]

    def _excused(self, stretch: Stretch) -> Vector:
        """[window, user]: the load where chance explains an outage, and 0 elsewhere."""
        windows, flags = self._harmed(stretch)
        return np.where((windows.load > self._threshold) & ~flags, windows.load, 0.0)

    def _doubt(self, stretch: Stretch, means: Means) -> Finding | None:
        spread = _spread(means)
        noise, revenue_noise = spread * means.load_noise, spread * means.revenue_noise
        high = (means.load > 1 + _WIDEST) & (means.load <= 1 + noise)
        exposed = self._excused(stretch).any(axis=0) & (means.load + noise > self._threshold)
        low = _WIDEST < 1 - means.revenue_ratio <= revenue_noise
        if (widest := noise[high | exposed].max(initial=revenue_noise if low else 0.0)) <= _WIDEST:
            return None
        # Chance narrows with the root of the time, and half of a run is judged.
        needed_s = 2 * stretch.length_s * (widest / _WIDEST) ** 2
        lead = (
            "Chance is too wide to tell whether the loop holds: that takes a run of about "
            f"{float(f'{needed_s:.2g}'):,.9g} s with no fault or event"
        )
        return Finding("inconclusive", lead, self._facts(stretch, means))

    def _facts(self, stretch: Stretch, means: Means) -> str:
        spread = _spread(means)
        tolerance = spread * means.load_noise
        worst = int(means.load.argmax())
        earned = "no cell was active"
        if not math.isnan(means.revenue_ratio):
            optimum = "clairvoyant optimum" if self._history.moves else "optimum"
            earned = f"revenue was {means.revenue_ratio:.1%} of the {optimum}"
            if TOLERANCE < 1 - means.revenue_ratio < spread * means.revenue_noise:
                earned += f" (give or take {spread * means.revenue_noise:.0%} by chance)"
        noise = ""
        if tolerance[worst] > _WIDEST:
            noise = f", give or take {tolerance[worst]:.2f}"
        return (
            f"{str(stretch).capitalize()}, {earned} and mean interference at most "
            f"{means.load[worst]:,.2f} of the margin ({self._history.first.users[worst]}){noise}."
        )


def _spread(means: Means) -> float:
    """How many standard deviations chance may account for."""
    return -float(ndtri(_FALSE_ALARMS / len(means.load)))


JUDGE = PricingJudge
