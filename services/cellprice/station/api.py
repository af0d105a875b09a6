"""A station's HTTP service."""

import math
from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI
from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from cellprice.service.access import Access
from cellprice.service.app import service_app
from cellprice.station.station import Station
from cellprice.wire.accept import add_stream_routes
from cellprice.wire.stream import Stream


def station_app(station: Station, access: Access) -> FastAPI:
    def find(run: str, link: str) -> Stream | None:
        runner = station.runner
        if runner is None or runner.run != run or runner.finished:
            return None
        air = runner.air.listening if runner.air else {}
        return runner.links.listening(link) or air.get(link)

    app = service_app(
        station.name,
        access,
        state=lambda: _state(station),
        metrics=lambda: _metrics(station),
        waiting_for=station.waiting_for,
    )
    add_stream_routes(app, find)
    return app


def _state(station: Station) -> dict[str, Any]:
    state = {"station": station.name, "phase": station.phase, "waiting_for": station.waiting_for()}
    runner = station.runner
    if runner is None:
        return state
    sample = runner.machine.sample()
    return state | {
        "run": runner.run,
        "method": runner.plan.method,
        "incarnation": runner.incarnation,
        "time_s": runner.now_s() if runner.started else None,
        "slots": runner.slots,
        "late_slots": runner.late_slots,
        "telemetry": {"waiting": len(runner.outbox), "dropped": runner.outbox.dropped},
        "values": {
            field: {
                name: value if math.isfinite(value) else None
                for name, value in zip(names, sample[field].tolist(), strict=True)
            }
            for field, names in runner.machine.columns.items()
        },
        "links": {stream.endpoint.link: _link_state(stream) for stream in runner.links.streams()},
    }


def _link_state(stream: Stream) -> dict[str, Any]:
    endpoint = stream.endpoint
    return {
        "received": endpoint.received,
        "refused": endpoint.refused,
        "round_trip_ms": endpoint.round_trip_s and endpoint.round_trip_s * 1e3,
        "connections": stream.sending_on,
    }


def _metrics(station: Station) -> Iterator[Metric]:
    runner = station.runner
    if runner is None:
        return
    yield CounterMetricFamily("cellprice_slots", "Slots that fell due", runner.slots)
    yield CounterMetricFamily(
        "cellprice_late_slots", "Slots later than one report interval", runner.late_slots
    )
    received = CounterMetricFamily("cellprice_messages", "Messages taken", labels=["link"])
    refused = CounterMetricFamily("cellprice_refused", "Messages refused", labels=["link"])
    round_trip = GaugeMetricFamily(
        "cellprice_round_trip_seconds", "Newest round trip", labels=["link"]
    )
    for stream in runner.links.streams():
        endpoint = stream.endpoint
        received.add_metric([endpoint.link], endpoint.received)
        refused.add_metric([endpoint.link], endpoint.refused)
        if endpoint.round_trip_s is not None:
            round_trip.add_metric([endpoint.link], endpoint.round_trip_s)
    yield from (received, refused, round_trip)
    sample = runner.machine.sample()
    for field, names in runner.machine.columns.items():
        family = CounterMetricFamily if field.endswith("_total") else GaugeMetricFamily
        metric = family(f"cellprice_{field}", f"The method's {field}", labels=["name"])
        for name, value in zip(names, sample[field].tolist(), strict=True):
            metric.add_metric([name], value)
        yield metric
