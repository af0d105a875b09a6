"""The public names of the installed release, one a line.

At a release, in tests/: python -m formats.surface > formats/surface.txt
"""

import dataclasses
import importlib
import inspect
import json
import os
import re
import signal
import sys
import tempfile
import time
from pathlib import Path

import httpx

from clients import client, get
from commands import started
from forks import programs

MODULES = ("cellprice", "cellprice.control", "cellprice.saddle")
SERVICES = ("console", "proxy", "mbs", "scbs", "agent")
_HELP = """
import contextlib, io, json, re
from cellprice.cli.main import main

def walk(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*words, "--help"])
    pages = {" ".join(words): text.getvalue()}
    for panel in text.getvalue().split("╭")[1:]:
        if not re.match(r"─ (Options|Arguments|Limits)", panel):
            for name in re.findall(r"^│ ([a-z]+) ", panel, re.M):
                pages |= walk(*words, name)
    return pages

print(json.dumps(walk()))
"""


def python(*words):
    plain = os.environ | {"COLUMNS": "300", "TERM": "dumb"}
    done = programs.run([sys.executable, *words], env=plain)
    done.check_returncode()
    return done.stdout


def commands():
    for words, page in json.loads(python("-c", _HELP)).items():
        name = f"command cellprice {words}".strip()
        yield name
        yield from (f"{name} {flag}" for flag in re.findall(r"^│[ *]+(--[\w-]+)", page, re.M))
    for service in SERVICES:
        page = python("-m", f"cellprice.{service}", "--help")
        yield from (
            f"service {service} {flag}" for flag in re.findall(r"^ +(--[\w-]+)", page, re.M)
        )


def exports():
    from cellprice.scenario.observations import read_observations

    yield from _members("cellprice.scenario.observations.read_observations", read_observations)
    for module in map(importlib.import_module, MODULES):
        for name in getattr(module, "__all__", ["__version__"]):
            yield from _members(f"{module.__name__}.{name}", getattr(module, name))


def _members(name, value):
    yield f"export {name}"
    if not (callable(value) and getattr(value, "__module__", "").startswith("cellprice")):
        return
    if not (inspect.isclass(value) and issubclass(value, Exception)):  # those have no signature
        yield from (f"export {name}({each}=)" for each in inspect.signature(value).parameters)
    if inspect.isclass(value):
        for member in (each for each in dir(value) if not each.startswith("_")):
            yield from _members(f"{name}.{member}", getattr(value, member))
        if dataclasses.is_dataclass(value):
            yield from (f"export {name}.{field.name}" for field in dataclasses.fields(value))


def scenario_keys():
    schema = json.loads(python("-m", "cellprice", "schema"))

    def walk(node, path):
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for each in (*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items")):
            yield from walk(each, path) if each else ()
        for choice in node.get("enum", [node["const"]] if "const" in node else []):
            yield f"scenario {path}={choice}"
        for key, each in node.get("properties", {}).items():
            yield f"scenario {path}.{key}"
            yield from walk(each, f"{path}.{key}")

    return walk(schema, "")


def _keys(value, path, names):
    """A key that is the name of a user, a cell or a process stands for all like it."""
    if isinstance(value, list):
        for each in value:
            yield from _keys(each, f"{path}[]", names)
    elif isinstance(value, dict):
        for key, each in value.items():
            inner = f"{path}.{'*' if re.fullmatch(names, key) else key}"
            yield inner
            yield from _keys(each, inner, names)


def _ports(out):
    for line in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            words = re.split("[\0 ]", line.read_text())
        except OSError:
            continue
        if str(out) in " ".join(words) and "--port" in words and "-m" in words:
            service = words[words.index("-m") + 1].removeprefix("cellprice.")
            if service in SERVICES:
                yield service, words[words.index("--port") + 1]


def _served(out):
    for service, port in _ports(out):
        with client(f"http://127.0.0.1:{port}") as api:
            for path, methods in api.get("/openapi.json").json()["paths"].items():
                yield from (f"route {service} {method.upper()} {path}" for method in methods)
            for metric in re.findall(r"^# TYPE (cellprice\w+)", api.get("/metrics").text, re.M):
                yield f"metric {service} {metric}"


def _under_way(url):
    try:
        state = get(f"{url}/state").json()
    except httpx.TransportError:
        return False
    return state["time_s"] > 2 and not state["waiting_for"]


def of_a_run(*words):
    """The routes and metrics of its services, and the keys of its summary."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch).resolve() / "out"
        with started(*words, "--duration=10min", "--port=0", f"--out={out}") as run:
            try:
                url = next(line for line in run.stdout if "Dashboard" in line).split()[-1]
                while run.poll() is None and not _under_way(url):
                    time.sleep(0.1)
                yield from _served(out)
            finally:
                run.send_signal(signal.SIGTERM)
                run.stdout.read()
                run.wait()
        summary = json.loads((out / "summary.json").read_text())
    names = r"[smn]\d.*|mbs|host-\d|proxy|console"
    yield from _keys(summary, f"summary {summary['kind']} ", names)


def surface():
    event = '--set=events=[{type="margin", margin_db=0.0}]'
    slow = ["--set=slot=10ms", "--set=report_every=100ms"]
    return {
        *commands(),
        *exports(),
        *scenario_keys(),
        *of_a_run("run", "paper", "--set=hosts=1", event, *slow),
        *of_a_run("agents", "field", *slow),
    }


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
