"""The command line, as a process of its own."""

import contextlib
import subprocess
import sys
from pathlib import Path

from forks import programs

COMMAND = [sys.executable, "-m", "cellprice"]


def cellprice(*words, status=0, **options):
    """What it printed."""
    done = programs.run([*COMMAND, *words], **options)
    printed = done.stdout + done.stderr
    assert done.returncode == status, printed
    assert "Traceback" not in printed
    return printed


@contextlib.contextmanager
def started(*words):
    with programs.start(
        [*COMMAND, *words], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def processes_using(folder):
    """The ids of the processes whose command line names ``folder``."""
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            if bytes(folder) in path.read_bytes():
                found.append(int(path.parent.name))
    return found
