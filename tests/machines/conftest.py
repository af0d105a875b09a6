import contextlib

import pytest

from console.bench import Bench

SLOW_SLOTS = ("--set=slot=5ms", "--set=report_every=50ms")


@pytest.fixture
def centre(tmp_path):
    """Starts a console and a proxy, for real stations to join."""
    with contextlib.ExitStack() as stack:
        yield lambda *options, **keys: stack.enter_context(
            Bench(tmp_path, *SLOW_SLOTS, *options, **keys)
        )
