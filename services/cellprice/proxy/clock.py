"""The proxy's time, and its one heap of timers, never early and finer than the event loop's."""

import asyncio
import ctypes
import heapq
import itertools
import math
import os
import sys
from collections.abc import Callable
from time import CLOCK_MONOTONIC, monotonic

_GRID_S = 0.00025
"""Wake-ups are rounded up to this, so that timers close together share one."""
_TFD_TIMER_ABSTIME = 1
_SMALL_HEAP = 1024


class ProxyTime:
    """What every delay, rate and timer of the proxy reads. It is ``time.monotonic`` until a console
    slows it for a run, and it never jumps."""

    def __init__(self) -> None:
        self.slower = 1.0
        self._origin = 0.0

    def now_s(self) -> float:
        return (monotonic() - self._origin) / self.slower

    def on_monotonic(self, when_s: float) -> float:
        return self._origin + when_s * self.slower

    def set_slower(self, slower: float) -> None:
        self._origin += self.now_s() * (self.slower - slower)
        self.slower = slower


TIME = ProxyTime()


class Timer:
    __slots__ = ("callback",)

    def __init__(self, callback: Callable[[], None]) -> None:
        self.callback: Callable[[], None] | None = callback

    def cancel(self) -> None:
        self.callback = None


class TimerFdAlarm:
    """Linux's timerfd, which is exact where the loop's own timers count whole milliseconds."""

    def __init__(self, ring: Callable[[], None]) -> None:
        libc = ctypes.CDLL(None, use_errno=True)
        self._settime = libc.timerfd_settime
        self._setting = (ctypes.c_long * 4)()  # struct itimerspec: interval, then expiry
        self._fd: int = libc.timerfd_create(CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
        if self._fd < 0:
            raise OSError(ctypes.get_errno(), "cannot create a timer")
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._fd, ring)

    def set(self, when_s: float | None) -> None:
        # Setting also clears the last expiry, so the descriptor never has to be read.
        expiry_ns = 0 if when_s is None else max(1, math.ceil(when_s * 1e9))
        self._setting[2], self._setting[3] = divmod(expiry_ns, 10**9)
        self._settime(self._fd, _TFD_TIMER_ABSTIME, self._setting, None)

    def close(self) -> None:
        self._loop.remove_reader(self._fd)
        os.close(self._fd)


class LoopAlarm:
    """Any system's. uvloop rounds to the nearest millisecond, so the wait is rounded up first."""

    def __init__(self, ring: Callable[[], None]) -> None:
        self._ring = ring
        self._handle: asyncio.Handle | None = None

    def set(self, when_s: float | None) -> None:
        self.close()
        if when_s is not None:
            wait_s = math.ceil((when_s - monotonic()) * 1e3) / 1e3
            self._handle = asyncio.get_running_loop().call_later(wait_s, self._ring)

    def close(self) -> None:
        if self._handle:
            self._handle.cancel()


class Clock:
    """Calls back at times given on the scale of ``TIME``."""

    def __init__(self, alarm: type[TimerFdAlarm | LoopAlarm] | None = None) -> None:
        alarm = alarm or (TimerFdAlarm if sys.platform == "linux" else LoopAlarm)
        self._alarm = alarm(self._ring)
        self._armed_s = math.inf
        self._heap: list[tuple[float, int, Timer]] = []
        self._order = itertools.count()
        self._sweep_at = _SMALL_HEAP

    def call_at(self, when_s: float, callback: Callable[[], None]) -> Timer:
        """A time in the past runs on the loop's next turn."""
        timer = Timer(callback)
        heapq.heappush(self._heap, (when_s, next(self._order), timer))
        if len(self._heap) > self._sweep_at:
            self._heap[:] = sorted(entry for entry in self._heap if entry[2].callback)
            self._sweep_at = 2 * len(self._heap) + _SMALL_HEAP
        if when_s < self._armed_s:
            self._arm(when_s)
        return timer

    def set_slower(self, slower: float) -> None:
        """Timers that are set keep their places in the proxy's time."""
        TIME.set_slower(slower)
        if self._heap:
            self._arm(self._heap[0][0])

    def close(self) -> None:
        self._armed_s = -math.inf
        self._heap.clear()
        self._alarm.close()

    def _arm(self, when_s: float) -> None:
        self._armed_s = when_s
        rings_s = math.ceil(when_s / _GRID_S) * _GRID_S if when_s > TIME.now_s() else when_s
        self._alarm.set(TIME.on_monotonic(rings_s))

    def _ring(self) -> None:
        heap, now_s = self._heap, TIME.now_s()
        due = []
        while heap and heap[0][0] <= now_s:
            due.append(heapq.heappop(heap)[2])
        self._armed_s = -math.inf  # the callbacks' own timers are armed together, below
        for timer in due:
            try:
                if timer.callback:
                    timer.callback()
            except Exception as error:  # one connection's failure must not stall the others
                context = {"message": "a timer failed", "exception": error}
                asyncio.get_running_loop().call_exception_handler(context)
        if heap:
            self._arm(heap[0][0])
        else:
            self._armed_s = math.inf
            self._alarm.set(None)
