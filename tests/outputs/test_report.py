"""The page, in a real headless Chromium."""

import shutil

import pytest

import darkfigure
from darkfigure.text import readable
from support import FILES

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def browser(lacking):
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        lacking("needs Chromium on the PATH")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=[*QUIET, "--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.fixture
def show(browser):
    """Opens a folder's report. The test fails if the page logs anything or asks for anything."""
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("request", lambda request: request.url.endswith("/report.html") or trouble.append(request.url))

    def open_page(folder, width=1200):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("body[data-shown]")
        return page

    yield open_page
    page.close()
    assert not trouble


def choose(page, text):
    page.fill("#search", text)
    assert page.locator("#regions tbody tr").count() == 1
    page.click("#regions tbody button")
    page.wait_for_selector("body[data-shown]")


def names(page):
    return page.locator("#regions tbody td.name").all_text_contents()


def test_search_sort_and_choose(show, tmp_path):
    result = darkfigure.estimate(out=tmp_path, draws=50, quiet=True)
    page, rows = show(tmp_path), result.latest.filter(method="combined").sort("reported", descending=True)
    assert "SIMULATED" in page.inner_text("header")
    assert names(page) == rows["region"].to_list()
    assert page.locator("#figures figure svg").count() == 11
    page.click("#regions th.name")
    assert names(page) == sorted(rows["region"])
    before = page.inner_html("#figure-rt .mark-line >> nth=0")
    choose(page, rows["region"][-1].lower())
    assert page.inner_text("#region-name") == rows["region"][-1]
    assert readable(rows["infections"][-1]) in page.inner_text("#region-answer").replace("\xa0", " ")
    assert page.inner_html("#figure-rt .mark-line >> nth=0") != before
    assert show(tmp_path, width=360).evaluate("document.documentElement.scrollWidth") <= 360


def test_names_stay_text_and_statuses_are_explained(show, tmp_path):
    darkfigure.estimate([FILES / "hostile-names.csv", FILES / "empty-region.csv"], out=tmp_path)
    page = show(tmp_path)
    assert {"</script><b>North</b>", "=1+1/../South"} < set(names(page))
    choose(page, "<b>")
    assert page.locator("#regions b, #region-name b").count() == 0
    choose(page, "Quiet")
    assert "too few cases" in page.inner_text("#findings")


def test_a_large_run_says_what_it_left_out(show, cli, world, tmp_path, monkeypatch):
    darkfigure.estimate(world, out=tmp_path, draws=0, report=False)
    monkeypatch.setattr("darkfigure.outputs.report.LISTED_REGIONS", 8)
    monkeypatch.setattr("darkfigure.outputs.report.DRAWN_DAYS", 1000)
    cli("report", tmp_path)
    page = show(tmp_path)
    assert "Of 12 regions, the table lists the 8 with most cases, and 3 have charts" in page.inner_text("header")
    choose(page, names(page)[-1])
    assert "left out" in page.inner_text("#figures")


def test_a_sweep_ranks_its_assumptions(show, world, tmp_path):
    darkfigure.sweep(world, {"deaths.ifr": [0.004, 0.01], "rt.mean": [5, 7]}, out=tmp_path, draws=0)
    page = show(tmp_path)
    assert page.locator("figure svg").count() == 3
    assert page.inner_text("#regions td.status >> nth=0") == "deaths.ifr"
    page.select_option("#method", "depletion_panel")
    page.wait_for_selector("body[data-shown]")
    assert page.inner_text("#regions td.status >> nth=0") == "rt.mean"
