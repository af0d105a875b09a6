"""Real Chromium, and real networks to point it at."""

import contextlib
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from cellprice.building.load import load_scenario
from cellprice.building.plan import make_plan
from cellprice.launch.processes import LocalRun
from cellprice.service.access import bearer, token_from_environment
from clients import get
from waiting import until

PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def browser():
    """Per module, because Playwright keeps an event loop running that async tests would meet."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        reason = "Chromium is not installed (apt install chromium)"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def errors():
    """What the browser's console has reported. A test removes those that it brings about."""
    reported = []
    yield reported
    assert reported == []


@pytest.fixture
def page(browser, errors, launch):
    """It asks for ``launch`` so as to close before the network stops."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page


@pytest.fixture
def launch(tmp_path):
    """Starts a scenario as local processes, on slots slow enough for a busy machine."""
    with contextlib.ExitStack() as stack:

        def start(scenario="paper", overrides=(), **options):
            slow = ["slot=5ms", "report_every=50ms", *overrides]
            plan = make_plan(load_scenario(scenario, overrides=slow, duration="1h", **options))
            run = stack.enter_context(LocalRun(plan, tmp_path / "runs" / "first"))
            signed = bearer(token_from_environment())
            until(lambda: get(f"{run.url}/state", headers=signed).json()["phase"] == "running", 120)
            return run

        yield start
