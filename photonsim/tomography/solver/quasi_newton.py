"""The Poisson likelihood of a large matrix, maximised by L-BFGS over its factor: M = T T†.

This is the Burer–Monteiro form. With a square T it has no false maxima, and each step needs only the
probabilities of M and one weighted sum of the effects. The gradient is scaled by (T†T + ε)⁻¹, so that
small eigenvalues of M converge as fast as large ones.

With μ = e·Tr(E M) + b, the negative log-likelihood f has the gradient Z = Σ e·(1 − n/μ)·E. As f is
convex, the best M* cannot be better than M by more than Tr(Z M) + Tr M* · max(0, −λ_min(Z)).
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from photonsim.common.aliases import Complexes, Reals
from photonsim.common.progress import tracked
from photonsim.numerics.blas import one_blas_thread
from photonsim.numerics.threads import in_parallel
from photonsim.tomography.effects import ProductEffects
from photonsim.tomography.solver.tomograms import Fits, Tomograms

MAX_STEPS = 5000
ROUNDING = 1e-10  # the relative error that exact counts may have
PROVEN_GAP = 1e-6  # for each count. The bound is of first order in the distance, and the true gap of second.
SIDE_BY_SIDE = 4  # fits in threads of their own. More would wait for the GIL.
_TINY = 1e-280

# These affect only how many steps a fit takes.
_MEMORY = 6
_STRETCH = 5  # steps between two renewals of the scaling, and between two tests of convergence
_DAMPING = 10.0  # ε, in units of the gradient's typical eigenvalue times Tr M / D


class _Point(NamedTuple):
    factor: Complexes  # T
    matrix: Complexes  # M
    signal: Reals  # μ − b
    cost: float  # half the deviance
    slope: Complexes  # Z
    gradient: Complexes  # of the cost with respect to T


class _Likelihood:
    """One tomogram, scaled so that the counts sum to 1 and a matrix of trace 1 gives as many."""

    def __init__(self, effects: ProductEffects, counts: Reals, exposure: Reals, background: Reals) -> None:
        self.effects, self.total = effects, counts @ (exposure > 0)
        scale = (exposure > 0) / self.total
        self.counts, self.background = counts * scale, background * scale
        self.exposure = exposure * (effects.size / exposure.sum())
        self._unseen = (self.counts == 0) * 1.0  # keeps 0 · ln 0 out of the cost

    def signal(self, matrix: Complexes) -> Reals:
        return self.exposure * self.effects.probabilities(matrix)

    def at(self, factor: Complexes) -> _Point:
        kept = _TracePreserving(factor, self.effects.sides[0]) if self.effects.trace_preserving else None
        root = kept.factor if kept else factor
        matrix = root @ root.conj().T
        signal = self.signal(matrix)
        means = np.maximum(signal + self.background, _TINY)
        ratio = self.counts / means
        cost = self.counts @ np.log(ratio + self._unseen) + (means - self.counts).sum()
        slope = self.effects.weighted_sum(self.exposure * (1 - ratio))
        gradient = 2 * slope @ root
        return _Point(factor, matrix, signal, cost, slope, kept.pull_back(gradient) if kept else gradient)

    def gap(self, point: _Point) -> float:
        """The bound above, with Tr M* ≈ Tr M. Under trace preservation Z gets its Lagrange multipliers."""
        slope, trace = point.slope, np.trace(point.matrix).real
        if self.effects.trace_preserving:
            inputs, outputs = self.effects.sides
            partial = np.einsum("ikjk->ij", (slope @ point.matrix).reshape(inputs, outputs, inputs, outputs))
            multipliers = (partial + partial.conj().T) * (inputs / trace / 2)
            multipliers -= np.trace(multipliers) / inputs * np.eye(inputs)
            slope = slope - np.kron(multipliers, np.eye(outputs))
        bound = _dot(slope, point.matrix) + trace * max(-np.linalg.eigvalsh(slope)[0], 0)
        return min(bound, point.cost)  # no deviance is negative


class _TracePreserving:
    """The factor √(Tr S / d) · (S^(−1/2) ⊗ I) T with S = Tr_out T T†, whose matrix preserves the trace."""

    def __init__(self, factor: Complexes, inputs: int) -> None:
        self._rows = factor.reshape(inputs, -1)
        self._values, self._vectors = np.linalg.eigh(self._rows @ self._rows.conj().T)
        self._scale = np.sqrt(self._values.mean())
        self._whitening = (self._vectors * (self._scale / np.sqrt(self._values))) @ self._vectors.conj().T
        self.factor = (self._whitening @ self._rows).reshape(factor.shape)

    def pull_back(self, gradient: Complexes) -> Complexes:
        """The chain rule, with the Daleckii–Krein formula for the derivative of S^(−1/2)."""
        rows, vectors, roots = gradient.reshape(self._rows.shape), self._vectors, np.sqrt(self._values)
        outer = vectors.conj().T @ rows @ self._rows.conj().T @ vectors
        differences = -self._scale / (np.outer(roots, roots) * np.add.outer(roots, roots))
        through_s = vectors @ ((outer + outer.conj().T) * differences) @ vectors.conj().T
        through_scale = _dot(gradient, self.factor) / self._values.sum()
        pulled = self._whitening @ rows + through_s @ self._rows + through_scale * self._rows
        return pulled.reshape(gradient.shape)


@one_blas_thread()
def fit_by_factors(effects: ProductEffects, trace: float, tomograms: Tomograms, fits: Fits) -> None:
    indices = range(len(tomograms.counts))
    for first in tracked(indices[::SIDE_BY_SIDE], "Fitting"):
        group = indices[first : first + SIDE_BY_SIDE]
        in_parallel(_fit_some, len(group), group, effects, trace, tomograms, fits, grain=1)


def _fit_some(
    start: int,
    stop: int,
    group: range,
    effects: ProductEffects,
    trace: float,
    tomograms: Tomograms,
    fits: Fits,
) -> None:
    each = len(tomograms.counts) // len(tomograms.exposure)
    for index in group[start:stop]:
        counts = tomograms.counts[index]
        exposure, background, tolerance = (values[index // each] for values in tomograms[1:])
        fits.converged[index], fits.empty[index], fits.signal[index] = True, True, 0
        if not (counts > background)[exposure > 0].any():
            continue
        likelihood = _Likelihood(effects, counts, exposure, background)
        matrix, fits.converged[index] = _maximise(likelihood, tolerance)
        if (intensity := np.trace(matrix).real) > ROUNDING:
            fits.empty[index], fits.matrix[index] = (
                False,
                (matrix + matrix.conj().T) * (trace / intensity / 2),
            )
            fits.signal[index] = np.maximum(likelihood.signal(matrix), 0) * likelihood.total


def _maximise(likelihood: _Likelihood, tolerance: float) -> tuple[Complexes, bool]:
    """Start from linear inversion, which is already the answer for exact counts."""
    effects, excess = likelihood.effects, likelihood.counts - likelihood.background
    right = effects.transposed(likelihood.exposure * excess)
    matrix = effects.to_matrix(effects.solve(likelihood.exposure[None] ** 2, right[None, None])[0, 0])
    values, vectors = np.linalg.eigh(matrix)
    misfit = abs(likelihood.signal(matrix) - excess).max()
    if misfit <= ROUNDING * likelihood.counts.max() and values[0] >= -ROUNDING * values[-1]:
        return matrix, True
    # Eigenvalues within the noise, whose size the most negative one shows, start small.
    noise = max(-values[0], 1e-6 * abs(values[-1]), ROUNDING)
    values = np.maximum(values - noise, noise / len(values))
    return _descend(likelihood, likelihood.at(vectors * np.sqrt(values)), tolerance)


def _descend(likelihood: _Likelihood, point: _Point, tolerance: float) -> tuple[Complexes, bool]:
    history: deque[tuple[Complexes, Complexes, float]] = deque(maxlen=_MEMORY)
    for _ in range(MAX_STEPS // _STRETCH):
        gram, before = point.factor.conj().T @ point.factor, point.cost
        damping = _DAMPING * np.linalg.norm(point.slope) / len(gram) ** 1.5 * np.trace(gram).real
        scaling = np.linalg.inv(gram + (damping + 1e-14 * np.trace(gram).real) * np.eye(len(gram)))
        for _ in range(_STRETCH):
            moved = _line_search(likelihood, point, _direction(point.gradient, scaling, history))
            if moved is None:
                if not history:  # rounding hides any further gain
                    return point.matrix, likelihood.gap(point) <= max(PROVEN_GAP, tolerance)
                history.clear()
                continue
            step, change = moved.factor - point.factor, moved.gradient - point.gradient
            if (curvature := _dot(step, change)) > 0:
                history.append((step, change, curvature))
            point = moved
        if before - point.cost <= tolerance and likelihood.gap(point) <= max(PROVEN_GAP, tolerance**0.5):
            return point.matrix, True
    return point.matrix, likelihood.gap(point) <= PROVEN_GAP


def _direction(
    gradient: Complexes, scaling: Complexes, history: deque[tuple[Complexes, Complexes, float]]
) -> Complexes:
    """The two-loop recursion of L-BFGS."""
    if not history:
        return -gradient @ scaling / (4 * len(scaling))
    direction, shares = -gradient, []
    for step, change, curvature in reversed(history):
        shares.append(_dot(step, direction) / curvature)
        direction -= shares[-1] * change
    _, change, curvature = history[-1]
    direction = direction @ scaling * (curvature / _dot(change, change @ scaling))
    for (step, change, curvature), share in zip(history, reversed(shares), strict=True):
        direction += (share - _dot(change, direction) / curvature) * step
    return direction


def _line_search(likelihood: _Likelihood, point: _Point, direction: Complexes) -> _Point | None:
    """Backtracking to Armijo's condition."""
    descent, length = _dot(point.gradient, direction), 1.0
    while -length * descent > 1e-18:
        moved = likelihood.at(point.factor + length * direction)
        if moved.cost < point.cost + 1e-4 * length * descent:
            return moved
        length /= 3
    return None


def _dot(first: Complexes, second: Complexes) -> float:
    return float(np.vdot(first, second).real)
