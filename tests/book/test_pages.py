"""The built pages, opened from file:// in Chromium with no network."""

import functools
from pathlib import Path
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import pandas as pd
import pytest
from playwright.sync_api import expect

from chromium import SITE
from pin_verdicts import as_line, current_verdicts
from refresh import BOOK, book_notebooks

SOURCES = [
    *book_notebooks(),
    *(p for p in BOOK.rglob("*.md") if ".ipynb_checkpoints" not in p.parts),
]
PAGES = sorted(path.relative_to(BOOK.parent).with_suffix(".html").as_posix() for path in SOURCES)
SCOREBOARD = (SITE / "book/synthesis/scoreboard.html").as_uri()


def downloaded_claims(page):
    address = page.locator("article a.download").evaluate("link => link.href")
    path = url2pathname(urlparse(address).path)
    return pd.read_csv(path, encoding="utf-8-sig", keep_default_na=False)


@functools.cache
def read_page(path):
    return Path(url2pathname(path)).read_text("utf-8")


@pytest.fixture(autouse=True)
def built(site):
    """Every test here reads the built book."""


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_without_a_network(phone, name):
    phone.goto((SITE / name).as_uri())
    phone.evaluate("window.MathJax?.startup?.promise")
    assert phone.locator("script[src*='explorer.js']").count() == 1
    assert phone.locator("article .math:not(:has(mjx-container)), mjx-merror").count() == 0
    # Code may rightly hold LaTeX.
    phone.add_style_tag(content=".cell_input, code.literal { display: none !important }")
    words = phone.locator("article.bd-article").inner_text()
    assert not [mark for mark in ("\\frac", "\\(", "\\mathcal", "$$", "```") if mark in words]
    assert phone.evaluate("document.documentElement.scrollWidth") <= 400
    for link in map(
        urlparse, phone.eval_on_selector_all("article a[href]", "all => all.map(a => a.href)")
    ):
        if link.scheme == "file":
            target = read_page(link.path)
            assert not link.fragment or f'id="{unquote(link.fragment)}"' in target


def test_the_sidebar_button_opens_the_contents(phone):
    phone.goto((SITE / "book/intro.html").as_uri())
    chapter = phone.locator(".bd-links a[href$='flows.html']")
    expect(chapter).not_to_be_in_viewport()
    phone.locator(".primary-toggle:visible").click()
    expect(chapter).to_be_in_viewport()


def test_solutions_start_folded(phone):
    phone.goto((SITE / "book/papers/quarantine.html").as_uri())
    assert phone.locator(".exercise").count() >= 5
    expect(phone.locator(".solution.toggle-hidden")).to_have_count(
        phone.locator(".exercise").count()
    )


def test_the_scoreboard_links_every_claim_and_cause_to_a_section_and_offers_a_csv(phone):
    phone.goto(SCOREBOARD)
    claims = downloaded_claims(phone)
    judged = ["verdict", "cause", "weight"]
    assert list(claims) == ["paper", "where", "claim", "printed", "computed", *judged]
    rows = claims[["paper", "where", "claim", *judged]].apply(as_line, axis=1)
    assert sorted(rows) == sorted(current_verdicts())
    assert phone.locator(".tag_claims td a[href*='.html#']").count() == len(claims)
    causes = claims[claims["cause"] != ""].drop_duplicates(["paper", "cause"])
    assert phone.locator(".tag_causes a[href*='.html#']").count() == len(causes)


def test_the_scoreboards_filters_and_search_work_offline(phone):
    phone.goto(SCOREBOARD)
    claims, shown = downloaded_claims(phone), phone.locator(".tag_claims tbody tr:not([hidden])")
    form = phone.locator(".claim-filters")

    def expect_rows(count):
        expect(shown).to_have_count(count)
        expect(form.get_by_role("status")).to_have_text(f"Showing {count} of {len(claims)} claims.")

    chosen = claims
    for column, value in [("paper", "quarantine"), ("verdict", "differs"), ("weight", "misprint")]:
        form.get_by_label(column).select_option(value)
        chosen = chosen[chosen[column] == value]
        assert 0 < len(chosen) < len(claims)
        expect_rows(len(chosen))
    form.get_by_role("button", name="Clear").click()
    expect_rows(len(claims))

    form.get_by_label("search").fill("ISOLATION r0 1.57")
    expect(shown).to_have_count(1)
    expect(shown).to_contain_text("R₀ at Table 1")
    assert phone.locator(".tag_claims tbody tr:visible").count() == 1
    form.get_by_label("search").fill("<no such claim>")
    expect_rows(0)


def test_search_finds_a_chapter(phone):
    phone.goto((SITE / "search.html").as_uri() + "?q=backward+bifurcation")
    expect(phone.locator("ul.search a", has_text="Quarantine").first).to_be_visible()
