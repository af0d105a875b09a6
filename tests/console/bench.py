"""Two rigs: a console and a proxy whose stations the test plays, and a whole live network."""

import contextlib
import os
import sys

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.launch.processes import LocalRun
from clients import client
from forks import programs
from ports import free_ports
from waiting import until

STATIONS = ("mbs", "s1", "s2", "s3")


@contextlib.contextmanager
def live_network(folder):
    """The paper's network without faults, on slots slow enough for a busy machine."""
    slow = ["slot=5ms", "report_every=50ms", "faults=[]"]
    plan = make_plan(load_scenario("paper", overrides=slow, duration="1h"))
    with (
        LocalRun(plan, folder) as run,
        client(run.url) as run.api,
        client(run.proxy_url) as run.proxy,
    ):
        until(
            lambda: (state := run.api.get("/state").json())["time_s"] and not state["waiting_for"]
        )
        yield run


class Bench:
    def __init__(self, folder, *options, env=None, out=None):
        self.folder, self.runs = folder, folder / "runs"
        place = f"--out={out}" if out else f"--runs={self.runs}"
        self.options = ["--scenario=paper", place, "--set=faults=[]", *options]
        self._env = os.environ | (env or {})
        self._ports = dict(zip(("console", "proxy", "a", "b"), free_ports(4), strict=True))
        self.address, self.other_address = (f"127.0.0.1:{self._ports[each]}" for each in "ab")
        self.url, self._proxy_url = (
            f"http://127.0.0.1:{self._ports[name]}" for name in ("console", "proxy")
        )
        self.processes = {}

    def __enter__(self):
        token = self._env.get("CELLPRICE_TOKEN")
        headers = {"authorization": f"Bearer {token}"} if token else {}
        self.api = client(self.url, headers=headers)
        self.proxy = client(self._proxy_url, headers=headers)
        try:
            self.start("proxy", "console")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for name in list(self.processes):
            self.kill(name)
        self.api.close()
        self.proxy.close()
        for log in self.folder.glob("*.log"):
            assert "Traceback" not in log.read_text()

    def start(self, *names):
        for name in names:
            options = [f"--proxy={self._proxy_url}", "--unwatched", *self.options] * (
                name == "console"
            )
            command = [sys.executable, "-m", f"cellprice.{name}", f"--port={self._ports[name]}"]
            with (self.folder / f"{name}.log").open("ab") as log:
                self.processes[name] = programs.start(
                    command + options, stderr=log, env=self._env, cwd=self.folder
                )
        for name in names:
            api = self.api if name == "console" else self.proxy
            until(lambda api=api, name=name: self.processes[name].poll() or api.get("/health"))
            assert self.processes[name].poll() is None, self.log()

    def start_station(self, name, *options, label=None, cwd=None, **variables):
        """A real one. ``label`` names its process, log and state."""
        label, role = label or name, "mbs" if name == "mbs" else "scbs"
        joining = f"--name={name}", f"--console={self.url}", f"--state={self.folder / label}"
        command = "-P", "-m", f"cellprice.{role}", "--port=0", *joining, *options
        self.start_program(label, *command, cwd=cwd, **variables)

    def start_program(self, label, *words, cwd=None, **variables):
        with (self.folder / f"{label}.log").open("ab") as log:
            self.processes[label] = programs.start(
                [sys.executable, *words],
                stderr=log,
                env=self._env | variables,
                cwd=cwd or self.folder,
            )

    def problems(self):
        return "\n".join(self.state()["problems"])

    def kill(self, name):
        process = self.processes.pop(name)
        process.kill()
        process.wait()

    def stop(self):
        process = self.processes["console"]
        process.terminate()
        assert process.wait(30) == 0

    def log(self, name="console"):
        return (self.folder / f"{name}.log").read_text()

    def state(self):
        return self.api.get("/state").json()

    def faults(self):
        return self.api.get("/api/faults").json()

    def toxics(self, link):
        response = self.proxy.get(f"/proxies/{link}/toxics")
        return {toxic["name"]: toxic for toxic in response.json()} if response.is_success else {}

    def post_check_in(self, station, run, **keys):
        body = {"station": station, "run": run, "incarnation": 1, "phase": "ready"}
        return self.api.post("/station/check-in", json=body | {"address": self.address} | keys)

    def check_in(self, station, run, **keys):
        return self.post_check_in(station, run, **keys).raise_for_status().json()

    def roll_call(self, run, stations=STATIONS):
        return [self.check_in(name, run) for name in stations]

    def begin(self, stations=STATIONS):
        """Play ready stations until the clock has passed zero, and give the run's id."""
        run = self.check_in("mbs", None, phase="starting")["run"]
        until(lambda: all((each["time_s"] or 0) > 0 for each in self.roll_call(run, stations)))
        return run

    def add(self, **fault):
        response = self.api.post("/api/faults", json=fault)
        assert response.status_code == 201, response.text
        return response.json()
