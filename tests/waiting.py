"""Waiting on a condition, for tests of things that run in real time."""

import asyncio
import time

import httpx


def until(condition, timeout_s=60.0, poll_s=0.05):
    """The first true value of ``condition``, which may call a service that is not up yet."""
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        try:
            if value := condition():
                return value
        except httpx.TransportError:
            pass
        time.sleep(poll_s)
    raise AssertionError(f"still false after {timeout_s} s: {condition}")


async def eventually(condition, timeout_s=30.0):
    async with asyncio.timeout(timeout_s):
        while not (value := condition()):
            await asyncio.sleep(0.005)
    return value
