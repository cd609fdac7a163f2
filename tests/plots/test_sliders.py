import base64
import json
import re

import numpy as np
import pytest
from browser import chromium, show
from pictures import hostile_bench
from shortcuts import exact

import photonsim as ps
from photonsim.plots import report_html, sliders

# Whatever sticks out of the page, or of a box that would have to be scrolled.
CLIPPED = """
document.querySelectorAll("details").forEach((one) => (one.open = true));
const cells = [...document.querySelectorAll("td, th, output, img, svg, canvas, .readout, p")];
const isCut = (e) => e.getBoundingClientRect().right > innerWidth || e.scrollWidth > e.clientWidth + 1;
return cells.filter(isCut).map((one) => one.outerHTML.slice(0, 80));
"""


@pytest.fixture(scope="module")
def session():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def sweep():
    return ps.run(
        ps.load("retrieval").vary({}, {"visibility": "0.6:1:5", "alpha": "10deg:40deg:3"}),
        seed=1,
        resamples=4,
    )


@pytest.fixture(scope="module")
def page(sweep, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "sweep.html"
    path.write_text(ps.report(sweep), encoding="utf-8")
    return path


def test_the_sliders_move_the_curves_the_tomograms_and_the_matrix(session, sweep, page):
    def seen():
        return session.execute_script(
            "const all = (name) => [...document.querySelectorAll(name)];"
            "return [all('polyline')[1].getAttribute('points'), ...all('canvas').map((e) => e.toDataURL())]"
        )

    show(session, page, 1000)
    before = seen()
    visibility, alpha, _ = session.find_elements("css selector", "input[type=range]")
    visibility.send_keys("\ue011")  # Home
    alpha.send_keys("\ue014")  # the right arrow
    assert [old != new for old, new in zip(before, seen(), strict=True)] == [True] * 6
    text = session.find_element("id", "sliders").text
    assert [one.text for one in session.find_elements("tag name", "output")] == ["0.6", "40", "sign = 1"]
    shown = float(re.search(r"● fidelity: ([\d.]+)", text)[1])
    assert shown == pytest.approx(sweep["fidelity"][0, 2], abs=5e-4)
    corner = session.execute_script(
        "const one = [...document.querySelectorAll('canvas')].at(-2), box = one.getBoundingClientRect();"
        "const at = {clientX: box.left + 0.2 * box.width, clientY: box.top + 5};"
        "one.dispatchEvent(new PointerEvent('pointermove', at)); return one.nextSibling.textContent"
    )
    assert float(corner.removeprefix("H→H H→H: ")) == pytest.approx(
        sweep["choi"][0, 2, 0, 0, 0].real, abs=1e-4
    )
    assert session.get_log("browser") == []
    assert session.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_nothing_is_clipped_on_a_telephone(session, page):
    show(session, page, 375)
    assert session.execute_script(CLIPPED) == []


def test_a_users_text_stays_text_in_the_sliders(session, tmp_path):
    (tmp_path / "page.html").write_text(ps.report(exact(hostile_bench(), {"_turn": "0deg:45deg:3"})), "utf-8")
    show(session, tmp_path / "page.html", 375)
    assert r"_$\bad$</td>-B: " in session.find_element("id", "sliders").text
    assert session.get_log("browser") == [] and session.execute_script(CLIPPED) == []


def test_a_sweep_that_is_too_large_is_thinned_and_says_so(sweep, monkeypatch):
    monkeypatch.setattr(sliders, "MAX_NUMBERS", 3500)
    text = sliders.sliders(sweep)
    data = json.loads(re.search('-data">(.*)</script>', text)[1])
    assert "the sliders reach 9 of 15 points" in text and len(text) < 3500 * 5.4 + 3000
    fidelity = np.frombuffer(base64.b64decode(data["panels"][1]["curves"][0]["values"]), "<f4")[:9]
    np.testing.assert_allclose(fidelity, sweep["fidelity"][::2].ravel(), rtol=1e-6)


def test_a_page_keeps_its_limit(monkeypatch):
    monkeypatch.setattr(report_html, "MAX_PAGE_BYTES", 1_000_000)
    text = report_html.page("title", "", {"Small": "kept", "Large": "x" * 2_000_000})
    assert len(text) < 1_000_000 and "kept" in text and "left out, to keep the page below 1 MB" in text
