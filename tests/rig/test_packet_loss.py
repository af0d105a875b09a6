"""A short form of scripts/bench/packet_loss.py."""

import numpy as np
import pytest

from rig.comparison import Case, agree, run
from rig.hosts import require_rig

pytestmark = [pytest.mark.rig, pytest.mark.alone]

LEVELS = (0.5, 0.75, 0.95)


def test_the_fault_makes_stations_as_stale_as_the_kernel_does(tmp_path):
    """The 95th percentile rests on a few long stalls, so the runs are long. They cannot be
    slowed, since the kernel's timers cannot."""
    require_rig()
    case = Case(loss=0.05, round_trip_ms=60, connections=1)
    outcomes = [
        run(case, source, tmp_path / source, copies=2, duration_s=75, seed=1)
        for source in ("kernel", "fault")
    ]
    kernel_ms, fault_ms = (np.nanquantile(each.staleness_ms, LEVELS) for each in outcomes)
    late_shares = [each.late_share for each in outcomes]
    assert all(map(agree, kernel_ms, fault_ms)), (kernel_ms, fault_ms, late_shares)
    assert kernel_ms[LEVELS.index(0.75)] > 1.5 * case.round_trip_ms
