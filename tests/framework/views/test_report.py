"""The report, in headless Chromium."""

import shutil

import numpy as np
import pandas as pd
import pytest

import ergoq
from ergoq.views import write_report

MARKUP = "</script><img src=x onerror=alert(1)><b>$x^$"
IDLE = "body[aria-busy=false]"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        )


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report, and afterwards sees that nothing went wrong or out."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request.url),
    )

    def opened(result):
        write_report(result, tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector(IDLE)
        for button in page.locator("#layers button").all():
            button.click()
            page.wait_for_selector(IDLE)
        return page

    yield opened
    page.close()
    assert faults == []


def colours(page, plot):
    return page.evaluate(
        f"document.getElementById('{plot}').data.map(trace => trace.marker?.color ?? trace.color)"
    )


def test_the_answer_comes_first_and_the_controls_work(opened, saved):
    page = opened(saved("duffing"))
    assert page.inner_text("h1") == "3 structures"
    assert set(colours(page, "portrait")) == set(colours(page, "quotient"))
    titles = page.locator("h2, h3").all_inner_texts()
    assert {"Spectrum", "Skeleton", "Coherence", "Stopping times", "Errors", "Resolved spec"} <= set(titles)
    page.locator("#structures input").first.uncheck()
    page.wait_for_selector(IDLE)
    assert len(colours(page, "portrait")) == 2


@pytest.mark.slow
def test_solids_in_three_dimensions(opened, saved, tmp_path):
    page = opened(saved("abc"))
    page.get_by_role("button", name="Solids").click()
    page.wait_for_selector(IDLE)
    assert (
        page.evaluate("document.getElementById('portrait').data.map(trace => trace.type)") == ["mesh3d"] * 6
    )
    assert (tmp_path / "report.html").stat().st_size < 15e6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "axes"),
    [
        ({"kind": "ode", "axes": {"s": {"lower": -2, "upper": 2}}, "equations": {"s": "s - s**3"}}, 2),
        ({"kind": "froeschle_map"}, 3),
    ],
    ids=["one", "four"],
)
def test_other_dimensions(opened, system, axes):
    spec = {"system": system, "initial_conditions": {"count": 40}, "basis": {"max_wavenumber": 1}}
    page = opened(ergoq.run(spec | {"averager": {"duration": 200}}))
    page.locator("#layers button").first.click()
    page.wait_for_selector(IDLE)
    assert page.evaluate("'z' in document.getElementById('portrait').data[0]") == (axes == 3)
    assert ("Projections" in page.locator("h3").all_inner_texts()) == (axes == 3)


def test_markup_in_names_and_ids_shows_as_text(opened):
    t = np.linspace(0, 20, 50)
    table = pd.concat(
        pd.DataFrame({"id": f"{MARKUP}{n}", "t": t, MARKUP: n * np.cos(t), "y": np.sin(t)}) for n in range(8)
    )
    page = opened(ergoq.run({"system": {"kind": "trajectories", "data": table, "position": [MARKUP, "y"]}}))
    assert MARKUP in page.inner_text("#structures")
    assert MARKUP in page.inner_text("#spec")
    assert page.locator("#portrait .xtitle").text_content() == MARKUP
    assert page.locator("b, img[src=x]").count() == 0
