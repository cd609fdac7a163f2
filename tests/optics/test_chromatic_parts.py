"""Each part's response against its definition. The engine's tests send light through them."""

import pickle

import numpy as np
import openpyxl
import pytest
from shortcuts import table_of, watching

import photonsim as ps
from photonsim.bench.load import loads
from photonsim.optics.components import Birefringent, Dichroic, Fibre, Filter
from photonsim.optics.frequencies import SPEED_OF_LIGHT, angular_frequency
from photonsim.optics.materials import MATERIALS

CENTRE = angular_frequency(810e-9)
SOURCE = {"wavelength": "810 nm", "bandwidth": "5 nm"}


def values_of(part):
    bench = ps.Bench(sources=[ps.SPDC(["a", "b"], 1, **SOURCE)], optics=[part], detectors=watching("a"))
    return {name: value.squeeze() for name, value in table_of(bench).optics[0].items()}


def response(part, omega):
    return part.response(values_of(part), np.asarray(omega))


def passed(part, *nanometres):
    return np.abs(response(part, angular_frequency(np.array(nanometres) * 1e-9))[:, 0, 0]) ** 2


def delay_of(part, omega, mode):
    before, after = response(part, [omega - 1e8, omega + 1e8])[:, mode, mode]
    return -np.angle(after / before) / 2e8


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("quartz", (1.538139, 1.547026, 1.553906, 1.563363)),
        ("calcite", (1.648521, 1.481792, 1.673058, 1.491677)),
    ],
)
def test_indices_at_810_nm(name, expected):
    material = MATERIALS[name]
    found = [index(axis, CENTRE) for index in (material.index, material.group_index) for axis in "oe"]
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("material", MATERIALS.values(), ids=MATERIALS)
def test_every_material_has_normal_dispersion_and_a_range(material):
    for axis in "oe" if material.uniaxial else "xyz":
        assert 1.3 < material.index(axis, CENTRE) < material.group_index(axis, CENTRE) < 2.4
        with pytest.raises(ps.PhotonsimError, match="holds from"):
            material.require_valid(axis, angular_frequency(9e-6))
        if material.thermal and not material.thermal.one_axis:
            assert 1e-5 < material.index(axis, CENTRE, 70.0) - material.index(axis, CENTRE) < 4e-3


@pytest.mark.parametrize(("shape", "far"), [("gaussian", 1 / 16), ("lorentzian", 1 / 5), ("flat", 0)])
@pytest.mark.parametrize("width", ["3 nm", f"{SPEED_OF_LIGHT * 3e-9 / 810e-9**2} Hz", 3e-9])
def test_a_filter_has_its_width(shape, far, width):
    part = Filter("a", "810 nm", width, shape, transmission=0.9)
    found = np.abs(response(part, CENTRE * (1 + 3 / 810 * np.array([0, -0.4999999, 1])))[:, 1, 1]) ** 2
    assert found / 0.9 == pytest.approx([1, 1 if shape == "flat" else 0.5, far], abs=1e-6)


def test_a_cavity_delays_by_its_lifetime():
    part = Filter("a", "810 nm", "10 GHz", "lorentzian")
    assert delay_of(part, CENTRE, 0) * np.pi * 1e10 == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(("width", "words"), [("3", "Give its unit"), ("3 ps", "a length or a frequency")])
def test_a_width_needs_its_unit(width, words):
    with pytest.raises(ps.PhotonsimError, match=words):
        values_of(Filter("a", "810 nm", width))


def test_a_dichroic_mirror_conserves_light():
    sharp, soft = Dichroic(["a", "b"], "800 nm", "long"), Dichroic(["a", "b"], "800 nm", "short", "2 nm")
    assert passed(sharp, 790, 810) == pytest.approx([0, 1])
    assert passed(soft, 799, 800, 801) == pytest.approx([0.9, 0.5, 0.1], abs=1e-3)
    matrix = response(soft, angular_frequency(800.3e-9))
    assert np.allclose(matrix @ matrix.conj().T, np.eye(4))


@pytest.mark.parametrize(
    "text",
    [
        "FBH810\nWavelength (nm),Transmission (%)\n800,0\n805,80\n815,40\n820,0\n",
        "Typical data\n\nWavelength (nm) T\n820 0\n815 0,4\n805 0,8\n800 0\n",
        "µm;R;Transmittance\n0,8;1;0\n0,805;0,2;0,8\n0,815;0,6;0,4\n0,82;1;0\n",
        "nm\tOD\n800\t9\n805\t0.09691\n815\t0.39794\n820\t9\n",
        "nm,dB\n800,-90\n805,-0.9691\n815,-3.9794\n820,-90\n",
    ],
)
def test_a_makers_curve_is_read_as_it_comes(tmp_path, text):
    (tmp_path / "curve.txt").write_text(text, encoding="utf-8")
    part = Filter("a", curve=tmp_path / "curve.txt")
    assert passed(part, 700, 805, 810, 815) == pytest.approx([0, 0.8, 0.6, 0.4], abs=2e-3)


def test_a_curve_in_a_workbook_travels_with_the_bench(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Item", None, "Wavelength (nm)", "% Transmission", "% Reflectance"])
    for row in (["DMLP805", None, 800, 1, 99], [None, None, 810, 91, 9], ["A remark", None, 820, 95, 5]):
        book.active.append(row)
    book.save(tmp_path / "curve.xlsx")
    part = Dichroic(["a", "b"], curve=tmp_path / "curve.xlsx")
    bench = ps.Bench(sources=[ps.SPDC(["a", "b"], 1, **SOURCE)], optics=[part], detectors=watching("a"))
    assert loads(bench.to_yaml()) == bench == pickle.loads(pickle.dumps(bench))
    with pytest.warns(ps.PhotonsimWarning, match="ends at 820 nm"):
        assert passed(part, 810, 830) == pytest.approx([0.91, 0.95])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("nm,s,p\n800,1,1\n810,1,1", "could be meant"),
        ("nm,Reflectance\n800,1\n810,1", "is a reflectance"),
        ("800,1\n800,0.5", "appears twice"),
        ("800,4000\n810,10", "not transmissions"),
        ("-1,0.5\n1,0.5", "not a wavelength"),
        ("no\nnumbers", "fewer than two"),
    ],
)
def test_a_doubtful_curve_is_refused(text, words):
    with pytest.raises(ps.PhotonsimError, match=words):
        Filter("a", curve=text)


@pytest.mark.parametrize(("name", "slow", "indices"), [("quartz", 0, 0.009457), ("calcite", 1, 0.181381)])
def test_a_crystal_plate_delays_its_slow_axis(name, slow, indices):
    part = Birefringent("a", name, "5 mm")
    assert delay_of(part, CENTRE, slow) * SPEED_OF_LIGHT / 5e-3 == pytest.approx(indices, abs=2e-6)
    assert delay_of(part, CENTRE, 1 - slow) == 0
    assert part.group_delay(values_of(part), CENTRE) / delay_of(part, CENTRE, slow) == pytest.approx(1)
    assert np.allclose(response(Birefringent("a", name, "5 mm", cut=0), CENTRE), np.eye(2))
    with pytest.raises(ps.PhotonsimError, match="not at 3000 nm"):
        passed(part, 3000)


def test_a_multiple_order_plate_is_a_plate_of_quartz():
    plate = ps.HWP("a", "100 deg", wavelength="810 nm", order=12)
    birefringence = MATERIALS["quartz"].index("e", CENTRE) - MATERIALS["quartz"].index("o", CENTRE)
    quartz = Birefringent("a", "quartz", 12.5 * 810e-9 / birefringence, "10 deg")
    omega = CENTRE * np.array([0.99, 1, 1.02])
    assert np.allclose(response(plate, omega), response(quartz, omega))
    assert np.allclose(response(plate, CENTRE), response(ps.HWP("a", "100 deg"), CENTRE))


def test_a_fibre_loses_delays_and_disperses():
    part = Fibre("a", "10 km", "0.2 dB/km", "1 dB", "17 ps/nm/km", "1550 nm")
    assert passed(part, 1550) == pytest.approx(10**-0.3)
    assert part.delay(values_of(part)) == pytest.approx(1.468e4 / SPEED_OF_LIGHT)
    assert delay_of(part, angular_frequency(1551e-9), 0) * 1e12 == pytest.approx(170, rel=1e-3)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ps.HWP("a", 0, order=3), "'order' needs 'wavelength'"),
        (lambda: Fibre("a", "1 km", dispersion="17 ps/nm/km"), "needs 'wavelength'"),
        (lambda: Filter("a", "810 nm"), "lacks the key 'bandwidth'"),
        (lambda: Birefringent("a", "quartz", "1 mm", temperature="40 °C"), "only at room temperature"),
        (lambda: Birefringent("a", "KTP", "1 mm", axes="oe"), "letters from x, y, z"),
        (lambda: Birefringent("a", "MgO-LiNbO3", "1 mm", temperature="40 °C"), "share one axis"),
        (lambda: ps.Loss("a", 0.5, "3 dB"), "the same thing"),
    ],
)
def test_keys_without_effect_are_refused(make, words):
    with pytest.raises(ps.PhotonsimError, match=words):
        make()
