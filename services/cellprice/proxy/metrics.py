"""The proxy's live figures, as JSON and for Prometheus."""

import time
from collections.abc import Iterator
from typing import Any

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from cellprice.proxy.clock import TIME
from cellprice.proxy.registry import Registry
from cellprice.service.memory import resident_mb

_COUNTERS = {
    # metric: (the meter's attribute, help)
    "messages": ("messages", "Messages delivered."),
    "bytes": ("bytes", "Bytes delivered."),
    "dropped_messages": ("dropped", "Messages lost to a toxic."),
    "late_messages": ("late", "Messages that took 50 ms longer than was asked."),
    "asked_delay_seconds": ("asked_s", "Delay that the toxics drew, summed over messages."),
    "applied_delay_seconds": ("applied_s", "Time spent in the proxy, summed over messages."),
}
_TOXIPROXY_COUNTERS = {
    "received_bytes": ("received_bytes", "Bytes read."),
    "sent_bytes": ("bytes", "Bytes delivered."),
}


def state(registry: Registry) -> dict[str, Any]:
    return {
        "incarnation": registry.incarnation,
        "seed": registry.context.seed,
        "slower": TIME.slower,
        "rss_mb": resident_mb(),
        "cpu_s": time.process_time(),
        "links": {name: link.state() for name, link in registry.links.items()},
    }


def delays(registry: Registry) -> dict[str, Any]:
    """All of ``state`` that the console samples, at a small part of its cost. Links and toxics are
    as they were for as long as the revision is the same."""
    now_s, last_event = TIME.now_s(), registry.context.events.last_id
    return {
        "incarnation": registry.incarnation,
        "revision": f"{registry.incarnation}/{registry.requests}/{last_event}",
        "last_event": last_event,
        "rss_mb": resident_mb(),
        "cpu_s": time.process_time(),
        "lag_total": registry.lag.total,
        "problems": {name: each.problem for name, each in registry.links.items() if each.problem},
        "delays_ms": {
            name: link.up.meter.recent_ms(now_s) + link.down.meter.recent_ms(now_s)
            for name, link in registry.links.items()
        },
    }


def metrics(registry: Registry) -> Iterator[Metric]:
    links = registry.links.items()
    for metric, (attribute, text) in _COUNTERS.items():
        counter = CounterMetricFamily(f"cellprice_proxy_{metric}", text, labels=["proxy", "stream"])
        for name, link in links:
            counter.add_metric([name, "upstream"], getattr(link.up.meter, attribute))
            counter.add_metric([name, "downstream"], getattr(link.down.meter, attribute))
        yield counter
    for metric, (attribute, text) in _TOXIPROXY_COUNTERS.items():
        labels = ["direction", "listener", "proxy", "upstream"]
        counter = CounterMetricFamily(f"toxiproxy_proxy_{metric}", text, labels=labels)
        for name, link in links:
            for direction, lane in (("upstream", link.up), ("downstream", link.down)):
                values = [direction, str(link.listen), name, str(link.upstream)]
                counter.add_metric(values, getattr(lane.meter, attribute))
        yield counter
    connections = GaugeMetricFamily("cellprice_proxy_connections", "Open now.", labels=["proxy"])
    for name, link in links:
        connections.add_metric([name], len(link.connections))
    yield connections
    buffered_bytes = registry.context.occupancy.buffered_bytes
    yield GaugeMetricFamily("cellprice_proxy_buffered_bytes", "In all buffers.", buffered_bytes)
