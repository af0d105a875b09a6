"""The container launcher: a Compose file or a Swarm stack for a plan."""

import hashlib
import json
import os
import re
import socket
import stat
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path

import jinja2

from cellprice.building.kinds import Inputs, kind_named
from cellprice.errors import InputError
from cellprice.scenario.plan import Plan
from cellprice.service.access import CONSOLE_PORT

_STATION_PORT = 8000
_PROXY_PORT = 8474
_POOLED_NETWORKS = 16
"""Docker's default address pools hold about thirty networks, for everything on the machine."""
_CONFIG_BYTES = 500 * 1024
"""The most that Swarm takes in one config."""


@dataclass(frozen=True)
class Job:
    """What the console is told to run, and the user's files that this takes."""

    inputs: Inputs
    method: str | None = None
    overrides: list[str] = field(default_factory=list)


def compose_file(plan: Plan, job: Job, folder: Path, *, swarm: bool = False) -> str:
    """The text of a file to be kept in ``folder``. Files keep their paths in the containers."""
    inputs = job.inputs
    for path in [*inputs.data, *inputs.code]:
        _check_mountable(path, as_config=swarm and path in inputs.code)
    environment = jinja2.Environment(
        trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["quoted"] = _quoted
    template = resources.files("cellprice.launch").joinpath("compose.yml.j2").read_text("utf-8")
    return environment.from_string(template).render(
        plan=plan,
        job=job,
        swarm=swarm,
        inputs=inputs,
        option=kind_named(plan.kind).option,
        # Cells, unlike agents, can be shared out among whichever containers there are.
        switchable=plan.hub and not (swarm or inputs.data or inputs.code),
        own_subnets=not swarm and len(plan.stations) > _POOLED_NETWORKS,
        source=_build_context(folder),
        node=socket.gethostname(),
        bind=_bind,
        config_name=_config_name,
        station_port=_STATION_PORT,
        proxy_port=_PROXY_PORT,
        console_port=CONSOLE_PORT,
    )


def _check_mountable(path: Path, *, as_config: bool) -> None:
    try:
        found = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not as_config:
        if not found.st_mode & stat.S_IROTH:
            raise InputError(f"{path}: the containers' user cannot read it; run chmod o+r on it")
    elif not stat.S_ISREG(found.st_mode) or not 0 < found.st_size < _CONFIG_BYTES:
        raise InputError(
            f"{path}: Swarm hands out only files of 1 byte to {_CONFIG_BYTES // 1024} KiB; "
            "put this in the image instead"
        )


def _build_context(folder: Path) -> str | None:
    """The checkout that this package runs from, if any, as seen from ``folder``."""
    checkout = Path(__file__).resolve().parents[3]
    if not ((checkout / "Dockerfile").is_file() and (checkout / "services/cellprice").is_dir()):
        return None
    folder = folder.resolve()
    return os.path.relpath(checkout, folder) if folder.is_relative_to(checkout) else str(checkout)


def _quoted(value: object) -> str:
    """A YAML string that Compose does not interpolate."""
    text = json.dumps(str(value).replace("$", "$$"), ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f\u2028\u2029]", lambda match: f"\\u{ord(match[0]):04x}", text)


def _bind(path: Path) -> str:
    return f"{{type: bind, source: {_quoted(path)}, target: {_quoted(path)}, read_only: true}}"


def _config_name(path: Path) -> str:
    """Swarm never changes a config, so a new content needs a new name."""
    return "file-" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:12]
