"""Whatever is public is kept for good, so it changes only on purpose."""

import re
from pathlib import Path

import pytest
from shortcuts import exact

import photonsim as ps

ROOT = Path(__file__).resolve().parents[1]
STORED = sorted((ROOT / "tests" / "stored").iterdir())


@pytest.mark.parametrize("name", [name for name in ps.__all__ if name != "__version__"])
def test_each_public_name_is_documented(name):
    assert getattr(ps, name).__doc__
    assert re.search(rf"[`.]{name}\b", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"))


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_files_of_every_format_still_open_whole(folder, tmp_path):
    result = ps.open_result(folder)
    assert result.bench == ps.load(folder / "setup.yaml")
    assert ps.run(result.bench, seed=result.seed)["rates"] == pytest.approx(result["rates"], rel=1e-6)
    result.save(tmp_path)
    for name in ("counts.csv", "summary.csv"):
        assert (tmp_path / name).read_text().splitlines() == (folder / name).read_text().splitlines()
    assert ps.reconstruct(folder / "counts.csv", resamples=0)[0].kind == "state"
    tags = ps.count_tags(folder / "tags.h5")
    assert tags.rate("H") == pytest.approx(exact(result.bench).summary["rate_H"][0], rel=0.2)
