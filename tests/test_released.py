"""Programs written for any release keep working. tests/released holds what each release promised."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
import release_snapshot

import photonsim as ps
from photonsim.cli import commands

RELEASED = Path(__file__).parent / "released"
PROMISES = {line for path in RELEASED.glob("???????.txt") for line in path.read_text("utf-8").splitlines()}
# Promises whose letter has changed, each with the reason why no released program can tell.
RESTATED = {"default photonsim.reconstruct(resamples) 200": "None still means 200 up to four qubits"}
SETUPS = [
    pytest.param(path, setup, id=f"{path.stem}-{setup}")
    for path in sorted(RELEASED.glob("*.npz"))
    for setup in sorted({name.split("/")[0] for name in np.load(path)})
]


def test_every_name_argument_option_key_and_attribute_is_kept():
    assert len(PROMISES) > 1000
    assert sorted(PROMISES - {*release_snapshot.interface(), *RESTATED}) == []


def without_a_name(patch):
    patch.setattr(ps, "__all__", [name for name in ps.__all__ if name != "Polarizer"])


def without_an_argument(patch):
    patch.setattr(ps, "run", lambda setup, *, exact=False: None)


def without_a_command(patch):
    patch.setattr(commands, "COMMANDS", {"sweep": commands.COMMANDS["sweep"]})


def without_an_option(patch):
    patch.setattr("photonsim.cli.run.run", lambda setup: None)


def without_a_key(patch):
    kept = [key for key in ps.SPAD.declared() if key.name != "jitter"]
    patch.setattr(ps.SPAD, "declared", staticmethod(lambda: kept))
    patch.setattr(release_snapshot, "bundled_setups", dict)


@pytest.mark.parametrize(
    ("remove", "lines", "broken"),
    [
        (without_a_name, release_snapshot.names, "name photonsim.Polarizer"),
        (without_an_argument, release_snapshot.names, "argument photonsim.run(seed)"),
        (without_a_command, release_snapshot.commands, "command run"),
        (without_an_option, release_snapshot.commands, "option run --exact"),
        (without_a_key, release_snapshot.setup_keys, "key detectors.jitter"),
    ],
)
def test_a_removal_is_noticed(monkeypatch, remove, lines, broken):
    assert broken in PROMISES & set(lines())
    remove(monkeypatch)
    assert broken not in set(lines())


@pytest.mark.parametrize(("path", "setup"), SETUPS)
def test_exact_rates_and_seeded_results_are_unchanged(path, setup):
    now = release_snapshot.numbers(setup)
    with np.load(path) as stored:
        then = {name.split("/")[1]: stored[name] for name in stored if name.startswith(f"{setup}/")}
    np.testing.assert_array_equal(now["counts"], then.pop("counts"))
    np.testing.assert_allclose(now["rates"], then["rates"], rtol=1e-9, atol=1e-12)
    for name, values in then.items():  # a likelihood fit stops within a tolerance
        np.testing.assert_allclose(now[name], values, rtol=1e-6, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*-component.txt")), ids=lambda path: path.stem)
def test_the_manuals_own_component_runs_as_it_was_printed(path):
    namespace = {"__name__": "__main__"}
    exec(compile(path.read_text("utf-8"), path.name, "exec"), namespace)
    turned = dataclasses.replace(namespace["bench"].optics[0], angle="90 deg")
    assert turned.matrix({"angle": np.array(np.pi / 2)}) == pytest.approx(np.array([[0, -1], [1, 0]]))
