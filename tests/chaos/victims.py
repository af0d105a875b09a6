"""A running network whose processes can be killed, under either launcher."""

import contextlib
import os
import signal
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.launch.processes import LocalRun
from deploy.engine import Stack, run

# Docker takes `docker kill` for a wish that the container stay down, so the signal goes to the
# service itself, the child of the container's init.
_KILL_THE_SERVICE = "read -r service _ </proc/1/task/1/children; kill -9 $service"


@dataclass(frozen=True)
class Victim:
    url: str
    proxy_url: str
    kill: Callable[[str], None]
    """SIGKILL for one service, which its launcher then starts again."""


@contextlib.contextmanager
def local_processes(out: Path, seed: int, method: str):
    """The paper's network. The block's end stops it cleanly, with the record in ``out``."""
    plan = make_plan(load_scenario("paper", seed=seed, method=method))
    with LocalRun(plan.model_copy(update={"duration_s": None}), out) as local:
        yield Victim(
            local.url, local.proxy_url, lambda name: os.kill(local.pids()[name], signal.SIGKILL)
        )


@contextlib.contextmanager
def containers(stack: Stack, out: Path):
    """A stack that is up. The block's end kills its console, and copies the record to ``out``."""
    ids = stack.containers()

    def kill(name):
        # The shell dies with the container, so its exit status says nothing.
        run("docker", "exec", "--detach", ids[name], "bash", "-c", _KILL_THE_SERVICE)

    yield Victim(stack.url, stack.proxy_url, kill)
    folder = stack.get("/state")["folder"]
    run("docker", "kill", ids["console"])
    run("docker", "cp", f"{ids['console']}:{folder}/.", out)
