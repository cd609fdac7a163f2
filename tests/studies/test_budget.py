import numpy as np
import pytest

from photonsim.bench.load import load, loads
from photonsim.common.errors import PhotonsimError, PhotonsimWarning
from photonsim.studies.budget.budget import budget
from photonsim.studies.simulation.run import run

PLATE = """
parameters: {{{parameters}}}
sources: [{{type: single_photon, path: a, repetition_rate: 1 MHz}}]
optics:
  - {{type: hwp, path: a, angle: prepare_hwp}}
  - {{type: qwp, path: a, angle: prepare_qwp}}
  - {{type: hwp, name: one, path: a, angle: 0 deg, retardance: {first}}}
  - {{type: hwp, path: a, angle: 0 deg, retardance: {second}}}
  - {{type: qwp, path: a, angle: project_qwp}}
  - {{type: hwp, path: a, angle: project_hwp}}
  - {{type: polarizer, path: a, angle: 0 deg}}
detectors: {{D: {{path: a}}}}
tomography: {{kind: process, target: I}}
"""


def plates(first, second="180 deg", parameters="", more=""):
    return loads(PLATE.format(parameters=parameters, first=first, second=second) + more)


def loss(degrees):
    """The infidelity of a phase error."""
    return np.sin(np.radians(degrees) / 2) ** 2


def fidelity(bench, **options):
    return float(run(bench, exact=True, **options)["fidelity"])


def test_two_phase_errors_add_as_amplitudes():
    found = budget(plates("184 deg", "190 deg"))
    assert [cause.name for cause in found.causes] == ["3rd hwp retardance", "one retardance"]
    assert [cause.alone for cause in found.causes] == pytest.approx([loss(10), loss(4)], abs=1e-7)
    assert found.causes[0].gain == pytest.approx(loss(14) - loss(4), abs=1e-7)
    assert found.not_additive.alone == pytest.approx(loss(14) - loss(10) - loss(4), abs=1e-7)
    assert found.floor == pytest.approx(0, abs=1e-7)


def test_errors_that_cancel_have_a_negative_gain():
    found = budget(plates("190 deg", "170 deg"))
    assert [cause.gain for cause in found.causes] == pytest.approx([-loss(10)] * 2, abs=1e-7)


@pytest.mark.parametrize("more", ["", "ideal: {error: 0 deg}"])
def test_a_shared_parameter_is_one_cause(more):
    (cause,) = budget(plates("180 deg + error", "180 deg + error / 2", "error: 8 deg", more)).causes
    assert (cause.name, cause.alone) == ("error", pytest.approx(loss(12), abs=1e-7))


def test_what_is_kept_stays_in_the_floor():
    found = budget(plates("184 deg", "190 deg"), keep=["one retardance"])
    assert len(found.causes) == 1 and found.floor == pytest.approx(loss(4), abs=1e-7)
    with pytest.raises(PhotonsimError, match="Did you mean 'one retardance'"):
        budget(plates("184 deg"), keep=["one retardence"])
    with pytest.raises(PhotonsimError, match="no cause 'one retardance'"):
        found["one retardance"]


@pytest.mark.parametrize(
    ("first", "parameters"),
    [("{mean: 186 deg, sigma: 4 deg}", ""), ("180 deg + error", "error: {mean: 6 deg, sigma: 4 deg}")],
)
def test_a_spread_is_a_cause_beside_its_mean(first, parameters):
    bench = plates(first, parameters=parameters, more="builds: 400")
    found = budget(bench, seed=3)
    mean, spread = sorted(found.causes, key=lambda cause: cause.name.startswith("tolerance"))
    assert mean.alone == pytest.approx(loss(6), abs=1e-7)
    assert spread.alone == pytest.approx(loss(4), rel=0.2)
    assert found.seed == 3 and found.fidelity == pytest.approx(fidelity(bench, seed=3))


@pytest.mark.filterwarnings("ignore:jitter has no effect")
def test_the_lab_agrees_with_runs_by_hand():
    bench = load("retrieval-lab")
    found = budget(bench)
    ideal = {"visibility": 1, "efficiency": 1, "ppbs_transmission_h": 1}
    ideal |= dict.fromkeys(("interferometer_phase", "stored_phase_error", "dark_rate", "dead_time"), 0)
    ideal |= dict.fromkeys(("afterpulsing", "jitter", "window"), 0)
    assert len(found.causes) == len(ideal) and found.floor == pytest.approx(0, abs=1e-7)
    for name, value in ideal.items():
        cause = found["accidentals" if name == "window" else name]
        others = {other: perfect for other, perfect in ideal.items() if other != name}
        assert cause.gain == pytest.approx(fidelity(bench.vary({name: value})) - fidelity(bench), abs=1e-7)
        assert cause.alone == pytest.approx(1 - fidelity(bench.vary(others)), abs=1e-7)
    for column in ("alone", "gain"):
        *parts, total = found.as_columns()[column]
        assert sum(parts) == pytest.approx(total, abs=1e-8)


def test_the_same_key_of_all_detectors_is_one_cause():
    text = "extends: bell\ndetectors: {A: {dead_time: 20 ns}, B: {dead_time: 50 ns}}"
    found = budget(loads(text))
    assert found["dead_time"].value == "20 ns to 50 ns"
    assert found["coherence"].alone == pytest.approx((1 - 0.97) / 2, abs=1e-7)


def test_multiple_pairs_of_a_pulsed_source():
    pulsed = loads("extends: bell\nsources: {source: {repetition_rate: 1 MHz}}").vary({"dark_rate": 2e3})
    found = budget(pulsed)
    perfect = {"coherence": 1, "efficiency": 1, "dark_rate": 0, "window": 0}
    assert found.floor == pytest.approx(0, abs=1e-6)
    assert found["multi-pair emission"].alone == pytest.approx(1 - fidelity(pulsed.vary(perfect)), abs=1e-6)
    # A CW pump differs only by the pairs that share a window, 500 times fewer.
    gain = fidelity(load("bell").vary({"dark_rate": 2e3})) - found.fidelity
    assert found["multi-pair emission"].gain == pytest.approx(gain, rel=0.01)


def test_a_protocol_below_one_by_design_has_a_floor():
    with pytest.warns(PhotonsimWarning, match="explain little.*under 'ideal'"):
        found = budget("deterministic")
    assert not found.causes and found.floor == pytest.approx(0.5 - np.sqrt(0.75) / 2, abs=1e-7)


def test_refuses_a_sweep_and_a_setup_without_a_fidelity():
    with pytest.raises(PhotonsimError, match="no fidelity"):
        budget("hom-dip")
    with pytest.raises(PhotonsimError, match="--set n=VALUE"):
        budget(load("retrieval").vary(sweep={"n": [1, 2]}))


SWAP = """
parameters: {modes: 4}
sources:
  - {type: entangled, state: psi-, paths: [a, b], pair_rate: 80 kHz, repetition_rate: 80 MHz,
     schmidt_modes: modes}
  - {type: entangled, state: psi-, paths: [c, d], pair_rate: 80 kHz, repetition_rate: 80 MHz,
     schmidt_modes: modes}
optics:
  - {type: bs, paths: [b, c]}
  - {type: qwp, path: a, angle: project_qwp_1}
  - {type: hwp, path: a, angle: project_hwp_1}
  - {type: polarizer, path: a, angle: 0}
  - {type: qwp, path: d, angle: project_qwp_2}
  - {type: hwp, path: d, angle: project_hwp_2}
  - {type: polarizer, path: d, angle: 0}
  - {type: pbs, paths: [b, bv]}
  - {type: pbs, paths: [c, cv]}
detectors: {A: {path: a}, D: {path: d}, BH: {path: b}, BV: {path: bv}, CH: {path: c}, CV: {path: cv}}
counting: {coincidences: [[A, D, BH, CV]]}
tomography: {kind: state, qubits: 2, target: psi-}
"""


@pytest.mark.parametrize(("more", "name"), [("", "spectral impurity"), ("ideal: {modes: 1}", "modes")])
def test_schmidt_modes_cost_a_swap_the_purity_of_its_photons(more, name):
    found = budget(loads(SWAP + more))
    assert found.causes[0].name == name and found.floor == pytest.approx(0, abs=1e-6)
    assert found[name].alone == pytest.approx((1 - 1 / 4) / 2, abs=1e-6)


def test_schmidt_modes_are_no_fault_where_pairs_do_not_interfere():
    bench = loads("extends: bell\nsources: {source: {repetition_rate: 1 MHz, schmidt_modes: 5}}")
    found = budget(bench)
    assert "spectral impurity" not in [cause.name for cause in found.causes]
    assert found.floor == pytest.approx(0, abs=1e-6) and not found.remarks


def test_causes_say_which_part_and_which_kind_of_tolerance():
    text = PLATE.format(parameters="", first="{mean: 180 deg, half_width: 4 deg}", second="180 deg")
    found = budget(loads(text.replace("angle: 0 deg}", "angle: 0 deg, extinction: 100}")), seed=1)
    assert {cause.name: cause.value for cause in found.causes} == {
        "polarizer extinction": "100",
        "tolerance of one retardance": "half_width 4 deg",
    }
