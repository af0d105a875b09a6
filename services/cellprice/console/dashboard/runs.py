"""The runs that the page can show: the folders with a record, beside the present run's."""

import contextlib
import os
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException

from cellprice.analysis.exports import exported
from cellprice.errors import InputError
from cellprice.record.format import RECORD_FILE
from cellprice.record.reader import Record

_MOST_LISTED = 50


def find_run(runs: Path, name: str) -> Path:
    """A request chooses among the folders, and never gives a path."""
    for folder in _folders(runs):
        if folder.name == name:
            return folder
    raise HTTPException(404, f"there is no run {name[:80]!r}")


def list_runs(runs: Path, present: Path) -> list[dict[str, Any]]:
    listed = []
    for folder in dict.fromkeys([present, *_folders(runs)[:_MOST_LISTED]]):
        with contextlib.suppress(InputError), Record(folder) as record:
            listed.append(
                {
                    "id": folder.name,
                    "present": folder == present,
                    "name": record.plan.name,
                    "kind": record.plan.kind,
                    "downloads": exported(record.plan.kind),
                    "method": record.plan.method,
                    "slower": record.plan.slower,
                    "started": record.started_at,
                    "length_s": record.length_s,
                }
            )
    return listed


def _folders(runs: Path) -> list[Path]:
    """Newest first. Those of other users are theirs to show."""
    owner, dated = os.getuid(), []
    with contextlib.suppress(OSError):
        for folder in runs.iterdir():
            with contextlib.suppress(OSError):
                status = (folder / RECORD_FILE).stat()
                if status.st_uid == owner:
                    dated.append((status.st_mtime, folder))
    return [folder for _, folder in sorted(dated, reverse=True)]
