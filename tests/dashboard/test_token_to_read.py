"""The page in Chromium, when reading needs the token."""

import httpx
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_the_token_is_given_once_for_reading_changing_and_downloading(browser, launch, monkeypatch):
    monkeypatch.setenv("CELLPRICE_TOKEN", "open: sesame")
    monkeypatch.setenv("CELLPRICE_TOKEN_TO_READ", "1")
    run = launch()
    assert httpx.get(run.url, trust_env=False).status_code == 401
    with browser.new_context(http_credentials={"username": "", "password": "open: sesame"}) as user:
        user.set_default_timeout(120_000)
        page = user.new_page()
        page.goto(run.url)
        page.get_by_role("button", name="Link s2").locator("rect").click()
        page.get_by_role("radio", name="Partition").check()
        page.get_by_role("button", name="Add partition").click()
        expect(page.locator("#fault-list")).to_contain_text("partition --cell s2")
        with page.expect_download() as download:
            page.locator("a[href*='prices.csv']").first.click()
        assert download.value.path().read_text(encoding="utf-8").startswith("time_s")
