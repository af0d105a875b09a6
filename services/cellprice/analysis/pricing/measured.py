"""What users measured, and how late the air brought it to the macro station."""

from collections.abc import Iterator

import numpy as np

from cellprice.analysis.pricing.history import History
from cellprice.machine import Vector

_NOTABLY_FEWER = 0.98


def measured(history: History, edges_s: Vector) -> Vector:
    """[interval, user]: the mean of the measurements that came in it; NaN where none did."""
    total, count = (
        history.record.increments(field, history.first.users, edges_s)
        for field in ("measured_total", "measurements_total")
    )
    return np.asarray(total / np.where(count > 0, count, np.nan))


def air_remarks(history: History) -> Iterator[str]:
    record, measuring = history.record, history.first.measuring
    if measuring is None or record.simulated:
        return
    count, late, late_ms = (
        sum(record.totals(field).values())
        for field in ("measurements_total", "air_late_total", "air_late_ms_total")
    )
    count /= len(history.first.users)
    if late:
        yield (
            f"The air was late for {late:,.0f} of {count:,.0f} measurements, by "
            f"{late_ms / late:,.0f} ms on average, on top of the scenario's delay."
        )
    elif count:
        yield "The air was never late: each measurement came with the scenario's delay."
    slots = record.length_s / record.plan.slot_s - measuring.delay_slots
    if count + 1 < _NOTABLY_FEWER * (due := slots // measuring.every_slots):
        yield (
            f"Only {count:,.0f} of {due:,.0f} measurements came: the macro station or the air "
            "was down for the rest."
        )
