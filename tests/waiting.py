"""Waiting on a condition, for tests of things that run in real time."""

import asyncio
import time

import httpx

_LONGEST_PAUSE_S = 0.25


def until(condition, timeout_s=60.0, poll_s=0.05):
    """The first true value of ``condition``, which may call a service that is not up yet. Asking
    costs that service time, so it is asked less often as the wait grows."""
    began = time.monotonic()
    while (waited_s := time.monotonic() - began) < timeout_s:
        try:
            if value := condition():
                return value
        except httpx.TransportError:
            pass
        time.sleep(max(poll_s, min(waited_s / 10, _LONGEST_PAUSE_S)))
    raise AssertionError(f"still false after {timeout_s} s: {condition}")


async def eventually(condition, timeout_s=30.0):
    async with asyncio.timeout(timeout_s):
        while not (value := condition()):
            await asyncio.sleep(0.005)
    return value
