import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

from chromium import NOT_FOUND, SITE, find_chromium

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if "site" in getattr(item, "fixturenames", ()):
        item.add_marker("built_book")


def cannot_run(reason):
    (pytest.fail if os.environ.get("EPIBOOK_NO_SKIPS") else pytest.skip)(reason)


@pytest.fixture(name="cannot_run", scope="session")
def cannot_run_fixture():
    return cannot_run


@pytest.fixture
def case_files():
    """The folder that holds the pinned series, and samples of the other public layouts."""
    folder = Path(os.environ.get("EPIBOOK_CASES") or SITE).parent
    # They are not downloaded, so unlike the series they may be missing under .ci/run too.
    if not (folder / "jhu-wide-sample.csv").exists():
        pytest.skip("The samples of real case files are not beside the file in EPIBOOK_CASES.")
    return folder


@pytest.fixture
def umask():
    """Sets the umask for one test."""
    if os.name == "nt":
        pytest.skip("Windows has no modes of files.")
    before = os.umask(0o022)
    yield os.umask
    os.umask(before)


@pytest.fixture
def site():
    if not SITE.exists():
        cannot_run("The book is not built: run `make book` first.")
    return SITE


# Playwright keeps an event loop running, so it must end before other tests start kernels.
@pytest.fixture(scope="module")
def browser():
    if not (program := find_chromium()):
        cannot_run(NOT_FOUND)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def phone(browser):
    """A narrow page with no network. An outside request or a script error fails the test."""
    with browser.new_context(viewport={"width": 400, "height": 800}, offline=True) as context:
        page, faults = context.new_page(), []
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.on("requestfailed", lambda request: faults.append(request.url))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        yield page
        assert not faults
