"""A plan run by the real services on the rig.

The console, the proxy and the macro station are on the host "centre", and every other station is on
"edge". Links cross the backhaul, and check-ins cross the control network.
"""

import contextlib
import os
import secrets
import sys
from pathlib import Path

from cellprice.report.results import write_results
from cellprice.service.access import CONSOLE_PORT, bearer
from clients import client
from rig.hosts import Network
from waiting import until

_PROXY_PORT = 8474
_FIRST_STATION_PORT = 8001
_START_AND_END_S = 120
_POLL_S = 0.5


class RigRun:
    """``backhaul`` takes the keys of ``Network``. ``far`` names the stations on "edge"."""

    def __init__(self, plan, out, *, far=None, **backhaul):
        self.plan, self.out = plan, Path(out)
        self.processes = {}
        self._far = far or [each.name for each in plan.stations if each.role != "mbs"]
        self._backhaul = backhaul
        self._token = secrets.token_hex()

    def __enter__(self):
        (self.out / "logs").mkdir(parents=True)
        with contextlib.ExitStack() as stack:
            self.network = stack.enter_context(Network(("centre", "edge"), **self._backhaul))
            self._client = stack.enter_context(client(headers=bearer(self._token)))
            self._start_services()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        with self._stack:
            for name in reversed(self.processes):
                self.processes[name].terminate()
                self.processes[name].wait(30)

    def ask(self, method, path, *, service="console", **request):
        """The JSON answer of the console, the proxy or a station."""
        host, url = self._places[service]
        with host.entered():
            return self._client.request(method, url + path, **request).raise_for_status().json()

    def wait(self):
        """Until the run is over."""

        def finished():
            for name, process in self.processes.items():
                assert process.poll() is None, (self.out / "logs" / f"{name}.log").read_text()
            return self.ask("GET", "/state")["phase"] == "finished"

        until(finished, self.plan.duration_s + _START_AND_END_S, _POLL_S)

    def _start_services(self):
        centre, edge = self.network.hosts.values()
        state, self._places = self.out.resolve() / "state", {}
        state.mkdir()
        (state / "plan.json").write_text(self.plan.model_dump_json(), encoding="utf-8")
        proxy = self._start(centre, "proxy", "proxy", centre.backhaul, _PROXY_PORT)
        console = self._start(
            *(centre, "console", "console", centre.control, CONSOLE_PORT),
            *("--plan", state / "plan.json", "--out", self.out.resolve()),
            *("--proxy", proxy, "--proxy-links-host", centre.backhaul),
        )
        for port, station in enumerate(self.plan.stations, _FIRST_STATION_PORT):
            host = edge if station.name in self._far else centre
            self._start(
                *(host, station.name, station.role, host.backhaul, port),
                *("--name", station.name, "--console", console, "--state", state / station.name),
            )

    def _start(self, host, name, role, address, port, *options):
        """Gives the service's URL."""
        with (self.out / "logs" / f"{name}.log").open("ab") as log:
            self.processes[name] = host.start(
                *(sys.executable, "-m", f"cellprice.{role}", "--host", address, "--port", port),
                *options,
                env=service_environment(
                    CELLPRICE_TOKEN=self._token,
                    CELLPRICE_ALLOWED_HOSTS=self.network.hosts["centre"].backhaul,
                ),
                stdout=log,
                stderr=log,
            )
        self._places[name] = host, f"http://{address}:{port}"
        return self._places[name][1]


def service_environment(**variables):
    variables |= {"OPENBLAS_NUM_THREADS": 1}
    return os.environ | {name: str(value) for name, value in variables.items()}


def run_on_rig(plan, out, **rig):
    """Run to the end, write the results into ``out`` and give the summary."""
    with RigRun(plan, out, **rig) as run:
        run.wait()
    return write_results(Path(out), report=False)
