"""A short form of scripts/bench/packet_loss.py."""

import numpy as np
import pytest

from rig.comparison import Case, agree, run
from rig.hosts import require_rig

pytestmark = pytest.mark.rig


def test_the_fault_makes_stations_as_stale_as_the_kernel_does(tmp_path):
    """So short a run shows too few long stalls for a 95th percentile, so the 75th stands in."""
    require_rig()
    case = Case(loss=0.05, round_trip_ms=60, connections=1)
    outcomes = [
        run(case, source, tmp_path / source, copies=2, duration_s=14, seed=1)
        for source in ("kernel", "fault")
    ]
    for level in (0.5, 0.75):
        kernel_ms, fault_ms = (np.nanquantile(each.staleness_ms, level) for each in outcomes)
        assert agree(kernel_ms, fault_ms)
    assert kernel_ms > 1.5 * case.round_trip_ms
