"""The page in Chromium, on a live network."""

import contextlib
import os
import re
import signal

import pytest
from playwright.sync_api import expect

from cellprice.report.results import write_results
from made_records import make_record
from waiting import until

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)>"
MARKUP_SCENARIO = f"""
name = "<b>bold"
[pricing]
power_cost = 0.1
total_min = 0.9
total_max = 20.0
[[users]]
name = "<i>user &amp; co"
margin_db = -3.0
[[cells]]
name = "{MARKUP}"
links = [{{ user = "<i>user &amp; co", cross_gain = 3.0, own_gain = 3.0 }}]
"""


def button(page, name):
    return page.get_by_role("button", name=name)


def chart(page, title):
    figure = page.locator("figure", has=page.get_by_role("heading", name=title, exact=True))
    figure.evaluate("figure => figure.scrollIntoView()")  # the page may replace it at any moment
    return figure


def wait_for_plot(page, title, condition):
    """Until ``condition``, JavaScript about the figure that is drawn as ``plot``, holds."""
    plot = chart(page, title).locator(".plot")
    plot.wait_for()
    for _ in range(600):
        if plot.evaluate(f"({{chart: {{figure: plot}}}}) => plot && ({condition})"):
            return
        page.wait_for_timeout(200)
    pytest.fail(f"{title}: never {condition}")


def test_break_the_network_by_clicking_and_see_it_recover(page, launch):
    page.goto(launch(method="robust").url)
    link = button(page, "Link s2")
    verdict = page.get_by_role("region", name="Verdict")
    quick, slow = re.compile(r"s2: [\d.]{1,3} ms"), re.compile(r"s2: [6-9]\d\d ms")
    expect(link).to_contain_text(quick)
    expect(link).not_to_contain_text(slow)

    link.locator("rect").click()
    page.get_by_role("radio", name="Latency").check()
    page.get_by_label("Latency, one way").fill("300")
    button(page, "Add latency").click()
    expect(page.locator("#fault-list")).to_contain_text(
        "cellprice fault add latency 300ms --cell s2"
    )
    expect(link).to_contain_text(slow)
    expect(button(page, "Link s1")).not_to_contain_text(re.compile(r"[6-9]\d\d ms"))
    measured = "plot.traces.find(line => line.name == 's2').y"
    wait_for_plot(page, "Delay", f"{measured}.some(ms => ms >= 590) && plot.marks.length")

    page.get_by_role("radio", name="Partition").check()
    button(page, "Add partition").click()
    expect(verdict.get_by_role("status")).to_have_text("cell lost")
    expect(verdict.locator(".headline")).to_contain_text("s2")
    expect(page.get_by_role("img", name="s2: lost")).to_be_visible()
    last_phase = page.get_by_role("region", name="Phases").locator("tbody tr").last
    expect(last_phase).to_contain_text(re.compile("partition on s2.*cell lost"))

    page.get_by_role("button", name=re.compile("Clear .*partition")).click()
    expect(page.get_by_role("img", name="s2: running")).to_be_visible()
    expect(verdict.get_by_role("status")).not_to_have_text("cell lost")
    expect(link).to_contain_text(slow)
    button(page, "Clear this link").click()
    expect(page.locator("#fault-list")).not_to_contain_text("300ms")
    expect(link).not_to_contain_text(slow)
    expect(link).to_contain_text(quick)
    wait_for_plot(
        page, "Revenue", "Math.abs(plot.traces[0].y.findLast(Boolean) / 2.3075 - 1) < 0.1"
    )


def test_margin_history_new_run_overlay_and_downloads(page, launch, errors):
    run = launch()
    page.goto(run.url)
    page.get_by_label("Margin (dB)").fill("4")
    button(page, "Set margin").click()
    optimum = "plot.traces.find(line => line.name == 'optimum')?.y"
    both_optima = f"{optimum}?.some(y => y > 3) && {optimum}.some(y => y && y < 2.31)"
    wait_for_plot(page, "Revenue", both_optima)

    assert errors == []
    while not page.get_by_role("alert").is_visible():  # one restart can fall between two polls
        with contextlib.suppress(ProcessLookupError):
            os.kill(run.pids()["console"], signal.SIGKILL)
        page.wait_for_timeout(300)
    expect(page.get_by_role("alert")).to_be_hidden()
    errors[:] = [error for error in errors if "net::ERR_" not in error]
    page.reload()
    wait_for_plot(page, "Revenue", both_optima)

    page.get_by_label("Method").select_option("naive")
    page.get_by_label("Times slower").fill("1.5")
    button(page, "Start a new run").click()
    expect(page.locator("#run-status")).to_contain_text("method naive · slowed 1.5×, running")
    button(page, "Overlay first").click()
    expect(page.locator("#charts")).to_contain_text("Each run against its own optimum")
    legend = chart(page, "Revenue").locator(".legend")
    expect(legend).to_contain_text("naive")
    expect(legend).to_contain_text("assp")

    for name, begins in (("Report", "<!doctype html>"), ("Prices CSV", "time_s,cell,user,price")):
        with page.expect_download() as download:
            page.get_by_role("navigation").get_by_role("link", name=name).click()
        assert download.value.path().read_text(encoding="utf-8").startswith(begins)


def test_an_overloaded_run_is_offered_a_slower_one(page, launch):
    page.goto(launch(overrides=["slot=1us", "hosts=1"]).url)
    page.get_by_role("button", name="Start again").click()
    expect(page.locator("#run-status")).to_contain_text("slowed")


def test_token_keyboard_phone_and_names_with_markup(page, launch, errors, tmp_path, monkeypatch):
    monkeypatch.setenv("CELLPRICE_TOKEN", "open sesame")
    scenario = tmp_path / "markup.toml"
    scenario.write_text(MARKUP_SCENARIO, encoding="utf-8")
    run = launch(str(scenario))
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    page.goto(run.url)
    expect(page.get_by_role("heading", level=1)).to_have_text("cellprice <b>bold")

    link = button(page, f"Link {MARKUP}")
    link.wait_for()
    while not link.evaluate("link => link == document.activeElement"):
        page.keyboard.press("Tab")
    for key in ("Enter", "ArrowRight", "Tab", "Enter"):  # this link, latency, its value, add it
        page.keyboard.press(key)
    for token, hint in (("wrong", "CELLPRICE_TOKEN"), ("open sesame", "was refused")):
        expect(page.get_by_role("dialog")).to_contain_text(hint)
        page.keyboard.type(token)
        page.keyboard.press("Enter")
    expect(page.locator("#fault-list code")).to_contain_text(f"--cell '{MARKUP}'")
    assert [error.count("401") for error in errors] == [1, 1]
    errors.clear()

    expect(chart(page, "Prices").locator(".legend button")).to_have_text(
        f"{MARKUP}/<i>user &amp; co"
    )
    assert page.locator("img, i").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert all(url.startswith(run.url) for url in asked)


def test_a_report_is_small_and_has_a_map_values_under_the_pointer_and_zoom(
    page, cellprice, tmp_path
):
    cellprice("new", "--cells=12", "--users=4", "--out", tmp_path / "city.toml")
    cellprice(
        "run", tmp_path / "city.toml", "--simulate", "--duration=30s", "--out", tmp_path / "run"
    )
    report = tmp_path / "run/report.html"
    assert report.stat().st_size < 1.5e6
    page.goto(report.as_uri())
    wait_for_plot(page, "Map", "plot.traces.flatMap(each => each.labels).length == 17")
    figure = chart(page, "Multipliers")
    canvas, shown = figure.locator("canvas"), "each => each.chart.scales.across"
    canvas.hover(position={"x": 200, "y": 50})
    expect(figure.locator(".tip")).to_contain_text(re.compile(r"Time \(s\) [\d.]+m1: \d"))
    canvas.drag_to(canvas, source_position={"x": 150, "y": 50}, target_position={"x": 250, "y": 50})
    span = figure.locator(".plot").evaluate(shown)
    assert 0 < span["low"] < span["high"] < 20
    canvas.dblclick()
    assert figure.locator(".plot").evaluate(shown)["high"] == 30
    figure.get_by_role("button", name="m1").click()
    assert figure.locator(".plot").evaluate("each => each.chart.shown.length") == 3


def test_a_long_verdict_is_whole_and_printing_draws_every_chart(page, launch):
    def with_long_notes(route):
        view = route.fetch().json()
        view["verdict"]["notes"] = ["A note that goes on and on. " * 12] * 4
        route.fulfill(json=view)

    page.set_viewport_size({"width": 1200, "height": 400})
    page.goto(launch(overrides=["hosts=1"]).url)
    chart_count = page.locator(".plot").count
    until(chart_count)
    expect(page.locator("#faults")).to_be_visible()
    below = "side => side.offsetTop - document.getElementById('verdict').offsetTop"
    controls = page.locator(".side").evaluate(below)
    page.route("**/api/view*", with_long_notes)
    expect(page.locator("#verdict li")).to_have_count(4)
    assert page.locator(".side").evaluate(below) == controls
    assert page.locator("#verdict > div").evaluate("box => box.scrollHeight <= box.clientHeight")
    page.unroute_all(behavior="ignoreErrors")

    drawn = "plots => plots.filter(({chart}) => chart.scales).length"
    assert page.locator(".plot").evaluate_all(drawn) < chart_count()
    page.pdf()
    assert page.locator(".plot").evaluate_all(drawn) == chart_count()


def test_a_click_on_a_link_survives_a_slow_console_and_the_offer_of_a_slower_run(page, launch):
    held = []
    page.route("**/api/fault-forms", lambda route: held.append(route))
    page.goto(launch(overrides=["hosts=1"]).url)
    button(page, "Link s2").locator("rect").click()
    until(lambda: page.wait_for_timeout(10) or held)
    held[0].continue_()
    expect(page.locator("#faults-title")).to_have_text("Break link s2")

    without, with_offer = page.locator("#overloaded").evaluate(
        """offer => [true, false].map(hidden => {
            offer.hidden = hidden;
            return document.querySelector(".side").offsetTop;
        })"""
    )
    assert with_offer == without


def test_a_paint_that_fails_spoils_no_later_one(page, tmp_path):
    write_results(make_record(tmp_path))
    page.goto((tmp_path / "report.html").as_uri())
    before, error, after = page.locator(".plot").first.evaluate(
        """({chart}) => {
            const picture = () => (chart.draw(), chart.canvas.toDataURL());
            const [before, marks] = [picture(), chart.figure.marks];
            let error;
            chart.figure.marks = null;
            try { chart.draw(); } catch (caught) { error = caught.name; }
            chart.figure.marks = marks;
            return [before, error, picture()];
        }"""
    )
    assert error == "TypeError"
    assert after == before
