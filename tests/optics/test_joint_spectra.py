"""The crystals' reference values were computed on plain frequency grids, by two independent models."""

import numpy as np
import pytest

import photonsim as ps
from photonsim.optics.frequencies import SPEED_OF_LIGHT, angular_frequency, wavelength_of
from photonsim.optics.spectra.crystal import Crystal
from photonsim.optics.spectra.measured import GridFile
from photonsim.optics.spectra.pumped import GaussianSpectrum, gaussian_amplitude
from photonsim.optics.spectra.quadrature import nodes_for

CENTRE = angular_frequency(810e-9)


def spectrum_of(pump, pump_width=0.0, material="KTP", axes="yyz", first=None, **keys):
    """Wavelengths are in nm."""
    values = {f"crystal.{name}": value for name, value in ({"length": 0.01} | keys).items()}
    omega = angular_frequency(pump * 1e-9)
    first = first and angular_frequency(first * 1e-9)
    return Crystal(material, 0.01, axes).spectrum(values, omega, omega * pump_width / pump, first)


def test_gaussian_schmidt_modes_follow_mehlers_formula():
    spectrum = GaussianSpectrum((CENTRE, 0.7 * CENTRE), 3e12, 9e12)
    found, ratio = spectrum.schmidt(1e-10), ((18 - 3) / (18 + 3)) ** 2
    assert found.weights == pytest.approx((1 - ratio) * ratio ** np.arange(len(found.weights)), abs=1e-10)
    assert found.remainder < 1e-10 and found.purity == pytest.approx(4 * 27 / (9 + 4 * 81))
    (first, weights), (second, _) = (nodes_for(band, 1e-11) for band in found.bands)
    u, v = found.modes(0, first), found.modes(1, second)
    assert np.allclose(u.T * weights @ u, np.eye(len(found.weights)), atol=1e-6)
    exact = spectrum.amplitude(first[:, None], second)
    assert np.abs(u * np.sqrt(found.weights) @ v.T - exact).max() < 1e-4 * exact.max()


def test_the_modes_of_a_narrow_ridge_rebuild_it_at_frequencies_in_any_order():
    spectrum = GaussianSpectrum((CENTRE, 0.7 * CENTRE), 1e12, 9e12)
    found, offsets = spectrum.schmidt(1e-13), np.random.default_rng(1).uniform(-4e13, 4e13, (2, 700))
    first, second = CENTRE + offsets, 0.7 * CENTRE - offsets + 3e11
    rebuilt = (found.modes(0, first) * found.modes(1, second)) @ np.sqrt(found.weights)
    exact = spectrum.amplitude(first, second)
    assert np.abs(rebuilt - exact).max() < 1e-5 * exact.max()
    assert not found.modes(0, np.array([2 * CENTRE])).any()


@pytest.mark.parametrize(
    ("pump", "period", "width", "dip"), [(775, 45.036, 2.402, 1.478), (405, 10.113, 0.553, 1.754)]
)
def test_ktp_under_a_cw_pump(pump, period, width, dip):
    spectrum = spectrum_of(pump)
    assert spectrum.cut.poling_period * 1e6 == pytest.approx(period, abs=5e-4)
    detuning = np.linspace(-2e12, 2e12, 40_001)
    power = spectrum.cw_amplitude(detuning) ** 2
    found = np.ptp(detuning[power > power.max() / 2]) / spectrum.centres[0] * 2 * pump
    assert found == pytest.approx(width, abs=6e-4)
    # The overlap of the pair with its mirror image has fallen to a half at half the dip's width.
    detuning, weights = nodes_for(spectrum.cw_band(0)[:2], 1e-11)
    assert weights @ spectrum.cw_amplitude(detuning) ** 2 == pytest.approx(1)
    exchanged = spectrum.cw_amplitude(detuning) * spectrum.cw_amplitude(-detuning)
    assert weights @ (exchanged * np.cos(detuning * dip * 1e-12)) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("pump", "pump_width", "filters", "purity"),
    [(775, 1, 6, 0.97837), (775, 1, 3, 0.99674), (405, 0.5, 1, 0.24533), (405, 0.5, 0.3, 0.69952)],
)
def test_filtered_ktp_has_its_purity(pump, pump_width, filters, purity):
    spectrum = spectrum_of(pump, pump_width)
    centre = spectrum.centres[0]
    width = centre * filters / (2 * pump)
    band = (centre - 4 * width, centre + 4 * width)
    found, (omega, weights) = spectrum.schmidt(1e-12, (band, band)), nodes_for(band, 60 / width)
    passed = (gaussian_amplitude(omega - centre, width) * np.sqrt(weights))[:, None]
    u, v = (passed * found.modes(photon, omega) for photon in (0, 1))
    shares = np.linalg.svd(u * np.sqrt(found.weights) @ v.T, compute_uv=False) ** 2
    assert shares @ shares / shares.sum() ** 2 == pytest.approx(purity, abs=5e-6)


@pytest.mark.parametrize(
    ("pump", "pump_width", "span", "purity"),
    [(775, 1, 60, 0.817), (775, 1, 120, 0.810), (405, 0.5, 30, 0.033)],
)
def test_the_tails_of_the_sinc_count(pump, pump_width, span, purity):
    found = spectrum_of(pump, pump_width, span=SPEED_OF_LIGHT * span * 1e9 / (2 * pump) ** 2).schmidt()
    assert found.purity == pytest.approx(purity, abs=5e-4) and found.remainder < 1e-8


@pytest.mark.parametrize(("material", "degrees"), [("BBO", 28.67), ("BBO-Kato", 28.80)])
def test_bbo_finds_its_angle(material, degrees):
    angle = spectrum_of(405, material=material, axes="eoo").cut.angle
    assert np.degrees(angle) == pytest.approx(degrees, abs=5e-3)
    with pytest.raises(ps.PhotonsimError, match="no angle"):
        spectrum_of(405, material=material, axes="ooe")


def test_a_period_and_a_temperature_choose_the_wavelengths():
    keys = {"material": "MgO-LiNbO3", "axes": "zzz", "first": 810, "temperature": 80.0}
    period = spectrum_of(532, **keys).cut.poling_period
    assert period == pytest.approx(7.4e-6, abs=1e-7)
    matched = spectrum_of(532, **keys, poling_period=period)
    assert wavelength_of(np.array(matched.centres)) * 1e9 == pytest.approx([810, 1550.07], abs=0.01)
    with pytest.warns(ps.PhotonsimWarning, match="and not at 810 nm"):
        warmer = spectrum_of(532, **(keys | {"temperature": 100.0}), poling_period=period)
    assert 800 < wavelength_of(warmer.centres[0]) * 1e9 < 809


def test_light_outside_a_formula_is_refused_or_warned_of():
    with pytest.raises(ps.PhotonsimError, match="not at 350 nm"):
        spectrum_of(350)
    with pytest.warns(ps.PhotonsimWarning, match="extrapolated"):
        spectrum_of(405)
    with pytest.raises(ps.PhotonsimError, match=r"needs a poling period of 3\.51"):
        spectrum_of(405, axes="zzz", poling_period=3.4e-6)


@pytest.mark.parametrize("layout", ["matrix", "columns", "amplitude"])
def test_a_measured_grid_gives_the_spectrum_back(layout):
    true = GaussianSpectrum((CENTRE, CENTRE * 0.99), 8e12, 9e12)
    one, two = np.linspace(797, 823, 41), np.linspace(832, 805, 45)
    amplitude = true.amplitude(angular_frequency(one[:, None] * 1e-9), angular_frequency(two * 1e-9))
    amplitude /= np.outer(one, two)
    if layout == "columns":
        rows = [
            ["signal", "idler", "counts"],
            *np.dstack(np.broadcast_arrays(one[:, None], two, amplitude**2)).reshape(-1, 3),
        ]
    else:
        values = amplitude * 1j if layout == "amplitude" else amplitude**2
        rows = [[layout, *two], *np.column_stack([one, values])]
    grid = GridFile().clean(rows, "joint_spectrum")
    assert GridFile().clean(str(grid), "joint_spectrum") == grid
    assert grid.spectrum().schmidt().purity == pytest.approx(true.schmidt().purity, abs=2e-4)
    found = grid.spectrum().amplitude(*true.centres)
    assert abs(found) / true.amplitude(*true.centres) == pytest.approx(1, abs=1e-3)


def test_filters_wider_than_the_nodes_can_cover_share_one_decomposition():
    spectrum = GaussianSpectrum((CENTRE, CENTRE), 1e12, 2e12)
    wide, wider = (spectrum.schmidt(1e-8, ((CENTRE - half, CENTRE + half),) * 2) for half in (1e14, 2e14))
    assert wide is wider
