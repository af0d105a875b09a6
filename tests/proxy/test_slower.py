"""The proxy's time, when a console slows it."""

import contextlib
import time

import pytest

from cellprice.proxy.clock import TIME
from cellprice.proxy.registry import Registry
from cellprice.proxy.saved import StateFile
from cellprice.proxy.specs import ProxySpec
from proxy.rig import HOUR_MS, Link, Rig, toxic, transit_s


def test_delays_and_rates_stretch_and_are_measured_in_the_slowed_time(tmp_path):
    with Rig(tmp_path / "log") as rig, Link(rig, "link") as link:
        toxics = [
            toxic("latency", {"latency": 20}),
            toxic("bandwidth", {"rate": 100}, stream="downstream"),
        ]
        rig.api.post("/proxies", json=link.spec | {"toxics": toxics})
        client, server = link.connect()
        assert rig.api.put("/slower", json={"slower": 0.5}).status_code == 400
        assert rig.api.put("/slower", json={"slower": 20}).status_code == 204
        assert transit_s(client, server) >= 0.4
        assert 20 <= link.state()["up"]["applied_ms"] < 400
        assert transit_s(server, client, bytes(2000)) >= 0.35


async def test_a_change_of_speed_is_no_jump_and_outlasts_a_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(TIME, "__dict__", dict(vars(TIME)))
    file = StateFile(tmp_path / "state")
    spec = {"name": "a", "upstream": "127.0.0.1:1", "toxics": [toxic("noop", start_after=HOUR_MS)]}

    def wait_s(registry):
        return registry.toxic("a", "noop").start_s - TIME.now_s()

    with contextlib.closing(Registry(1, beyond_loopback=False)) as registry:
        await registry.create(ProxySpec(**spec))
        registry.context.clock.set_slower(4)
        assert wait_s(registry) == pytest.approx(3600, abs=10)
        await file.save(registry)
    TIME.set_slower(1)
    later = time.time() + 400
    monkeypatch.setattr(time, "time", lambda: later)
    with contextlib.closing(Registry(1, beyond_loopback=False)) as registry:
        await file.load().restore(registry)
        assert (TIME.slower, wait_s(registry)) == (4, pytest.approx(3500, abs=10))
