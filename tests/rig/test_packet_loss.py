"""A short form of scripts/bench/packet_loss.py."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from rig.comparison import Case, agree, make_record, outcome_in
from rig.hosts import require_rig

pytestmark = pytest.mark.rig

LEVELS = (0.5, 0.75, 0.95)
MOST_RUNS = 3


def test_the_fault_makes_stations_as_stale_as_the_kernel_does(tmp_path):
    """The 95th percentile rests on a few long stalls, so the runs are long. As in the manual, a
    doubt is settled by more runs, and all are counted. It needs an idle machine, since
    load delays the proxy's TCP and not the kernel's."""
    require_rig()
    case = Case(loss=0.05, round_trip_ms=60, connections=1)
    runs = {"kernel": [], "fault": []}
    for seed in range(1, MOST_RUNS + 1):
        folders = [tmp_path / f"{source}-{seed}" for source in runs]
        make = partial(make_record, case, copies=2, duration_s=75, seed=seed)
        with ThreadPoolExecutor() as threads:
            list(threads.map(make, runs, folders))
        for outcomes, folder in zip(runs.values(), folders, strict=True):
            outcomes.append(outcome_in(folder))
        kernel_ms, fault_ms = map(quantiles_ms, runs.values())
        if agreed := all(map(agree, kernel_ms, fault_ms)):
            break
    assert agreed, (kernel_ms, fault_ms, [each.late_share for each in runs["fault"]])
    assert kernel_ms[LEVELS.index(0.75)] > 1.5 * case.round_trip_ms


def quantiles_ms(outcomes):
    return np.nanquantile(np.concatenate([each.staleness_ms for each in outcomes]), LEVELS)
