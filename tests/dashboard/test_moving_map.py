"""Users move on the map, live and in the report."""

import pytest
from playwright.sync_api import expect

from cellprice.wire.telemetry import SAMPLE_S

pytestmark = pytest.mark.browser

DRIVER = """each => {
  const trace = each.chart.shown.find(({ labels }) => labels?.[0]?.startsWith("m1"));
  return [trace.x[0], trace.y[0]];
}"""


def test_the_map_follows_a_live_run_and_the_reports_slider(page, launch, tmp_path):
    url = launch("streets", ["outage.window_slots=200"]).url
    page.goto(url)
    plot = page.locator(".plot.tall")
    plot.scroll_into_view_if_needed()
    moment = plot.locator("output")
    expect(moment).to_contain_text(" s")
    first = plot.evaluate(DRIVER)
    expect(moment).not_to_have_text(moment.text_content())
    assert plot.evaluate(DRIVER) != first
    expect(page.get_by_role("slider")).to_have_count(0)

    (tmp_path / "report.html").write_bytes(page.request.get(f"{url}/api/report.html").body())
    page.goto((tmp_path / "report.html").as_uri())
    expect(moment).to_have_text("0.0 s")
    first = plot.evaluate(DRIVER)
    slider = page.get_by_role("slider", name="Time")
    last = slider.get_attribute("max")
    slider.fill(last)
    # Frames are one sample apart, or several if the run had grown long.
    samples = round(float(moment.text_content().split()[0]) / int(last) / SAMPLE_S)
    slider.fill("20")
    expect(moment).to_have_text(f"{samples * 20 * SAMPLE_S:.1f} s")
    assert plot.evaluate(DRIVER) != first
