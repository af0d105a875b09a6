"""What this process costs."""

import sys
from pathlib import Path


def resident_mb() -> float:
    """Resident memory now or, on systems without /proc, at its peak."""
    import resource  # Windows has none

    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * resource.getpagesize() / 1e6
    except OSError:
        unit = 1 if sys.platform == "darwin" else 1024
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
