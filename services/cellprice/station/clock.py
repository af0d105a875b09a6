"""Slot deadlines on a station's own clock, which a fault can slow or speed up, and its turns."""

import math

_LONGEST_SLEEP_S = 0.01
"""The slots of one turn run just before its messages leave, and so delay them."""


class Turns:
    """The slots at which a station wakes: where a report interval begins, and evenly within it."""

    def __init__(self, slot_s: float, report_every_s: float) -> None:
        self._report_slots = round(report_every_s / slot_s)
        count = math.ceil(self._report_slots / max(int(_LONGEST_SLEEP_S / slot_s + 1e-9), 1))
        self.places = range(0, self._report_slots, math.ceil(self._report_slots / count))
        """Within a report interval."""
        self.apart_s = report_every_s / len(self.places)

    def of(self, slot: int) -> int:
        """The turn in which that slot is due."""
        place = slot % self._report_slots
        return slot + min(-place % self.places.step, self._report_slots - place)


class SlotClock:
    """Slot k falls due when the clock reads k slots. Arguments are the run's true time."""

    def __init__(self, slot_s: float) -> None:
        self._slot_s = slot_s
        self._speed = 1.0
        self._since_s = 0.0
        self._reading_s = 0.0

    def set_speed(self, speed: float, now_s: float) -> None:
        if speed != self._speed:
            self._reading_s = self._reading(now_s)
            self._since_s = now_s
            self._speed = speed

    def slots_due(self, now_s: float) -> int:
        """The number of the first slot that is not yet due."""
        return max(math.floor(self._reading(now_s) / self._slot_s) + 1, 0)

    def deadline_s(self, slot: int) -> float:
        """Absolute, so that one late slot does not delay the next."""
        return self._since_s + (slot * self._slot_s - self._reading_s) / self._speed

    def _reading(self, now_s: float) -> float:
        return self._reading_s + (now_s - self._since_s) * self._speed
