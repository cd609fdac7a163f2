"""Pulsed light on a frequency grid, for joint spectra and for parts that depend on the frequency."""

import math
from collections.abc import Iterator

import numpy as np

from photonsim.common.aliases import Complexes, Indices, Reals
from photonsim.engine.backends.native.frequency_grid import (
    ORDER,
    FrequencyGrid,
    refined,
    spectral_settings,
    starting_grid,
)
from photonsim.engine.backends.native.propagation import generic_phases, route_fields, route_grams
from photonsim.engine.backends.native.pulsed.schmidt_modes import (
    SchmidtModes,
    reduced,
    squeezings,
    symmetrised,
)
from photonsim.engine.light import Light
from photonsim.engine.pulse_modes import Occupation, is_single_mode
from photonsim.engine.stacking import stacked
from photonsim.optics.states import Pairs

_UNSEEN_TAIL = 1e-9  # of the detected photons
_NOTABLE_TAIL = 1e-4
_UNCOUPLED = 1e-10  # a smaller overlap of two modes, weighted by their strengths, is set to zero


class SpectralModes:
    """The spectral modes of each pulsed input mode, as `PulseModes` orders them.

    The far tails of a sinc can lie outside the Schmidt modes' band. They count as pairs at its two ends,
    whose photons interfere only with themselves.
    """

    def __init__(self, light: Light, routes: Indices) -> None:
        self.light, self._routes, self._mode_of = light, routes, light.routes.mode_of[routes]
        self._schmidt = {
            i: SchmidtModes(light, i) for i in light.pulsed if light.sources[i].has_joint_spectrum
        }
        self._plain = light.modes_of(*(i for i in light.pulsed if i not in self._schmidt))
        self._gram_size = max(len(light.evaluated.detectors) * len(routes) ** 2, 16)
        self._grid, self._only_chunk = self._chosen_grid(), None
        nodes = self._grid.nodes
        self._functions = {mode: light.lines[mode].amplitude(nodes)[..., None] for mode in self._plain}
        self._strengths: dict[int, Reals] = {mode: np.ones(1) for mode in self._plain}
        self._tail_grams: dict[int, Complexes] = {}
        self.occupations: dict[int, Occupation] = {}
        self.remarks: list[str] = []
        if self._schmidt:
            transmission = self._transmission()
            for source in self._schmidt:
                self._occupy(source, transmission)

    def _chosen_grid(self) -> FrequencyGrid:
        light = self.light
        bands = [stacked(light.lines[mode].band) for mode in self._plain]
        bands += [one.bands[..., photon, :] for one in self._schmidt.values() for photon in (0, 1)]
        parts = light.routes.chromatic_parts(light.modes_of(*light.pulsed))
        size = max([self._gram_size, *(one.weights.shape[-1] for one in self._schmidt.values())])
        start = starting_grid(light, parts, bands, np.zeros(()))
        return refined(start, self._intensities, spectral_settings(light) * size)

    def _intensities(self, x: Reals) -> Complexes:
        """For each detector, a generic sum that has the structure of all its Gram matrix's integrands."""
        light = self.light
        spectra = {mode: light.lines[mode].amplitude(x) for mode in self._plain}
        for source, schmidt in self._schmidt.items():
            mixture = (np.sqrt(schmidt.weights) * generic_phases(schmidt.weights.shape[-1]))[..., None]
            for photon in (0, 1):
                both = (schmidt.functions(photon, x) @ mixture)[..., 0]
                spectra.update(dict.fromkeys(light.modes_of(source)[photon::2], both))
        emitted = stacked(spectra[mode] for mode in self._mode_of) * generic_phases(len(self._routes))
        fields = route_fields(light, self._routes, x, generic=True)
        detected = np.square(abs(np.sum(fields * emitted[..., None, None, :], axis=-1))).sum(axis=-1)
        if not any(is_single_mode(light, source) for source in self._schmidt):
            return detected
        everywhere = np.square(
            abs(emitted.sum(axis=-1, keepdims=True))
        )  # the Takagi modes need all of the band
        return np.concatenate(np.broadcast_arrays(detected, everywhere), axis=-1)

    def _chunks(self) -> Iterator[tuple[FrequencyGrid, slice, Complexes]]:
        """Parts of the grid, their nodes' place in it, and the optics' Gram matrices there."""
        if self._only_chunk is not None:
            yield self._only_chunk
            return
        start = 0
        for chunk in self._grid.chunks(math.prod(self.light.evaluated.shape) * self._gram_size):
            nodes = slice(start, start := start + len(chunk) * ORDER)
            found = chunk, nodes, route_grams(self.light, self._routes, chunk.nodes)
            self._only_chunk = found if len(chunk) == len(self._grid) else None
            yield found

    def _transmission(self) -> Reals:
        """(..., nodes, routes): the share of each route's power that ends at any detector."""
        parts = []
        for _, nodes, grams in self._chunks():
            power = np.einsum("...dii->...i", grams).real
            parts.append(
                np.broadcast_to(power, (*power.shape[:-2], nodes.stop - nodes.start, power.shape[-1]))
            )
        return np.concatenate(parts, axis=-2)

    def _occupy(self, source: int, transmission: Reals) -> None:
        light, schmidt, state = self.light, self._schmidt[source], self.light.states[source]
        assert isinstance(state, Pairs)
        first, second = (schmidt.functions(photon, self._grid.nodes) for photon in (0, 1))
        weights, single = schmidt.weights, is_single_mode(light, source)
        if single:
            first, weights = symmetrised(first, second, weights, schmidt.remainder, self._grid)
            second = first
        per_pulse = state.rate / light.evaluated.sources[source]["repetition_rate"] / state.schmidt_modes
        for mode, share in zip(light.modes_of(source)[::2], state.shares, strict=True):
            mean = per_pulse * np.asarray(share) * (1 + single)
            squeezing, outside = squeezings(weights, schmidt.remainder, mean)
            seen = self._seen(first, transmission, mode) + self._seen(second, transmission, mode + 1).conj()
            means, turn = reduced(squeezing, seen)
            self._functions[mode] = first @ turn
            self._functions[mode + 1] = (second @ turn.conj())[..., : 0 if single else None]
            strengths = (
                np.sqrt(means / means.max(axis=-1, keepdims=True)).reshape(-1, means.shape[-1]).max(axis=0)
            )
            self._strengths[mode], self._strengths[mode + 1] = strengths, strengths[: 0 if single else None]
            detected = np.einsum("...k,...kk->...", np.sinh(squeezing) ** 2, seen).real
            tails = self._tails(source, mode, outside / np.maximum(detected, 1e-300))
            lit = (mean > 0)[..., None]
            in_tails = lit * stacked([outside / (2 + 2 * single)] * 2) if tails else None
            self.occupations[mode] = Occupation(means * lit, in_tails)

    def _seen(self, functions: Complexes, transmission: Reals, mode: int) -> Complexes:
        """∫ conj u_k·u_l·T dω, for the highest transmission T among the settings that share these modes."""
        passed = transmission[..., self._mode_of == mode].sum(axis=-1)
        own = (1,) * (passed.ndim - functions.ndim + 1) + functions.shape[:-2]
        shared = tuple(axis for axis in range(-passed.ndim, -1) if own[axis + 1] == 1)
        weights = passed.max(axis=shared, keepdims=True) * self._grid.plain_weights
        return functions.conj().swapaxes(-1, -2) @ (weights[..., None] * functions)

    def _tails(self, source: int, mode: int, share: Reals) -> bool:
        """Whether the pairs outside the band are seen. `share` is their number over the detected photons."""
        if share.max() < _UNSEEN_TAIL:
            return False
        bands, grams, passed = self._schmidt[source].bands, {}, np.zeros(())
        for photon, ends in enumerate((bands[..., 0, :], bands[..., 1, ::-1])):
            found = route_grams(self.light, self._routes, ends)
            grams[mode + photon] = np.broadcast_to(found, (*found.shape[:-4], 2, *found.shape[-3:]))
            power = np.einsum("...dii->...i", found).real[..., self._mode_of == mode + photon]
            passed = passed + power.sum(axis=-1).mean(axis=-1)
        if (most := (share * passed).max()) < _UNSEEN_TAIL:
            return False
        self._tail_grams.update(grams)
        if most > _NOTABLE_TAIL:
            self.remarks.append(
                f"up to {10.0 ** math.ceil(math.log10(most)):.1%} of the detected photons lie in the far "
                "tails of a joint spectrum. They are counted, but do not interfere with other photons. A "
                "filter on both photons, or the crystal's 'span', removes them."
            )
        return True

    def grams(self, lags: Reals) -> Complexes:
        """∫ conj u(ω)·u′(ω)·R(ω)·exp(iω·lag) dω, for lags (..., routes, routes).

        The shape is (..., detectors, lanes, lanes). The lanes are the spectral modes of each route in turn.
        """
        light, mode_of, reach = (
            self.light,
            self._mode_of.tolist(),
            self.light.routes.may_reach[:, self._routes],
        )
        counts = [self._functions[mode].shape[-1] for mode in mode_of]
        starts = np.cumsum(
            [0]
            + [count + 2 * (mode in self._tail_grams) for count, mode in zip(counts, mode_of, strict=True)]
        )
        blocks: dict[tuple[int, int], Complexes] = {}
        meeting = np.argwhere(np.triu(reach.T @ reach)).tolist()
        passes = light.routes.passes[self._routes]
        for chunk, nodes, grams in self._chunks():
            weights: dict[bytes, Complexes] = {}
            for i, j in meeting:
                if grams[..., i, j].any():
                    key = (passes[i] - passes[j]).tobytes()
                    if key not in weights:
                        weights[key] = chunk.weights(_compact(lags[..., i, j])[..., None])
                    one, other = (self._functions[mode_of[route]][..., nodes, :] for route in (i, j))
                    part = _integral(one, other, weights[key] * grams[..., i, j].swapaxes(-1, -2))
                    blocks[i, j] = blocks.get((i, j), 0) + part
        tails = dict(self._tail_blocks(meeting, lags))
        shape = np.broadcast_shapes(*(block.shape[:-3] for block in (*blocks.values(), *tails.values())))
        out = np.zeros((*shape, len(reach), starts[-1], starts[-1]), complex)
        for (i, j), block in blocks.items():
            strength = np.outer(self._strengths[mode_of[i]], self._strengths[mode_of[j]])
            largest = (
                abs(block).reshape(-1, *block.shape[-3:]).max(axis=0)
                if block.size
                else np.zeros((1, *strength.shape))
            )
            if i != j:
                block = block * (largest * strength > _UNCOUPLED * largest.max(initial=0))
            else:
                block = block * (
                    (largest * strength > _UNCOUPLED * largest.max(initial=0)) | np.eye(counts[i], dtype=bool)
                )
            _place(out, block, starts[i], starts[j])
        for (i, j), block in tails.items():
            _place(out, block, starts[i] + counts[i], starts[j] + counts[j])
        return out

    def _tail_blocks(
        self, meeting: list[list[int]], lags: Reals
    ) -> Iterator[tuple[tuple[int, int], Complexes]]:
        light = self.light
        for i, j in meeting:
            one, other = self._mode_of[[i, j]]
            source = light.source_of[one]
            if (
                {one, other} <= self._tail_grams.keys()
                and source == light.source_of[other]
                and (one - other) % 2 == 0
            ):
                reach = np.diff(self._schmidt[source].bands[..., 0, :])[..., 0] / 2
                coherence = np.exp(-0.5 * np.square(reach * lags[..., i, j]))
                turn = np.exp(1j * light.lines[one].centre * lags[..., i, j])
                ends = self._tail_grams[one][..., i, j].swapaxes(-1, -2) * (coherence * turn)[..., None, None]
                yield (i, j), ends[..., None] * np.eye(2)


def _compact(array: Reals) -> Reals:
    """One number, if it is the same in all settings."""
    return np.asarray(array.flat[0]) if (array == array.flat[0]).all() else array


def _integral(one: Complexes, other: Complexes, weights: Complexes) -> Complexes:
    """Σ_n conj one[n, k]·other[n, l]·weights[d, n] → (..., d, k, l)"""
    shape, lit = (
        np.broadcast_shapes(one.shape[:-2], other.shape[:-2], weights.shape[:-2]),
        weights.any(axis=-1),
    )
    out = np.zeros((*shape, weights.shape[-2], one.shape[-1], other.shape[-1]), complex)
    for detector in np.flatnonzero(lit.reshape(-1, lit.shape[-1]).any(axis=0)):
        out[..., detector, :, :] = (one.conj().swapaxes(-1, -2) * weights[..., None, detector, :]) @ other
    return out


def _place(out: Complexes, block: Complexes, row: int, column: int) -> None:
    rows, columns = slice(row, row + block.shape[-2]), slice(column, column + block.shape[-1])
    out[..., columns, rows] = block.conj().swapaxes(-1, -2)
    out[..., rows, columns] = block
