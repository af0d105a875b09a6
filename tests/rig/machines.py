"""The commands of docs/machines.md on two hosts, each with clocks of its own."""

import contextlib
import secrets
import socket
import ssl
import sys
import threading
from pathlib import Path

import httpx

from cellprice.service.access import bearer
from certificates import self_signed
from commands import COMMAND
from deploy.engine import lacking
from forks import programs
from rig.hosts import Network
from rig.services import service_environment
from waiting import until

CELLS = ("s1", "s2", "s3")
FIRST_LINK_PORT = 8500
_EVERY_PROTOCOL = socket.htons(3)
_SLOW = ("--set=slot=5ms", "--set=report_every=50ms", "--set=faults=[]")


class Machines:
    """Everything crosses the backhaul, and ``wire`` holds all that did."""

    def __init__(self, folder, *, tls=True, **backhaul):
        self.scheme = "https" if tls else "http"
        self.folder, self.token, self.wire = folder, secrets.token_hex(), bytearray()
        self.processes = {}
        self._backhaul = backhaul
        self._library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
        if self._library is None:
            lacking("separate wall clocks need the Debian package libfaketime")

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            self.network = stack.enter_context(Network(("centre", "edge"), **self._backhaul))
            self.centre, self.edge = self.network.hosts.values()
            self.url = f"{self.scheme}://{self.centre.backhaul}:8470"
            self.tls = self_signed(
                self.folder, self.centre.backhaul, "127.0.0.1", prefix=self._wall_clock(-2)
            )
            trust = ssl.create_default_context(cafile=self.tls["CELLPRICE_TLS_CA"])
            if self.scheme == "http":
                self.tls = dict.fromkeys(self.tls, "")
            self._client = stack.enter_context(
                httpx.Client(verify=trust, trust_env=False, timeout=60)
            )
            stack.enter_context(self._tapped())
            self._stack = stack.pop_all()
        return self

    def __exit__(self, failure, *_):
        self._stack.close()
        logs = {path.stem: path.read_text() for path in self.folder.glob("*.log")}
        if failure:
            print(*logs.values(), sep="\n")
        assert [name for name, log in logs.items() if "Traceback" in log] == []

    def start(self, name, *more, label=None, hours_ahead=0, uptime_s=0, **changed):
        """``more`` options and ``changed`` variables go before the usual ones. ``label`` names its
        process, log and state. ``uptime_s`` is added to its monotonic clock."""
        label = label or name
        centre, state = self.centre.backhaul, f"--state={self.folder / label}"
        joining = (f"--name={name}", f"--console={self.url}", state)
        role, *options = {
            "proxy": ("proxy", f"--host={centre}", state),
            "mbs": ("mbs", f"--host={centre}", *joining),
            "console": (
                *("console", f"--host={centre}", f"--proxy={self.scheme}://{centre}:8474"),
                *("--scenario=paper", f"--runs={self.folder / 'runs'}", *_SLOW),
                *("--set=duration=10min",),
                f"--first-link-port={FIRST_LINK_PORT}",
            ),
        }.get(name, ("scbs", "--port=0", *joining))
        far = role == "scbs"
        variables = self._client_variables() if far else self._client_variables() | self.tls
        with (self.folder / f"{label}.log").open("ab") as log:
            self.processes[label] = (self.edge if far else self.centre).start(
                *["unshare", "--time", f"--monotonic={uptime_s}"] * bool(uptime_s),
                *self._wall_clock(hours_ahead) * bool(hours_ahead),
                *(sys.executable, "-m", f"cellprice.{role}", *options, *more),
                env=service_environment(CELLPRICE_TOKEN_TO_READ=1, **variables | changed),
                stdout=log,
                stderr=log,
            )

    def kill(self, name):
        process = self.processes.pop(name)
        process.kill()
        process.wait()

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def get(self, path, *, port=8470, signed=True, host=None):
        """From the centre, so that asking takes nothing from the backhaul."""
        url = f"{self.scheme}://{host or self.centre.backhaul}:{port}{path}"
        with self.centre.entered():
            return self._client.get(url, headers=bearer(self.token) if signed else {})

    def post(self, path, body, **headers):
        with self.centre.entered():
            return self._client.post(
                self.url + path, json=body, headers=bearer(self.token) | headers
            )

    def state(self):
        return self.get("/state").json()

    def cellprice(self, *words, **variables):
        """The command line, on the cells' machine."""
        variables = self._client_variables() | {"CELLPRICE_URL": self.url} | variables
        with self.edge.entered():
            env = service_environment(**variables)
            return programs.run([*COMMAND, *words], env=env, timeout_s=120)

    def await_links(self, host=None):
        """Until the macro station has taken more messages from every cell."""

        def received():
            links = self.get("/state", port=8000, host=host).json().get("links", {})
            return [link["received"] for link in links.values()]

        before = until(received)
        until(lambda: all(now > then + 10 for now, then in zip(received(), before, strict=True)))

    def _wall_clock(self, hours_ahead):
        """Runs a command with a wall clock of its own. The machine's is not touched."""
        return (
            *("env", f"LD_PRELOAD={self._library}", f"FAKETIME={hours_ahead:+}h"),
            *("FAKETIME_DONT_FAKE_MONOTONIC=1", "FAKETIME_FORCE_MONOTONIC_FIX=0"),
        )

    def _client_variables(self):
        return {"CELLPRICE_TOKEN": self.token, "CELLPRICE_TLS_CA": self.tls["CELLPRICE_TLS_CA"]}

    @contextlib.contextmanager
    def _tapped(self):
        def copy():
            while not done.is_set():
                with contextlib.suppress(TimeoutError):
                    self.wire += tap.recv(2**16)

        with self.edge.entered():
            tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, _EVERY_PROTOCOL)
        tap.bind(("backhaul", 0))
        tap.settimeout(0.1)
        done, thread = threading.Event(), threading.Thread(target=copy)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            tap.close()
