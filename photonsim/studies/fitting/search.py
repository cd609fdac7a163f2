"""Finding the best fit from a poor start, and the other solutions that fit as well."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.numerics.random_streams import derive, root_key, uniform
from photonsim.studies.fitting.descent import descend
from photonsim.studies.fitting.model import Model
from photonsim.units.dimensions import ANGLE

_MOST_MOMENTS = 1500  # the wide search of a longer table uses a sample of it
_ALONG_AXIS, _ALONG_SCAN = 16, 200
_SCATTERED = 40  # for each parameter
_STARTS = 5
_KEY = root_key(0, "fit")  # fixed, so that the same data always give the same fit


class Minima(NamedTuple):
    """The best comes first."""

    points: Reals
    costs: Reals
    converged: bool


def search(model: Model) -> Minima:
    rough = _sampled(model, _MOST_MOMENTS)
    scattered = _scattered(model)
    scattered = scattered[model.domain.allows(scattered)]
    if len(scattered) and model.domain.allows(middle := np.median(scattered, axis=0)):
        rough.anchor = model.anchor = middle
    candidates = np.vstack([_along_axes(model, model.start), scattered])
    points, costs, _ = descend(rough, np.vstack([model.start, _promising(rough, candidates)]), None, 1e-2, 30)
    for _ in range(3):
        best = points[costs.argmin()]
        starts = np.vstack([_promising(rough, _along_axes(model, best)), _mirrored(model, best)])
        found, found_costs, _ = descend(rough, starts, None, 1e-2, 30)
        points, costs = np.vstack([points, found]), np.append(costs, found_costs)
        if found_costs.min() > costs[: -len(found)].min() - 1:
            break
    close = costs <= costs.min() * 1.2 + 25
    return settle(model, _distinct(model, model.wrap(points[close][costs[close].argsort()])))


def widened(model: Model, known: Reals) -> float:
    """Roughly the least cost, from the best fit `known` of all the parameters but the last.

    The others may have gone far astray to make up for it, so their starting values are tried too.
    """
    rough, last = _sampled(model, _MOST_MOMENTS // 3), len(known)
    centres = model.allowed(model.clip(np.array([[*known, model.start[last]], model.start])))
    starts = [_promising(rough, _along_axes(model, centre, [last]), 2) for centre in centres]
    points, _, _ = descend(rough, np.vstack([centres[:1], *starts]), None, 0.1, 20)
    return float(model.cost(points).min())


def _sampled(model: Model, most: int) -> Model:
    count = len(model.seen.seconds)
    if count <= most:
        return model
    return model.thinned(np.sort(uniform(derive(_KEY, np.arange(count))).argsort()[:most]))


def settle(model: Model, starts: Reals) -> Minima:
    """Descend to full precision. Of equally good solutions, the best is the one nearest to the start."""
    points, costs, converged = descend(model, starts, steps=300)
    points = model.wrap(model.allowed(points))
    tied = costs <= costs.min() * (1 + 1e-9) + 1e-4
    distance = (((points - model.start) / model.scale) ** 2).sum(axis=1)
    order = np.lexsort((np.where(tied, distance, costs), ~tied))
    points, costs = points[order], costs[order]
    # A parameter without effect stays as the user gave it.
    for index in np.flatnonzero(points[0] != model.start):
        probes = np.tile(points[0], (2, 1))
        probes[:, index] = model.start[index], model.nudged(points[0], 0.1)[index]
        if np.allclose(model.cost(probes), costs[0], rtol=1e-12, atol=1e-12):
            points[0] = probes[0]
    return Minima(points, costs, bool(converged[tied].any()))


def _spread(model: Model, index: int, shares: Reals) -> Reals:
    """Values across all that is plausible for one parameter, for shares from 0 to 1."""
    low, high, start, scale = (values[index] for values in (model.low, model.high, model.start, model.scale))
    if (scan := model.scans[index]) is not None:
        values = np.sign(shares - 0.5) * np.quantile(scan, (2 * shares) % 1)
    elif high - low <= 100 * scale:
        values = low + (high - low) * shares
    elif model.dimensions[index] == ANGLE:
        values = start + min(model.period[index], 2 * np.pi) * (shares - 0.5)
    elif low >= 0:
        values = scale * 100.0 ** (2 * shares - 1)
    else:
        values = start + scale * np.sinh(6 * shares - 3)
    return np.clip(values, low, high)


def _scattered(model: Model) -> Reals:
    count = len(model.free)
    shares = uniform(derive(derive(_KEY, np.arange(count))[:, None], np.arange(_SCATTERED * count)))
    return np.stack([_spread(model, index, shares[index]) for index in range(count)], axis=1)


def _along_axes(model: Model, centre: Reals, only: Sequence[int] = ()) -> Reals:
    lines = []
    for index in only or range(len(centre)):
        scan = model.scans[index]
        count = _ALONG_AXIS if scan is None else 2 * min(len(scan), _ALONG_SCAN)
        lines.append(np.tile(centre, (count, 1)))
        lines[-1][:, index] = _spread(model, index, (np.arange(count) + 0.5) / count)
    return model.allowed(np.vstack(lines))


def _promising(model: Model, candidates: Reals, most: int = _STARTS) -> Reals:
    """Those with the best shape, whatever their brightness, and the best one outright."""
    squares = model.residuals(candidates) ** 2
    shape = squares[:, : model.likelihood.cells.size].sum(axis=1)
    # Candidates that differ only in brightness tie, and one of them will do.
    order = np.unique(np.log(shape + 1).round(3), return_index=True)[1]
    return candidates[np.unique([*order[:most], squares.sum(axis=1).argmin()])]


def _mirrored(model: Model, point: Reals) -> Reals:
    """The point with each signed parameter reversed in turn, with all of them, and with all the angles."""
    signed = (model.low < 0) & (model.high > 0)
    angles = signed & [dimension == ANGLE for dimension in model.dimensions]
    flips = np.unique(np.vstack([np.diag(signed), signed, angles]), axis=0)
    half = np.diag(np.where(np.isfinite(model.period), model.period / 2, 0))[np.isfinite(model.period)]
    return model.allowed(model.clip(np.vstack([np.where(flips, -point, point), point + half])))


def _distinct(model: Model, points: Reals, most: int = 8) -> Reals:
    kept = [points[0]]
    for point in points[1:]:
        if (np.abs(point - kept) > 1e-2 * model.sizes(point)).any(axis=1).all():
            kept.append(point)
    return np.array(kept[:most])
