import base64
import shlex
import warnings
from html.parser import HTMLParser

import pytest
from pictures import HOSTILE, hostile_bench
from shortcuts import exact

import photonsim as ps
from photonsim.plots.drawing import draw
from photonsim.plots.overview import plot
from photonsim.plots.report import report


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.by_id, self.inside = [], "", {}, None
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.inside = dict(attributes).get("id")

    def handle_endtag(self, tag):
        self.inside = None

    def handle_data(self, data):
        self.text += data + "\n"
        self.by_id.setdefault(self.inside, data)

    def all(self, wanted):
        return [attributes for tag, attributes in self.tags if tag == wanted]


def test_a_report_has_every_part_and_needs_nothing_else():
    result = exact("retrieval", {"visibility": "0.9,0.95,1"})
    page = Page(report(result))
    sections = [section["id"] for section in page.all("section")]
    assert sections == ["results", "optical-table", "rates", "tomography", "parameters", "repeat-this-run"]
    assert len(page.all("img")) == 5 and not page.all("link")
    addresses = [
        attributes[name] for _, attributes in page.tags for name in attributes.keys() & {"src", "href"}
    ]
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert f"{result['fidelity'][1]:.7g}" in page.text and "at visibility = 0.95" in page.text
    assert "16.2 kHz" in page.text and f"photonsim {ps.__version__}" in page.text


@pytest.mark.parametrize(
    "command",
    [
        "sweep hom-dip delay=0:1e-13:3 --set pair_rate=3kHz --exact",
        "run tolerant.yaml --resamples 4",
    ],
)
def test_following_the_report_gives_the_same_files(cli, tmp_path, command):
    (tmp_path / "tolerant.yaml").write_text(
        "extends: bell\nparameters: {coherence: {mean: 0.9, sigma: 0.02}}\nbuilds: 2"
    )
    assert cli(*command.split(), "--out", "first").status == 0
    assert cli("report", "first", "--out", "page.html").status == 0
    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    link = page.all("a")[-1]
    assert base64.b64decode(link["href"].partition(",")[2]).decode() == page.by_id["setup"]
    (tmp_path / link["download"]).write_text(page.by_id["setup"], encoding="utf-8")
    program, *arguments = shlex.split(page.by_id["command"])
    assert program == "photonsim" and cli(*arguments, "--out", "second").status == 0
    for name in ("counts.csv", "summary.csv"):
        assert (tmp_path / "second" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()


def test_html_and_dollars_stay_text():
    result = exact(hostile_bench())
    for text in (report(result), result._repr_html_()):
        page = Page(text)
        assert not page.all("script") and not page.all("b")
        assert all(image["src"].startswith("data:") for image in page.all("img"))
        assert HOSTILE[0] in page.text and f"{HOSTILE[4]}-B" in page.text


def test_a_large_sweep_gives_a_small_page():
    result = exact("hom-dip", {"delay": "-1ps:1ps:100000"})
    text = report(result)
    assert len(text) < 500_000 and " of 100,000 points, with each" in text and "summary" not in vars(result)


def test_remarks_are_shown():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PhotonsimWarning)
        result = exact("bell", efficiency=0, dark_rate=0)
    assert result.remarks and all(remark in Page(result._repr_html_()).text for remark in result.remarks)
    assert Page(report(result)).all("section")[0]["id"] == "remarks"


def test_the_command_refuses_bad_input(cli, tmp_path):
    (tmp_path / "old.html").write_text("mine")
    for out, cure in (("old.html", "--overwrite"), ("page.pdf", ".html"), ("page.html", "Give the folder")):
        outcome = cli("report", ".", "--out", out)
        assert outcome.status == 2 and cure in outcome.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_ipython_shows_benches_results_and_figures():
    formatter = pytest.importorskip("IPython.core.formatters").DisplayFormatter()
    bench = ps.load("hom-dip")
    result = exact(bench)
    shown = {"image/svg+xml": [bench], "text/html": [result], "image/png": [draw(bench), plot(result)]}
    for kind, items in shown.items():
        assert all(set(formatter.format(item)[0]) == {"text/plain", kind} for item in items)
