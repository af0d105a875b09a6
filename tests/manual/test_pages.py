"""What the pages point to exists."""

import re

import pytest

from cellprice.building.load import load_scenario
from manual.pages import PAGES, ROOT, WALKTHROUGH, blocks


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = []
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        if not file.exists() or (anchor and anchor not in anchors(file)):
            broken.append(target)
    assert broken == []


@pytest.mark.parametrize(
    ("page", "example"),
    [
        (WALKTHROUGH, "half_each.py"),
        (ROOT / "docs/methods.md", "pi_controller.py"),
        (ROOT / "docs/channels.md", "blockage.py"),
    ],
)
def test_the_code_that_a_page_shows_is_the_examples(page, example):
    (shown,) = blocks(page, "python")
    code = (ROOT / "examples" / example).read_text("utf-8")
    assert (
        re.sub(r"  # .*", "", shown).split()
        == re.sub(r'""".*?"""|  # [^\n]*', "", code, flags=re.S).split()
    )


def test_margins_are_set_for_users_that_exist():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    named = set(re.findall(r"cellprice margin (\w+)", text))
    assert named
    assert named <= {user.name for user in load_scenario("paper").users}
