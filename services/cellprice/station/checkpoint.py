"""What a station keeps on disk so that it can rejoin its run, even with the console down."""

import logging
import threading
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from cellprice.errors import InputError
from cellprice.machine import State
from cellprice.scenario.plan import Plan
from cellprice.station.journal import pack_state, unpack_state
from cellprice.wire.telemetry import Instructions

log = logging.getLogger(__name__)

CHECKPOINT_S = 0.5
"""A running station writes one this often, in the run's time."""


class Header(BaseModel):
    """The checkpoint's first line. The machine's arrays follow it, in NumPy's npz format."""

    model_config = ConfigDict(populate_by_name=True)

    format: Literal[1] = 1
    run: str
    incarnation: int
    started_at: float
    """The run's time zero on this machine's wall clock."""
    origin: float | None = None
    """The same on its monotonic clock."""
    time_s: float = 0.0
    """The run's time when this was written."""
    instructions: Instructions | None = Field(alias="standing")
    stopped: bool
    """It was stopped on purpose, so the run may be over: only the console can tell."""


class _SavedPlan(BaseModel):
    format: Literal[1] = 1
    run: str
    plan: Plan


@dataclass(frozen=True)
class Checkpoint:
    header: Header
    plan: Plan
    state: State


class CheckpointFolder:
    """Files are replaced whole, so a kill or a full disk leaves the last good ones."""

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--state {folder}: {error.strerror}") from None
        self._state_path = folder / "checkpoint"
        self._plan_path = folder / "plan.json"
        self._plan_of: str | None = None
        self._failing = False
        self._writing = threading.Lock()

    def load(self) -> Checkpoint | None:
        try:
            line, _, arrays = self._state_path.read_bytes().partition(b"\n")
            header = Header.model_validate_json(line)
            saved = _SavedPlan.model_validate_json(self._plan_path.read_bytes())
            state = unpack_state(arrays)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            log.warning("%s is damaged or of a newer release; starting afresh", self._state_path)
            return None
        return Checkpoint(header, saved.plan, state) if saved.run == header.run else None

    def save(self, checkpoint: Checkpoint) -> None:
        """Safe to call from any thread. A failure is logged once, and the station goes on."""
        header = checkpoint.header
        with self._writing:
            try:
                if self._plan_of != header.run:
                    saved = _SavedPlan(run=header.run, plan=checkpoint.plan)
                    _replace(self._plan_path, saved.model_dump_json().encode())
                    self._plan_of = header.run
                line = header.model_dump_json(by_alias=True).encode()
                _replace(self._state_path, line + b"\n" + pack_state(checkpoint.state))
                self._failing = False
            except OSError as error:
                if not self._failing:
                    log.warning("cannot write %s: %s", self._state_path, error.strerror)
                self._failing = True


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_suffix(".new")
    draft.write_bytes(data)
    draft.replace(path)
