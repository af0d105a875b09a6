"""Whether a run has lately been more than the machine can carry, and at what speed it would fit."""

import math
import time
from collections import defaultdict, deque
from typing import NamedTuple

from cellprice.units import MAX_SLOWER
from cellprice.wire.telemetry import Load

_WINDOW_S = 8.0
_LATE_SHARE = 0.01
_LASTING_S = 4.0
"""Lateness for so much of the window is no hiccup, such as a browser opening its page."""
_CERTAIN_S = 2.0
"""Enough where the station's own work is more than its time."""
_LONGEST_STEP_S = 1.0
"""One stall counts for no more than this, however long it is."""
_BUSY_PROXY = 0.95
"""Of a core. The proxy has no slots to be late with."""
_HEADROOM = 1.5


class _Step(NamedTuple):
    """From one check-in of a process to its next, on the wall clock."""

    ended: float
    length_s: float
    slots: int
    late_slots: int


class Overload:
    def __init__(self, slower: float) -> None:
        self._slower = slower
        self._newest: dict[str, tuple[float, Load]] = {}
        self._steps: defaultdict[str, deque[_Step]] = defaultdict(deque)
        self._proxy: tuple[float, float] | None = None

    def of_station(self, name: str, load: Load) -> None:
        now = time.monotonic()
        heard, before = self._newest.get(name, (now, load))
        self._newest[name] = now, load
        if load.slots > before.slots:
            late_slots = load.late_slots - before.late_slots
            self._add(name, _Step(now, now - heard, load.slots - before.slots, late_slots))

    def of_proxy(self, cpu_s: float) -> None:
        now = time.monotonic()
        heard, before_s = self._proxy or (now, cpu_s)
        self._proxy = now, cpu_s
        busy = cpu_s - before_s > _BUSY_PROXY * (now - heard)
        self._add("proxy", _Step(now, now - heard, 1, busy))

    def slower_needed(self) -> float | None:
        """None while the run fits."""
        needs = {name: load.needs_slower for name, (_, load) in self._newest.items()}
        if not any(self._falls_behind(name, needs.get(name, 0.0)) for name in self._steps):
            return None
        wanted = _HEADROOM * max([self._slower, *needs.values()])
        return min(math.ceil(2 * wanted) / 2, MAX_SLOWER)

    def _add(self, name: str, step: _Step) -> None:
        steps = self._steps[name]
        steps.append(step)
        while steps[0].ended < step.ended - _WINDOW_S:
            steps.popleft()

    def _falls_behind(self, name: str, needs_slower: float) -> bool:
        since = time.monotonic() - _WINDOW_S
        steps = [step for step in self._steps[name] if step.ended >= since]
        if sum(s.late_slots for s in steps) <= _LATE_SHARE * sum(s.slots for s in steps):
            return False
        late_s = [step.length_s for step in steps if step.late_slots > _LATE_SHARE * step.slots]
        if needs_slower > self._slower:
            return sum(late_s) >= _CERTAIN_S
        return sum(min(each, _LONGEST_STEP_S) for each in late_s) >= _LASTING_S
