"""The toxics of one proxy: starting, changing and ending them."""

import logging
from collections.abc import Callable
from functools import partial

from cellprice.proxy.active_toxic import ActiveToxic, Ending, seed_text
from cellprice.proxy.clock import TIME
from cellprice.proxy.context import Context
from cellprice.proxy.specs import LIMIT_KEYS, Stream, ToxicSpec

log = logging.getLogger(__name__)


class Schedule:
    def __init__(
        self, proxy: str, context: Context, retune: Callable[[Stream, ActiveToxic | None], None]
    ) -> None:
        """``retune`` is told the direction, and the toxic if it was updated or has ended."""
        self._proxy = proxy
        self._context = context
        self._retune = retune
        self.by_name: dict[str, ActiveToxic] = {}

    def in_force(self, stream: Stream) -> list[ActiveToxic]:
        return [p for p in self.by_name.values() if p.started and p.spec.stream == stream]

    def add(self, spec: ToxicSpec, now_s: float) -> None:
        self.place(spec, now_s + (spec.start_after or 0) / 1e3, spec.count)

    def place(self, spec: ToxicSpec, start_s: float, remaining: int | None) -> None:
        active = self.by_name[spec.name] = ActiveToxic(
            spec, seed_text(spec, self._proxy, self._context.seed), start_s, self._used_up
        )
        active.remaining = remaining
        if start_s > TIME.now_s():
            active.timer = self._context.clock.call_at(start_s, partial(self._start, active))
        else:
            self._start(active)

    def update(self, spec: ToxicSpec) -> None:
        """A new start, duration, count or stream begins the toxic anew."""
        active = self.by_name[spec.name]
        old = active.spec
        if any(getattr(spec, key) != getattr(old, key) for key in (*LIMIT_KEYS, "type", "stream")):
            self.end(active)
            self.add(spec, TIME.now_s())
        elif spec.as_json != old.as_json:
            if spec.seed != old.seed:
                active.seed(seed_text(spec, self._proxy, self._context.seed))
            active.configure(spec)
            if active.started:
                self._context.events.add("ended", self._proxy, old.shown(brief=True))
                self._context.events.add("started", self._proxy, spec.shown(brief=True))
                self._retune(spec.stream, active)

    def end(self, active: ActiveToxic, ending: Ending = Ending.REMOVED) -> None:
        if active.ending:
            return
        active.ending = ending
        del self.by_name[active.spec.name]
        if active.timer:
            active.timer.cancel()
        if active.started:
            log.info("proxy %r: toxic %r ended", self._proxy, active.spec.name)
            self._context.events.add("ended", self._proxy, active.spec.shown(brief=True))
            self._retune(active.spec.stream, active)

    def clear(self) -> None:
        for active in list(self.by_name.values()):
            self.end(active)

    def _start(self, active: ActiveToxic) -> None:
        active.started = True
        shown = active.spec.shown(brief=True)
        log.info("proxy %r: toxic started: %s", self._proxy, shown)
        self._context.events.add("started", self._proxy, shown)
        if active.end_s is not None:
            expire = partial(self.end, active, Ending.TIME)
            active.timer = self._context.clock.call_at(active.end_s, expire)
        self._retune(active.spec.stream, None)

    def _used_up(self, active: ActiveToxic) -> None:
        # Not at once: a pipe is in the middle of asking its toxics.
        self._context.clock.call_at(TIME.now_s(), partial(self.end, active, Ending.COUNT))
