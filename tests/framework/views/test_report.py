"""The report, in headless Chromium."""

import shutil

import numpy as np
import pandas as pd
import pytest

import ergoq
from ergoq.views import write_report
from ergoq.views.geometry.palette import LAND
from ergoq.views.geometry.tree import Tree

MARKUP = "</script><img src=x onerror=alert(1)><b>$x^$"
IDLE = "body[aria-busy=false]"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        quiet = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-quic",
        ]
        software = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet + software)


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

    def opened(result, *, every_layer=False):
        write_report(result, tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("body[data-plates=drawn]")
        for button in page.locator("#layers button").all()[::-1] if every_layer else []:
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
    page = opened(saved("duffing"), every_layer=True)
    assert page.inner_text("h1") == "3 structures"
    assert set(colours(page, "portrait")) == set(colours(page, "quotient"))
    titles = page.locator("h2, h3").all_inner_texts()
    assert {"Spectrum", "Skeleton", "Coherence", "Stopping times", "Errors", "Resolved spec"} <= set(titles)
    page.locator("#structures input").first.uncheck()
    page.wait_for_selector(IDLE)
    assert len(colours(page, "portrait")) == 2


def click(page, target):
    page.click(target)
    page.wait_for_selector(IDLE)


def slide(page, step):
    page.locator("#slider").fill(str(step))
    page.wait_for_selector(IDLE)


def trace(page, plot, which):
    return page.evaluate(f"(({{x, y}}) => [x, y])(document.getElementById('{plot}').data.{which})")


@pytest.mark.slow
def test_the_tree_opens_isolates_and_hides(opened, saved):
    page = opened(saved("rings"))
    disc, *rings = [node.colour for node in Tree.of(saved("rings")).nodes[1:]]
    rows = page.locator("#structures tbody tr:visible")
    assert "<b>ring</b> 1" in page.inner_text("#structures")
    assert rows.count() == 5
    for count in (2, 5):
        page.get_by_label("Open 0").click()
        assert rows.count() == count
    for target, shown in [
        ("[data-number='3'] .isolate", rings[1:2]),
        ("[data-number='0'] .isolate", rings),
        ("[data-number='0'] .isolate", [disc, *rings]),
        ("[data-number='2'] input", [disc, *rings[1:]]),
        ("[data-number='0'] input", [disc]),
    ]:
        click(page, target)
        assert set(colours(page, "portrait")) == set(colours(page, "quotient")) == set(shown)
    assert "rotation number" in page.locator("h3").all_inner_texts()


@pytest.mark.slow
def test_the_time_slider_moves_the_vortices(opened, saved, tmp_path):
    page, motion = opened(saved("bickley")), saved("bickley").motion
    assert not {"Stopping times", "Regularity", "Skeleton"} & set(page.locator("h3").all_inner_texts())
    assert " tori" not in page.inner_text("body")
    slide(page, page.get_attribute("#slider", "max"))
    assert page.inner_text("#moment") == "t = 40 days"
    heights = np.array(trace(page, "portrait", "find(trace => trace.name == 'outlines')")[1], float)
    assert np.nanmax(heights) == pytest.approx(np.nanmax(motion.outlines[:, -1, :, 1]), abs=1e-3)
    page.click("#play")
    page.wait_for_function("() => ![0, +slider.max].includes(+slider.value)")
    page.get_by_role("button", name="Pause").click()
    assert (tmp_path / "report.html").stat().st_size < 25e6


@pytest.mark.slow
def test_the_phase_slider_moves_the_section(opened, saved):
    page = opened(saved("hill"))
    before = trace(page, "beside", "at(0)")
    slide(page, 6)
    assert "t ≡ 0.5 (mod 1)" in page.inner_text("#beside-caption")
    assert trace(page, "beside", "at(0)") != before


@pytest.mark.slow
def test_a_map_has_land_and_dates(opened, saved):
    page = opened(saved("polar"))
    assert "nothing is labelled" in page.inner_text("h1")
    assert "2020-05-01 to 2020-06-30" in page.inner_text("header")
    assert page.evaluate("document.getElementById('portrait').layout.shapes[0].fillcolor") == LAND
    slide(page, 1)
    assert page.inner_text("#moment") == "2020-05-03"


@pytest.mark.slow
def test_solids_in_three_dimensions(opened, saved, tmp_path):
    page = opened(saved("abc"), every_layer=True)
    assert (
        page.evaluate("document.getElementById('portrait').data.map(trace => trace.type)") == ["mesh3d"] * 6
    )
    for plane in "xyz":
        page.select_option(
            "#beside-layer", label=page.locator("#beside-layer option", has_text=f"{plane} =").inner_text()
        )
        page.wait_for_selector(IDLE)
        assert f"Poincaré section on {plane} =" in page.inner_text("#beside-caption")
    assert (tmp_path / "report.html").stat().st_size < 12e6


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
    page = opened(ergoq.run(spec | {"averager": {"duration": 200}}), every_layer=True)
    assert not page.evaluate("'z' in document.getElementById('portrait').data[0]")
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
