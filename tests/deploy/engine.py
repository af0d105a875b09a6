"""The Docker engine, the two Compose tools and a stack of containers, for tests."""

import functools
import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

import pytest

from clients import get
from ports import free_ports
from waiting import until

ROOT = Path(__file__).parents[2]
PAPER = ROOT / "services/cellprice/scenario/builtin/paper.toml"
IMAGE = "cellprice-test"
_BUILT_FROM = (
    *("docker-compose.yml", "Dockerfile", ".dockerignore", "README.md", "pyproject.toml"),
    *("requirements.txt", "scripts", "services", "wheels"),
)


def run(*command, **options):
    """The output of a command that must succeed."""
    return _succeed(*command, **options).stdout


def _succeed(*command, timeout_s=900, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=timeout_s, **options
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done


def known_interference(charts):
    """By name, the values of each line in that chart of the dashboard."""
    (chart,) = (each for each in charts["figures"] if each["title"] == "Known interference")
    return {trace["name"]: trace["y"] for trace in chart["traces"]}


def lacking(reason):
    """CI must not pass for want of a tool."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def _answer(*command):
    if not shutil.which(command[0]):
        return None
    done = subprocess.run(command, capture_output=True, text=True)
    return done.stdout.strip() if done.returncode == 0 else None


@functools.cache
def compose_tool(major=None):
    """The command of Compose 1, of Compose 2 or later, or by default of either."""
    if _answer("docker", "info") is None:
        lacking("no Docker engine answers")
    unpacked = os.environ.get("CELLPRICE_COMPOSE_V2", "")
    for tool in ((unpacked,), ("docker", "compose"), ("docker-compose",)):
        version = _answer(*tool, "version", "--short")
        if version and major in (None, 1 if version.startswith("1.") else 2):
            return tool
    return lacking(f"Compose {major or ''} is not installed (see docs/deploy.md)")


@functools.cache
def base_image():
    compose_tool()
    base = os.environ.get("CELLPRICE_BASE", "python:3.11-slim")
    if _answer("docker", "image", "inspect", base) is None:
        if _answer("docker", "image", "inspect", "cellprice-base") is not None:
            return "cellprice-base"
        lacking(f"there is no image {base}: pull it, or run scripts/base-image")
    return base


@functools.cache
def built_image():
    """Built as the root file says, from wheels, since containers may reach no package index."""
    python = ("python3", "-c", "import sys; print(*sys.version_info[:2], sep='.')")
    version = run("docker", "run", "--rm", "--network=none", base_image(), *python).strip()
    if _answer(ROOT / "scripts/wheels", version) is None:
        lacking("scripts/wheels cannot download the image's packages")
    with tempfile.TemporaryDirectory() as folder:
        run("cp", "-R", *_BUILT_FROM, folder, cwd=ROOT)
        make_private(folder)
        Stack(Path(folder, "docker-compose.yml"), CELLPRICE_IMAGE=IMAGE).compose("build")
    return IMAGE


def make_private(folder):
    """As under a umask of 027, which is the harder case for a build. Docker's cache tells files
    apart by their modes, so builds share their layers only if all have these."""
    run("chmod", "-R", "u=rwX,g=rX,o=", folder)


class Stack:
    """A Compose project on free ports, removed with its volumes when the block ends."""

    def __init__(self, file=ROOT / "docker-compose.yml", *, major=None, **variables):
        self.project = f"cellprice-test-{uuid.uuid4().hex[:8]}"
        self._command = (*compose_tool(major), "--project-name", self.project, "--file", file)
        port, proxy_port = free_ports(2)
        self.url = f"http://127.0.0.1:{port}"
        self.proxy_url = f"http://127.0.0.1:{proxy_port}"
        self.environment = {
            **{key: value for key, value in os.environ.items() if "CELLPRICE_" not in key},
            "CELLPRICE_BASE": base_image(),
            "CELLPRICE_IMAGE": variables.get("CELLPRICE_IMAGE") or built_image(),
            "CELLPRICE_PULL_POLICY": "never",
            "CELLPRICE_PORT": str(port),
            "CELLPRICE_PROXY_PORT": str(proxy_port),
            **{key: str(value) for key, value in variables.items()},
        }

    def __enter__(self):
        try:
            self.compose("up", "--detach")
        except BaseException as error:
            self.__exit__(type(error))
            raise
        return self

    def __exit__(self, failure, *_):
        try:
            if failure:
                print(self.compose("logs", "--no-color", "--tail=30"))
        finally:
            self.compose("down", "--volumes", "--timeout=0")

    def compose(self, *arguments):
        return run(*self._command, *arguments, env=self.environment)

    def get(self, path):
        return get(self.url + path, timeout=120).raise_for_status().json()

    def cellprice(self, *arguments):
        """A command in the console's container, as the manual gives it."""
        inside = ("exec", "-T", "console", "cellprice", *arguments)
        return _succeed(*self._command, *inside, env=self.environment, stdin=subprocess.DEVNULL)

    def await_run(self, seconds=1):
        """The console's state, once every station is running and the run is that old."""

        def running():
            state = self.get("/state")
            whole = state["phase"] == "running" and not state["waiting_for"]
            return whole and state["time_s"] >= seconds and state

        return until(running)

    def containers(self):
        """Each service's container."""
        rows = run(
            *("docker", "ps", "--all", f"--filter=label=com.docker.compose.project={self.project}"),
            '--format={{.Label "com.docker.compose.service"}} {{.ID}}',
        )
        return dict(row.split() for row in rows.splitlines())
