"""Where runs are kept: finding the one to resume, and making new ones in unused folders."""

import contextlib
import itertools
import logging
import re
import secrets
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

from cellprice.console.recorder import Recorder, ResumeState
from cellprice.errors import CellpriceError, InputError
from cellprice.record.format import RECORD_FILE
from cellprice.scenario.plan import Plan, station_names

log = logging.getLogger(__name__)


MAX_EARLIER_BYTES = 2 * 2**30
"""Under --runs, the oldest runs are deleted while the earlier ones take more than this."""
_NUMBERED = re.compile(r"(\d{4,})-[a-z0-9-]+")


@dataclass(frozen=True)
class RunFolders:
    plan: Plan
    """The one that the console was started with."""
    path: Path
    numbered: bool
    """``path`` holds a folder for each run (--runs), and is not itself the first run's (--out)."""

    def last(self) -> Recorder | None:
        """The newest run, if it belongs to this plan and, under --runs, is not finished."""
        return self._last_numbered() if self.numbered else self._last_beside()

    def new(self, plan: Plan) -> Recorder:
        folder = next_numbered(self.path, plan) if self.numbered else next_beside(self.path)
        run = f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}"
        recorder = Recorder.create(folder, run, plan, ResumeState(job=self.plan.digest()))
        if self.numbered:
            prune(self.path)
        return recorder

    def instead_of(self, first: Recorder, plan: Plan) -> Recorder:
        """Delete the record of the first run under --out, and begin another in its place."""
        first.release()
        for file in first.folder.glob(f"{RECORD_FILE}*"):
            file.unlink(missing_ok=True)
        return self.new(plan)

    def _last_numbered(self) -> Recorder | None:
        runs = numbered_runs(self.path)
        try:
            last = Recorder.reopen(runs[-1], self.plan) if runs else None
        except CellpriceError:
            return None  # a damaged record stays as it is, and must not block new runs
        if last and last.stored.resume.finished:
            last.release()
            return None
        return last

    def _last_beside(self) -> Recorder | None:
        folder = self.path
        if not (folder / RECORD_FILE).exists():
            return None
        while recorder := Recorder.reopen(folder, self.plan):
            if recorder.stored.resume.successor is None:
                return recorder
            folder = folder.with_name(recorder.stored.resume.successor)
            recorder.release()
        raise InputError(f"{folder} holds a run of another plan, and nothing is overwritten")


def numbered_runs(runs: Path) -> list[Path]:
    """The runs that a console made in this folder, oldest first."""
    return [folder for _, folder in _numbered(runs) if (folder / RECORD_FILE).is_file()]


def next_numbered(runs: Path, plan: Plan) -> Path:
    number = max((number for number, _ in _numbered(runs)), default=0) + 1
    name, method = (station_names([each])[0] for each in (plan.name, plan.method.split(":")[-1]))
    return _create(runs / f"{number:04d}-{name}-{method}")


def next_beside(out: Path) -> Path:
    """``out`` itself for the first run, and then out-2, out-3 and so on."""
    if not (out / RECORD_FILE).exists():
        return _create(out, exist_ok=True)
    siblings = (out.with_name(f"{out.name}-{copy}") for copy in itertools.count(2))
    return _create(next(folder for folder in siblings if not folder.exists()))


def prune(runs: Path, most_bytes: int = MAX_EARLIER_BYTES) -> None:
    """The newest run and the one before it are always kept."""
    earlier = numbered_runs(runs)[:-1]
    sizes = [_size(folder) for folder in earlier]
    for index, folder in enumerate(earlier[:-1]):
        if sum(sizes[index:]) > most_bytes:
            log.warning("deleting the oldest run, %s, to bound disk use", folder.name)
            shutil.rmtree(folder, ignore_errors=True)


def _numbered(runs: Path) -> list[tuple[int, Path]]:
    matches = ((_NUMBERED.fullmatch(folder.name), folder) for folder in runs.glob("*"))
    return sorted((int(match[1]), folder) for match, folder in matches if match)


def _create(folder: Path, *, exist_ok: bool = False) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=exist_ok)
    except OSError as error:
        raise CellpriceError(f"cannot make the folder {folder}: {error.strerror}") from None
    return folder


def _size(folder: Path) -> int:
    total = 0
    for file in folder.iterdir():
        with contextlib.suppress(OSError):
            total += file.stat().st_size
    return total
