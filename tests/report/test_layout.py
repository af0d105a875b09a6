import json
import math
import re
import subprocess
import sys

from cellprice.report import style
from cellprice.report.layout import Banner, Section, Table, Tile, render_page
from cellprice.report.marks import Mark, mark_time_axis

MARKUP = "</script><img src=x onerror=alert(1)>"


def test_text_stays_text_wherever_it_goes():
    chart = style.figure(MARKUP, [style.line(MARKUP, [0], [1])], MARKUP, MARKUP, caption=MARKUP)
    mark_time_axis(chart, [Mark(0, 1, MARKUP)], 0, 1)
    section = Section(MARKUP, MARKUP, [chart], Table([MARKUP], [[MARKUP]]))
    banner, tile = Banner(MARKUP, MARKUP, [MARKUP]), Tile(MARKUP, MARKUP, MARKUP)
    page = render_page(MARKUP, [section], subtitle=MARKUP, banner=banner, tiles=[tile])
    assert "<img src=x" not in page
    (embedded,) = json.loads(re.search(r'id="figures">(.*?)</script>', page)[1])
    assert embedded["title"] == MARKUP
    assert embedded["traces"][0]["name"] == embedded["marks"][0]["label"] == MARKUP


def test_a_page_without_charts_carries_no_script():
    page = render_page("t", [Section("h", table=Table(["a"], [[1.23456], [None], [math.nan]]))])
    assert len(page) < 20_000
    assert re.findall(r'<td class="number">(.*?)<', page) == ["1.235", "–", "–"]


def test_numbers_keep_physical_magnitudes_and_gaps():
    assert style.numbers([1.23456789e-11, math.nan, math.inf]) == [1.2346e-11, None, None]


def test_the_dashboard_adds_no_heavy_import_to_the_consoles_start():
    code = "import sys, cellprice.console.dashboard; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy"} & set(loaded)
