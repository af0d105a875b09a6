"""A mistake on another machine is shown on the page, as text."""

import httpx
import pytest
from playwright.sync_api import expect

from waiting import until

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_second_cell_of_one_name_is_named(launch, page):
    run = launch(overrides=["hosts=1"])
    page.goto(run.url)
    expect(page.locator("#run-name")).to_have_text("paper")
    twin = {"station": "host-1", "run": None, "incarnation": 1, "phase": "starting"}
    notices = page.locator("#problems .notice")

    def shown():
        url = f"{run.url}/station/check-in"
        httpx.post(url, json=twin | {"machine": MARKUP}, trust_env=False, verify=False)
        return notices.all_inner_texts()

    (text,) = until(shown, poll_s=0.25)
    assert text.startswith("two processes are named host-1") and MARKUP in text
    expect(notices).to_have_count(0)
