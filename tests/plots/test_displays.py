import numpy as np
import pytest

import photonsim as ps
from photonsim.studies.simulation.beams import beams


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("displays")
    (folder / "<b>state.csv").write_text("proj,counts\nH,900\nV,100\nD,520\nA,480\nR,510\nL,490\n")
    ps.run("hom-dip", seed=1, out=folder / "dip")
    delays = np.arange(-50, 51)
    np.savetxt(folder / "g2.csv", np.c_[delays, 100 - 90 * (abs(delays) < 3)], "%d", header="delay_ns counts")
    return folder


RESULTS = {
    "reconstructions": lambda folder: ps.reconstruct(folder / "<b>state.csv", target="H", resamples=20),
    "reconstruction": lambda folder: ps.reconstruct(folder / "<b>state.csv", resamples=20)[0],
    "fit": lambda folder: ps.fit("hom-dip", folder / "dip/counts.csv", free=["visibility"]),
    "budget": lambda folder: ps.budget("bell"),
    "tags": lambda folder: ps.simulate_tags("hom-dip", duration="10 ms", seed=1),
    "g2": lambda folder: ps.g2(folder / "g2.csv"),
    "beams": lambda folder: beams("hom-dip"),
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_has_a_short_repr_a_display_and_a_report(folder, name):
    result = RESULTS[name](folder)
    assert len(repr(result)) < 200 and "\n" not in repr(result) and "array" not in repr(result)
    for text in (result._repr_html_(), ps.report(result)):
        assert "<table>" in text and 'src="data:image/png' in text and "<b>" not in text


def test_the_command_reports_on_the_folder_of_an_analysis(cli, folder, tmp_path):
    assert (
        cli("fit", "hom-dip", folder / "dip/counts.csv", "--free", "visibility", "--out", "fit").status == 0
    )
    assert cli("reconstruct", folder / "<b>state.csv", "--resamples", 20, "--out", "state").status == 0
    for name, word in (("fit", "visibility"), ("state", "purity")):
        assert cli("report", name, "--out", f"{name}.html").status == 0
        text = (tmp_path / f"{name}.html").read_text(encoding="utf-8")
        assert f">{word}</td>" in text and 'src="data:image/png' in text
    (tmp_path / "fit/fit.json").write_text("[")
    assert "not as photonsim wrote it" in cli("report", "fit", "--out", "again.html").err
