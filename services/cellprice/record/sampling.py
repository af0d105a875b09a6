"""The times at which a run is sampled, and those of them that a long run keeps."""

import math
from collections.abc import Sequence

import numpy as np

from cellprice.machine import Vector
from cellprice.record.series import on_grid
from cellprice.scenario.model import Outage
from cellprice.scenario.plan import Plan
from cellprice.wire.telemetry import SAMPLE_S

START_UP_SLOTS = 5000
SWING_STEPS_KEPT = 25
"""Before the end of each phase, so that it can still be seen to have oscillated."""
_SWING_SLOTS = 200
_CELLS_A_STRIDE = 100
_LONGEST_PERIOD_S = 0.25
_LONGEST_PERIOD_SLOTS = 50


def window_s(plan: Plan) -> float:
    """That of outage, as a multiple of ``SAMPLE_S``."""
    slots = Outage.model_validate(plan.spec.get("outage", {})).window_slots
    return max(on_grid(slots * plan.slot_s), SAMPLE_S)


def swing_step_s(plan: Plan) -> float:
    """A swing that users felt shows in means over this long."""
    return max(on_grid(_SWING_SLOTS * plan.slot_s), SAMPLE_S)


def sample_period_s(plan: Plan) -> float:
    """``SAMPLE_S`` for each hundred cells, within limits. The run's end and every edge of a window
    are times of sampling, so outage stays exact."""
    longest_s = min(
        _LONGEST_PERIOD_S, _LONGEST_PERIOD_SLOTS * plan.slot_s, plan.silence_bound_s / 4
    )
    most = min(math.ceil(len(plan.links) / _CELLS_A_STRIDE), int(longest_s / SAMPLE_S + 1e-6))
    if most <= 1 or not plan.hub:
        return SAMPLE_S
    common = math.gcd(*(int(s / SAMPLE_S + 1e-6) for s in (window_s(plan), plan.duration_s or 0)))
    return on_grid(SAMPLE_S * max(each for each in range(1, most + 1) if common % each == 0))


def lasting_times_s(plan: Plan, cuts_s: Sequence[float], start_s: float, end_s: float) -> Vector:
    """Those of a stretch that thinning keeps: the start-up, the edges of windows, and the faults'
    and events' ``cuts_s``, each with some steps before it."""
    length_s = window_s(plan)
    windows = np.arange(math.floor(start_s / length_s), end_s / length_s + 1) * length_s
    start_up = np.arange(on_grid(start_s), min(end_s, START_UP_SLOTS * plan.slot_s) + 1, SAMPLE_S)
    before_s = np.arange(SWING_STEPS_KEPT + 1) * swing_step_s(plan)
    cuts = np.array([on_grid(each) for each in cuts_s])[:, None] - before_s
    times_s = np.unique(np.r_[windows, start_up, cuts.ravel()].round(6))
    return times_s[(times_s >= start_s) & (times_s <= end_s)]
