"""Points to try before descending. They are fixed by the space, so the same input gives the same result."""

from collections.abc import Iterator, Sequence

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.numerics.random_streams import derive, root_key, uniform
from photonsim.studies.search.space import Space, width_values
from photonsim.units.dimensions import ANGLE

KEY = root_key(0, "fit")

_SCATTERED = 40  # for each parameter
_MOST_ON_LINE = 800
_MOST_POSITIONS = 200  # for each width
_WIDEST, _WIDTH_RATIO = 0.25, 3.0  # a share of the scan, and the factor from one width to the next


def scattered(space: Space) -> Reals:
    """(n, free): a Latin hypercube over the parameters' trial values."""
    count = len(space.free)
    draws = uniform(derive(derive(KEY, np.arange(count))[:, None], np.arange(_SCATTERED * count)))
    shares = (draws.argsort(axis=1) + draws) / draws.shape[1]
    return np.stack([np.quantile(*pair) for pair in zip(space.trials, shares, strict=True)], axis=1)


def along_axes(space: Space, centres: Reals, only: Sequence[int] = ()) -> Reals:
    """(..., n, free) for centres (..., free): each parameter in turn takes its trial values."""
    indices = only or range(len(space.free))
    lines = [_line(centres, index, _thinned(space.trials[index], _MOST_ON_LINE)) for index in indices]
    return np.concatenate(lines, axis=-2)


def features(space: Space, centre: Reals) -> Iterator[Reals]:
    """For each width that a scan resolves, points (n, free) that put a feature so wide all along the scan.

    Neither a width nor an offset can be found alone if both are far off.
    """
    widths = {index: width for index, width in enumerate(space.widths) if width}
    offsets = [index for index in range(len(centre)) if space.is_scanned(index) and index not in widths]
    if not widths or not offsets:
        return
    finest = min(width.finest for width in widths.values())
    count = max(int(np.log(_WIDEST / finest) / np.log(_WIDTH_RATIO) + 1.5), 1)
    for share in _WIDEST / _WIDTH_RATIO ** np.arange(count):
        point, lines = centre.copy(), []
        point[list(widths)] = [width_values(width, share) for width in widths.values()]
        for index in offsets:
            marks = space.landmarks[index]
            apart = np.unique(np.round((marks - marks[0]) / np.ptp(marks) * 2 / share), return_index=True)[1]
            lines.append(_line(point, index, _thinned(marks[apart], _MOST_POSITIONS)))
        yield space.clip(np.vstack(lines))


def mirrored(space: Space, point: Reals) -> Reals:
    """The point with each signed parameter reversed, all of them, and all angles; and half a period away."""
    signed = (space.low < 0) & (space.high > 0)
    angles = signed & [dimension == ANGLE for dimension in space.dimensions]
    flips = np.unique(np.vstack([np.diag(signed), signed, angles]), axis=0)
    return np.vstack([space.clip(np.where(flips, -point, point)), opposite(space, point)])


def opposite(space: Space, point: Reals) -> Reals:
    """The point with each periodic parameter in turn half a period away, which reverses its fringes."""
    periodic = np.isfinite(space.period)
    return np.asarray(point + np.diag(np.where(periodic, space.period / 2, 0))[periodic])


def _line(centres: Reals, index: int, values: Reals) -> Reals:
    points = np.repeat(centres[..., None, :], len(values), axis=-2)
    points[..., index] = values
    return points


def _thinned(values: Reals, most: int) -> Reals:
    return values[np.linspace(0, len(values) - 1, min(len(values), most)).astype(int)]
