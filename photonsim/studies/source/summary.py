"""A pair source's widths, purity and heralding efficiency at low power, with and without filters."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from photonsim.bench.bench import Bench
from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.bench.sweep.one_setting import choose_setting
from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError
from photonsim.common.records import record
from photonsim.optics.frequencies import wavelength_of
from photonsim.optics.sources import PairSource
from photonsim.optics.spectra.joint import JointSpectrum, TooManyModes
from photonsim.optics.spectra.phase_matching import CrystalSpectrum
from photonsim.optics.spectra.pumped import PumpedSpectrum
from photonsim.optics.spectra.quadrature import nodes_between, panel_edges
from photonsim.studies.source.filtering import Filtering

_ERROR = 1e-10
_POINTS = 1201
_FAINT = 0.01  # of the peak: a line is sampled as far as it is brighter


class Line(NamedTuple):
    """One photon's spectrum: the share of all pairs for each unit of angular frequency."""

    omega: Reals
    density: Reals

    def half_maximum(self) -> tuple[float, float]:
        """The outermost frequencies at which it has half its peak."""
        half = self.density.max() / 2
        first, last = np.flatnonzero(self.density >= half)[[0, -1]]
        low, high = (
            float(np.interp(half, self.density[pair], self.omega[pair]))
            for pair in ([max(first - 1, 0), first], [min(last + 1, len(self.omega) - 1), last])
        )
        return low, high


@record
class PairLight:
    """The pairs as they are emitted, or those of which both photons pass the filters."""

    lines: list[Line]
    purity: float | None  # Σ λ² of the Schmidt weights; None if there are too many, as under a CW pump
    share: float  # of all pairs
    singles: tuple[float, float]  # the probability that each photon passes, whatever its partner does

    def figures(self) -> dict[str, Any]:
        """In metres and hertz. A heralding efficiency is P(both)/P(the partner)."""
        bands = np.array([line.half_maximum() for line in self.lines])
        return {
            "wavelength": wavelength_of(bands.mean(axis=1)).tolist(),
            "bandwidth": np.ptp(wavelength_of(bands), axis=1).tolist(),
            "bandwidth_hz": (np.ptp(bands, axis=1) / (2 * np.pi)).tolist(),
            "purity": self.purity,
            "heralding_efficiency": [self.share / partner for partner in self.singles[::-1]],
            "pairs_passed": self.share,
        }


@record
class SourceSummary:
    name: str
    paths: tuple[str, ...]
    spectrum: JointSpectrum
    filters: list[Filtering]
    emitted: PairLight
    filtered: PairLight | None  # None without filters

    def figures(self) -> dict[str, Any]:
        found: dict[str, Any] = {"name": self.name, "paths": list(self.paths)}
        if isinstance(self.spectrum, CrystalSpectrum):
            cut = self.spectrum.cut
            found |= {"poling_period": cut.poling_period if cut.grating else None, "angle": cut.angle}
        return found | {
            "emitted": self.emitted.figures(),
            "filtered": (self.filtered or self.emitted).figures(),
        }


def describe_sources(bench: Bench) -> tuple[list[SourceSummary], dict[str, str]]:
    """Each pair source that has a spectrum, and the values that stepped parameters were given."""
    evaluated, chosen = choose_setting(bench)
    found = [
        _summary(evaluated, index, spectrum)
        for index, (source, values) in enumerate(zip(bench.sources, evaluated.sources, strict=True))
        if isinstance(source, PairSource) and (spectrum := source.joint_spectrum_at(values)) is not None
    ]
    if not found:
        raise PhotonsimError(
            f"no pair source of '{bench.name}' has a joint spectrum.",
            "Give one 'wavelength' and 'bandwidth' (and 'pump_bandwidth', if it is pulsed), a 'crystal', "
            "or a 'joint_spectrum'.",
            bench.sources[0].place,
        )
    return found, chosen


def _summary(evaluated: EvaluatedBench, index: int, spectrum: JointSpectrum) -> SourceSummary:
    source = evaluated.bench.sources[index]
    modes = source.emitted(evaluated.sources[index]).modes
    filters = [Filtering(evaluated, list(modes[photon::2]), spectrum.centres[photon]) for photon in (0, 1)]
    measure: Any = _pulsed if spectrum.pump_width else _continuous
    is_filtered = any(
        (one.transmission(one.nodes(band, 0.0)[0]) < 1 - 1e-9).any()
        for one, band in zip(filters, spectrum.support, strict=True)
    )
    with source.placing_errors():
        emitted, filtered = measure(spectrum, None), measure(spectrum, filters) if is_filtered else None
    return SourceSummary(
        source.name or f"source {index + 1}", source.ports, spectrum, filters, emitted, filtered
    )


def _passed(filters: list[Filtering] | None, photon: int, omega: Reals) -> Reals:
    return filters[photon].transmission(omega) if filters else np.ones(omega.shape)


def _continuous(spectrum: PumpedSpectrum, filters: list[Filtering] | None) -> PairLight:
    """Each figure is one integral over the first photon's frequency."""
    band = tuple(spectrum.centres[0] + detuning for detuning in spectrum.cw_band(_ERROR)[:2])
    breaks = np.r_[filters[0].breaks(), spectrum.pump - filters[1].breaks()] if filters else np.zeros(0)
    omega, weights = nodes_between(panel_edges(band, spectrum.duration, breaks), spectrum.duration)  # type: ignore[arg-type]

    def densities(at: Reals) -> tuple[Reals, Reals, Reals]:
        power = spectrum.cw_amplitude(at - spectrum.centres[0]) ** 2
        first, second = _passed(filters, 0, at), _passed(filters, 1, spectrum.pump - at)
        return power * first * second, power * first, power * second

    share, first, second = (float(weights @ density) for density in densities(omega))
    line = _sampled_line(lambda at: densities(at)[0], omega)
    return PairLight(
        [line, Line(spectrum.pump - line.omega[::-1], line.density[::-1])], None, share, (first, second)
    )


def _pulsed(spectrum: JointSpectrum, filters: list[Filtering] | None) -> PairLight:
    """With G_j[k, l] = (λ_k·λ_l)^¼ ∫ T_j·u_k*·u_l dω for photon j, P(both pass) = tr(G₁·G₂ᵀ)."""
    bands = filters and (filters[0].passband(spectrum.support[0]), filters[1].passband(spectrum.support[1]))
    try:
        schmidt = spectrum.schmidt(_ERROR, bands or None)
    except TooManyModes:
        if filters or not isinstance(spectrum, PumpedSpectrum):
            raise
        coarse = (np.linspace(*band, _POINTS) for band in spectrum.window(0.01))
        lines = [
            _sampled_line(partial(spectrum.marginal, photon), omega) for photon, omega in enumerate(coarse)
        ]
        return PairLight(lines, None, 1.0, (1.0, 1.0))
    roots, times = schmidt.weights**0.25, spectrum.time_spread(schmidt.bands)
    nodes, grams, tails = [], [], []
    for photon, (band, time) in enumerate(zip(schmidt.bands, times, strict=True)):
        omega, weights = nodes_between(
            panel_edges(band, time, filters[photon].breaks() if filters else ()), time
        )
        modes, passed = schmidt.modes(photon, omega) * roots, _passed(filters, photon, omega)
        nodes.append(omega)
        grams.append(modes.conj().T * (weights * passed) @ modes)
        tails.append(passed[[0, -1]])  # the pairs beyond the bands pass as those at their ends do

    def density(photon: int, at: Reals) -> Reals:
        modes = schmidt.modes(photon, at) * roots
        return _passed(filters, photon, at) * np.sum(modes.conj() @ grams[1 - photon] * modes, axis=-1).real

    lines = [_sampled_line(partial(density, photon), nodes[photon]) for photon in (0, 1)]
    product = grams[0] @ grams[1].T
    share = float(np.trace(product).real + schmidt.remainder * np.mean(tails[0] * tails[1][::-1]))
    first, second = (
        float(np.diag(gram).real @ roots**2 + schmidt.remainder * tail.mean())
        for gram, tail in zip(grams, tails, strict=True)
    )
    return PairLight(lines, float(np.trace(product @ product).real) / share**2, share, (first, second))


def _sampled_line(density: Callable[[Reals], Reals], nodes: Reals) -> Line:
    coarse = density(nodes)
    if not coarse.max() > 1e-40:
        raise PhotonsimError("no pair of this source passes its filters.", "Check their wavelengths.")
    first, last = np.flatnonzero(coarse >= _FAINT * coarse.max())[[0, -1]]
    omega = np.linspace(nodes[max(first - 1, 0)], nodes[min(last + 1, len(nodes) - 1)], _POINTS)
    return Line(omega, density(omega))
