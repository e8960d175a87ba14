"""`cbsolve report`: its text, and its behaviour in headless Chromium."""

import json
import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from cbsolve.cli import main
from cbsolve.notation.latex import words
from cbsolve.output.page.mathml import typeset

MARKUP = "</script><img src=x onerror=alert(1)> $$x$$ {{ 7*7 }}"
CART = f"""
name: "{MARKUP}"
description: "{MARKUP}"
constants: {{push: 1}}
time: {{final: {{min: 0.1}}}}
states: {{x: {{initial: 0, final: 1, unit: "{MARKUP}"}}, v: {{initial: 0, final: 0}}}}
controls: {{u: {{min: -push, max: push}}}}
dynamics: {{x: v, v: u}}
constraints: {{"{MARKUP}": v^2 <= 4}}
minimize: tf
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A solution and a sweep, each with its report, and without the problem file."""
    folder = tmp_path_factory.mktemp("report")
    (problem := folder / "cart.yaml").write_text(CART)
    assert main(["run", str(problem), "-q", "-o", str(folder / "one")]) == 0
    assert main(["sweep", str(problem), "--vary", "push=2,-1,0.01,0.25", "-j1", "-q", "-o", str(folder / "many")]) == 2
    problem.unlink()
    assert [main(["report", str(folder / name)]) for name in ("one", "many")] == [0, 0]
    return folder


@pytest.fixture(scope="module")
def browser():
    paths = [shutil.which(name) for name in ("chromium", "chromedriver")]
    if not all(paths):
        (pytest.fail if os.environ.get("CBSOLVE_REQUIRE_BROWSER") else pytest.skip)("needs chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = paths[0]
    for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with webdriver.Chrome(options, webdriver.ChromeService(paths[1])) as driver:
        yield driver


def until(browser, script, *arguments):
    from selenium.webdriver.support.ui import WebDriverWait

    return WebDriverWait(browser, 60, 0.05).until(lambda _: browser.execute_script(script, *arguments))


def visit(browser, folder, width):
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get((folder / "report.html").as_uri())
    until(browser, "return window.Bokeh?.documents[0]?.is_idle")


VIEW = (
    "const view = Bokeh.index.get_one_by_id(document.querySelectorAll('[data-root-id]')[arguments[0]].dataset.rootId);"
)
TOOLTIP = """
const texts = (root) => [...root.querySelectorAll('*')].flatMap((e) =>
  e.matches('.bk-tooltip-row-value') ? [e.textContent] : e.shadowRoot ? texts(e.shadowRoot) : []);
return texts(document).length ? texts(document) : null"""


def mouse(browser, kind, chart, time, **more):
    place = "const box = view.canvas_view.el.getBoundingClientRect(), x = view.frame.x_scale.compute(arguments[1]);"
    x, y = browser.execute_script(f"{VIEW}{place} return [box.left + x, box.top + 60]", chart, time)
    browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, "x": x, "y": y, **more})


@pytest.mark.slow
def test_hover_shows_the_value_and_zoom_is_shared(results, browser):
    visit(browser, results / "one", 1200)
    mouse(browser, "mouseMoved", 0, 0.6)
    time, value = map(float, until(browser, TOOLTIP))
    assert time == pytest.approx(0.6, abs=0.01) and value == pytest.approx(time**2 / 2, rel=1e-5)

    for kind, time in (("mousePressed", 0.5), ("mouseMoved", 0.8), ("mouseMoved", 1.2), ("mouseReleased", 1.2)):
        mouse(browser, kind, 0, time, button="left", buttons=1, clickCount=1)
    span = VIEW + "const {start, end} = view.model.x_range;"
    assert until(browser, span + "return start > 0 && [start, end]", 2) == pytest.approx([0.5, 1.2], abs=0.02)
    browser.find_element("css selector", ".reset").click()
    assert until(browser, span + "return start < 0 && end", 1) > 2
    assert browser.get_log("browser") == []


@pytest.mark.slow
def test_it_fits_a_phone_and_users_text_stays_text(results, browser):
    visit(browser, results / "one", 360)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert browser.execute_script(VIEW + "return view.frame.bbox.width", 0) > 220
    assert until(browser, VIEW + "return getComputedStyle(view.canvas_view.events_el).touchAction == 'pan-y'", 0)
    assert browser.find_elements("css selector", "img") == []
    for holder in ("h1", "header p", "figcaption", "mtext", "td"):
        assert any(
            MARKUP in found.text.replace("\xa0", " ") for found in browser.find_elements("css selector", holder)
        ), holder
    assert browser.get_log("browser") == []


@pytest.mark.slow
def test_a_sweeps_table_sorts_by_value(results, browser):
    visit(browser, results / "many", 1200)
    (heading,) = [found for found in browser.find_elements("css selector", "th") if found.text == "objective"]
    for order in (["2", "0.25", "0.01", "-1"], ["0.01", "0.25", "2", "-1"]):  # an invalid case has no objective
        heading.click()
        assert [cell.text for cell in browser.find_elements("css selector", "td:first-child")] == order
    assert [found.text for found in browser.find_elements("css selector", "figcaption")][:3] == ["objective", "tf", "u"]
    assert browser.get_log("browser") == []


def own_part(path):
    return re.sub(r"<script.*?</script>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)


def test_the_page_is_small_and_whole(results):
    page = own_part(results / "one/report.html")
    assert (results / "one/report.html").stat().st_size < 1.5e6
    assert not re.search(r'(src|href)="(?!data:)', page) and "<img" not in page
    text = " ".join(re.sub("<.*?>", " ", page).split())
    assert "1 u 1 -1 upper-lower" in text and "u &lt;= push holds, active" in text and "push 1 -1" in text
    assert "3 of 4 cases optimal" in own_part(results / "many/report.html")


def test_events_are_listed_among_the_switches(results, tmp_path):
    document = json.loads((results / "one/solution.json").read_text())
    document["phases"][0]["events"] = [{"time": 0.5, "condition": "x > 0.125"}]
    (tmp_path / "solution.json").write_text(json.dumps(document))
    assert main(["report", str(tmp_path)]) == 0
    text = " ".join(re.sub("<.*?>", " ", own_part(tmp_path / "report.html")).split())
    assert "0.5 x &gt; 0.125 event 1 u 1 -1" in text


def test_a_solution_without_its_problem_says_what_is_missing(results, tmp_path, capfd):
    document = json.loads((results / "one/solution.json").read_text())
    del document["problem"]
    (tmp_path / "solution.json").write_text(json.dumps(document))
    assert main(["report", str(tmp_path)]) == 0 and "--problem" in capfd.readouterr().err
    assert "<math" not in own_part(tmp_path / "report.html")
    (tmp_path / "cart.yaml").write_text(CART)
    assert (
        main(["report", str(tmp_path), "--problem", str(tmp_path / "cart.yaml"), "-o", str(tmp_path / "a.html")]) == 0
    )
    assert "<math" in own_part(Path(tmp_path, "a.html"))


def test_a_formula_breaks_at_its_outer_signs_and_keeps_any_text():
    text = r"} \text{ &lt; 100% <b>_^~ 0"
    pieces = typeset(r"\frac{a - b}{2} \le -x + \left(y - 1\right) \qquad " + words(text))
    shown = ["".join(ElementTree.fromstring(f"<math>{piece}</math>").itertext()) for piece in pieces]
    assert shown == ["a−b2", "≤−x", "+(y−1)", text.replace(" ", "\xa0")]
