"""Slow references on a uniform frequency grid. They share no propagation with the engine.

Each part is its matrix at each frequency, with its delay as a plain phase. A CW pair is a wave function of
both photons' modes and one frequency. A pulse is a Gaussian state of all frequency bins, for The Walrus.
"""

import itertools

import numpy as np
from scipy.linalg import expm
from thewalrus.quantum import density_matrix_element, reduced_gaussian
from thewalrus.symplectic import passive_transformation

from photonsim.optics.jones import POLARIZATIONS

C = 299_792_458.0
SIGMA = 1 / np.sqrt(8 * np.log(2))


def omega_of(wavelength):
    return 2 * np.pi * C / wavelength


def sigma_of(width, wavelength):
    """σ in rad/s, for an FWHM in metres."""
    return SIGMA * omega_of(wavelength) * width / wavelength


def transfer(setting, omega, centre):
    """(frequencies, detectors, 2, rows): from H and V of each path to each detector, with its efficiency."""
    paths = list(setting.bench.paths)
    total = np.tile(np.eye(2 * len(paths), dtype=complex), (len(omega), 1, 1))
    for part, values in zip(setting.bench.optics, setting.optics, strict=True):
        rows = np.array([2 * paths.index(path) + p for path in part.ports for p in (0, 1)])
        total[:, rows] = part.response(values, omega) @ total[:, rows]
        if (time := part.delay(values)) is not None:
            held = (
                rows
                if part.delayed_polarization is None
                else rows["HV".index(part.delayed_polarization) :: 2]
            )
            total[:, held] *= np.exp(-1j * (omega - centre) * time)[:, None, None]
    detectors = zip(setting.bench.detectors.values(), setting.detectors, strict=True)
    by_path = total.reshape(len(omega), len(paths), 2, -1)
    return np.stack(
        [np.sqrt(keys["efficiency"]) * by_path[:, paths.index(d.path)] for d, keys in detectors], 1
    )


def mode(setting, path, polarization):
    vector = np.zeros((len(setting.bench.paths), 2), complex)
    vector[list(setting.bench.paths).index(path)] = POLARIZATIONS[polarization]
    return vector.ravel()


def cw_rates(setting, terms, amplitude, x, half_pump, overlap=1.0):
    """Two-folds and singles, (D, D), for one pair a second.

    `terms` are (amplitude, first mode, second mode). The first photon is at `half_pump` + x with the spectral
    `amplitude`, and the second at `half_pump` − x; x must be symmetric about 0.
    """
    matrices, amplitude = transfer(setting, half_pump + x, half_pump), amplitude / np.linalg.norm(amplitude)
    emitted = amplitude[:, None, None] * sum(weight * np.outer(one, other) for weight, one, other in terms)
    exchanged = emitted[::-1].swapaxes(1, 2)

    def squared(subscripts, *optics):
        """With the photons in either order, which interfere by `overlap`. The last axes are summed."""
        one, other = (np.einsum(subscripts, state, *optics, optimize=True) for state in (emitted, exchanged))
        return (abs(one) ** 2 + abs(other) ** 2 + 2 * overlap * (one.conj() * other).real).sum((-3, -2, -1))

    both = squared("xij,xdpi,xeqj->dexpq", matrices, matrices[::-1])
    photons = squared("xij,xdpi->dxpj", matrices)
    return (both + np.diag(photons - 1.5 * np.diag(both))) / (squared("xij->xij") / 2)


def pulse_no_clicks(setting, squeezers, x, centre, lasers=()):
    """A function from detectors to the probability that none of them clicks, by The Walrus.

    `squeezers` are (first mode, second mode or None, joint amplitude on x × x, mean pairs), and `lasers` are
    (mode, spectral amplitude on x, mean photons).
    """
    bins, lit, blocks = len(x), [], []
    for first, second, joint, mean in squeezers:
        lit += [first] if second is None else [first, second]
        kernel = joint + joint.T if second is None else np.block([[0 * joint, joint], [joint.T, 0 * joint]])
        blocks.append(_scaled(kernel, 2 * mean))
    lit += [laser[0] for laser in lasers]
    size = bins * len(lit)
    kernel, field, at = np.zeros((size, size), complex), np.zeros(size, complex), 0
    for block in blocks:
        kernel[at : at + len(block), at : at + len(block)] = block
        at += len(block)
    for _, amplitude, mean in lasers:
        field[at : at + bins] = np.sqrt(mean) * amplitude / np.linalg.norm(amplitude)
        at += bins
    squeezing = expm(np.block([[kernel.real, kernel.imag], [kernel.imag, -kernel.real]]))
    covariance, means = squeezing @ squeezing.T, 2 * np.r_[field.real, field.imag]
    matrices = transfer(setting, centre + x, centre) @ np.array(lit).T

    def no_click(detectors):
        if not detectors:
            return 1.0
        seen = matrices[:, list(detectors)].reshape(bins, -1, len(lit))
        if seen.shape[1] > len(lit):  # as many output modes as there are inputs hold all the light
            seen = np.linalg.qr(seen, mode="r")
        full = np.einsum("xoi,xy->oxiy", seen, np.eye(bins)).reshape(-1, size)
        state = passive_transformation(means, covariance, full)
        vacuum = [0] * len(full)
        return density_matrix_element(*reduced_gaussian(*state, range(len(full))), vacuum, vacuum).real

    return no_click


def _scaled(kernel, photons):
    """The multiple of the kernel whose squeezed state has so many photons, by bisection."""
    values = np.linalg.svd(kernel, compute_uv=False)
    low, high = 0, np.arcsinh(np.sqrt(photons)) / values[0]
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if np.sum(np.sinh(middle * values) ** 2) < photons else (low, middle)
    return low * kernel


def all_click(no_click, detectors):
    subsets = (s for size in range(len(detectors) + 1) for s in itertools.combinations(detectors, size))
    return sum((-1) ** len(subset) * no_click(subset) for subset in subsets)
