"""The telemetry of the pseudo-stations "proxy" and "console"."""

import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellprice.scenario.plan import Plan
from cellprice.service.memory import resident_mb
from cellprice.station.link_measures import rounded
from cellprice.station.outbox import Outbox

_DELAYS = ("asked_up_ms", "applied_up_ms", "asked_down_ms", "applied_down_ms")
_TOTALS = ("cpu_s", "lag_total")
_UNKNOWN = (None,) * len(_DELAYS)


class ServiceTelemetry:
    """They queue as a station's do, so a full disk costs bounded memory."""

    def __init__(self, plan: Plan) -> None:
        self._links = [link.name for link in plan.links]
        incarnation = time.time_ns() // 1000
        delays = dict.fromkeys(_DELAYS, self._links) | {"lag_total": ["proxy"]}
        self.outboxes = {
            name: Outbox(incarnation, fields | {"rss_mb": [name], "cpu_s": [name]})
            for name, fields in (("proxy", delays), ("console", {}))
        }
        self._cpu_before_s: float | None = None
        self._proxy_totals = dict.fromkeys(_TOTALS, 0.0)
        self._proxy_last: dict[str, Any] | None = None

    def of_console(self, now_s: float) -> None:
        cpu_s = time.process_time()
        self._cpu_before_s = cpu_s if self._cpu_before_s is None else self._cpu_before_s
        self._add("console", now_s, rss_mb=[resident_mb()], cpu_s=[cpu_s - self._cpu_before_s])

    def of_proxy(self, now_s: float, state: dict[str, Any]) -> None:
        """Its CPU time and its lag are running totals across its restarts."""
        last, self._proxy_last = self._proxy_last, state
        if last and last["incarnation"] == state["incarnation"]:
            for key in _TOTALS:
                self._proxy_totals[key] += state[key] - last[key]
        totals = {key: [total] for key, total in self._proxy_totals.items()}
        rows = [state["delays_ms"].get(name, _UNKNOWN) for name in self._links]
        delays = dict(zip(_DELAYS, rounded(np.array(rows, float).T), strict=False))
        self._add("proxy", now_s, rss_mb=[state["rss_mb"]], **totals, **delays)

    def _add(self, name: str, now_s: float, **fields: ArrayLike) -> None:
        outbox = self.outboxes[name]
        outbox.add_sample(now_s, {key: np.array(each, dtype=float) for key, each in fields.items()})
        outbox.seal(b"", final=False)
