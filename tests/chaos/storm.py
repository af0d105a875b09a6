"""Seeded faults and kills. The seed fixes what is done and in which order, not the timing."""

import random
import time
from dataclasses import dataclass, field

from chaos.victims import Victim
from clients import client
from waiting import until

CELLS = ("s1", "s2", "s3")
STATIONS = ("mbs", *CELLS)


@dataclass(frozen=True)
class Kill:
    """Times are on the run's clock."""

    service: str
    at_s: float
    up_s: float
    """When its new process was first seen."""
    whole_s: float
    """When the console next had every station and the proxy."""


@dataclass
class History:
    kills: list[Kill] = field(default_factory=list)
    faults: list[dict] = field(default_factory=list)
    """As the console accepted them."""
    silenced: list[str] = field(default_factory=list)
    """Cells that were cut off until the live verdict named them."""


class Storm:
    def __init__(self, victim: Victim, seed: int):
        self.history = History()
        self._victim = victim
        self._random = random.Random(seed)
        self._client = client(victim.url)

    def __enter__(self):
        self.await_calm()
        time_s = self._get("/state")["time_s"]
        self._origin = time.monotonic() - time_s
        return self

    def __exit__(self, *_):
        self._client.close()

    def now_s(self):
        return time.monotonic() - self._origin

    def add_echoes(self):
        """From now on some reports arrive twice, and some after a newer one."""
        for kind in ("duplicate", "reorder"):
            fault = {"type": kind, "probability": 0.1, "direction": "up"}
            self._client.post("/api/faults", json=fault).raise_for_status()

    def kill_each_kind(self):
        """A cell, the macro station, the proxy and the console, each amid a fault of its own."""
        services = [self._random.choice(CELLS), "mbs", "proxy", "console"]
        self._random.shuffle(services)
        for service in services:
            self._add(self._nuisance())
            self._kill(service)
            self.await_calm()

    def disturb(self, *, fatal: bool):
        """One fault that silences someone, amid two that do not."""
        for fault in (self._nuisance(), self._nuisance(), self._outage(fatal)):
            self._add(fault)
        self.await_calm()

    def silence_a_cell(self):
        cell = self._random.choice(CELLS)
        fault = self._add({"type": "partition", "cells": [cell]})
        until(lambda: self._get("/api/verdict")["headline"].startswith(f"{cell} is lost"))
        self._client.delete(f"/api/faults/{fault['id']}").raise_for_status()
        self.history.silenced.append(cell)
        self.await_calm()

    def await_calm(self):
        """Until the storm's faults have ended, and every service has run on for a while."""
        ours = {fault["id"] for fault in self.history.faults}

        def calm():
            state, faults = self._get("/state"), self._get("/api/faults")
            return (
                state["phase"] == "running"
                and not state["waiting_for"]
                and all(each["state"] == "running" for each in state["stations"].values())
                and all(each["status"] == "ended" for each in faults if each["id"] in ours)
            )

        until(calm)
        # A second's worth, which is longer than the time between checkpoints.
        before = until(self._exchanges)
        until(lambda: all(self._exchanges().get(key, 0) > before[key] + 100 for key in before))

    def _exchanges(self):
        """The messages that the proxy has passed on each link, once it has every link."""
        links = self._get(f"{self._victim.proxy_url}/state")["links"]
        counts = {cell: links[cell]["down"]["messages"] for cell in CELLS if cell in links}
        return counts if len(counts) == len(CELLS) else {}

    def _kill(self, service):
        before, at_s = self._life(service), self.now_s()
        self._victim.kill(service)
        until(lambda: self._life(service) != before)
        up_s = self.now_s()
        until(lambda: not self._get("/state")["waiting_for"])
        self.history.kills.append(Kill(service, at_s, up_s, self.now_s()))

    def _life(self, service):
        """Something that differs between one process of the service and the next."""
        if service in STATIONS:
            return self._get("/state")["stations"][service]["incarnation"]
        url = self._victim.proxy_url if service == "proxy" else ""
        lines = self._client.get(f"{url}/metrics").text.splitlines()
        return next(line for line in lines if line.startswith("process_start_time_seconds"))

    def _nuisance(self):
        draw = self._random
        cells = draw.sample(CELLS, draw.randint(1, len(CELLS)))
        on_links = [
            {"type": "latency", "latency": f"{draw.randint(10, 80)}ms", "jitter": "10ms"},
            {"type": "ramp", "latency": "0ms", "to": f"{draw.randint(20, 80)}ms", "over": "1s"},
            {"type": "preset", "preset": draw.choice(["dsl", "wireless", "cable"])},
            {"type": "loss", "probability": draw.uniform(0.1, 0.5), "burst": draw.randint(2, 5)},
            {"type": "duplicate", "probability": draw.uniform(0.2, 1.0)},
            {"type": "reorder", "probability": draw.uniform(0.1, 0.5)},
            {"type": "bandwidth", "rate_kbps": draw.randint(150, 500)},
        ]
        direction = {"direction": draw.choice(["up", "down", "both"])}
        clock = {"type": "clock", "speed": draw.uniform(0.3, 1.5)}
        fault = draw.choice([clock, *(each | direction for each in on_links)])
        return fault | {"cells": cells, "duration": f"{draw.randint(1000, 2000)}ms"}

    def _outage(self, fatal):
        draw = self._random
        kind = draw.choice(["partition", "reset", "pause", *(["kill", "restart"] * fatal)])
        whom = draw.choice(CELLS if kind in ("partition", "reset") else STATIONS)
        return {"type": kind, "cells": [whom], "duration": f"{draw.randint(500, 3000)}ms"}

    def _add(self, fault):
        answer = self._client.post("/api/faults", json=fault)
        assert answer.is_success, f"{fault} was refused: {answer.text}"
        self.history.faults.append(answer.json())
        return answer.json()

    def _get(self, path):
        return self._client.get(path).raise_for_status().json()


def short_storm(victim: Victim, seed: int) -> History:
    with Storm(victim, seed) as storm:
        storm.add_echoes()
        storm.kill_each_kind()
        storm.disturb(fatal=True)
        storm.silence_a_cell()
        return storm.history
