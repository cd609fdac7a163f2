"""The values of n, α and β for which the theory holds, with the reason for each limit."""

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError

MAX_USES = 10**6
SLACK = 1e-9  # an end of a range, written with nine decimals, still counts as that end


def reals(value: ArrayLike, name: str) -> Reals:
    """`value` as an array of finite real numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise PhotonsimError(f"{name} must be a finite real number, or an array of them, not {value!r}.")
    return array.astype(float)


def uses(n: ArrayLike) -> Reals:
    """The number of uses of the unitary."""
    count = reals(n, "n")
    wrong = (count < 1) | (count > MAX_USES) | (np.abs(count - np.rint(count)) > SLACK)
    if wrong.any():
        raise PhotonsimError(
            f"n is {count[wrong][0]:.10g}, but it counts the uses of the unitary.",
            f"Give a whole number from 1 to {MAX_USES}.",
        )
    return np.rint(count)


def spread(alpha: ArrayLike) -> Reals:
    """α, from 0 to π/4."""
    return _within(
        alpha,
        "alpha",
        np.pi / 4,
        "α is a quarter of the smallest arc that holds the eigenvalues of U1†U0, so it has no sign, and "
        "from π/4 on one use tells the two unitaries apart. Give 0 to π/4 (45°).",
    )


def program_angle(beta: ArrayLike) -> Reals:
    """β, from 0 to π/2."""
    return _within(beta, "beta", np.pi / 2, "The program states overlap by cos β. Give 0 to π/2 (90°).")


def circuit_range(n: ArrayLike, alpha: ArrayLike) -> tuple[Reals, Reals]:
    """n and α, broadcast together, where the paper's circuit and bench work: 0 ≤ α ≤ π/4n."""
    count, angle = np.broadcast_arrays(uses(n), reals(alpha, "alpha"))
    end = np.pi / (4 * count)
    wrong = (angle < -SLACK) | (angle > end + SLACK)
    if wrong.any():
        reason = (
            "Both signs of α are always stored, so give its size."
            if angle[wrong][0] < 0
            else "Beyond π/4n the two unitaries can be told apart and the optimum is P = 1, but not by this "
            "circuit, whose two stored states are then no longer orthogonal. Lower alpha or n."
        )
        raise PhotonsimError(
            f"alpha is {_shown(angle[wrong][0])}, outside 0 to π/4n = {_shown(end[wrong][0])} "
            f"for n = {count[wrong][0]:.0f}.",
            reason,
        )
    return count, np.clip(angle, 0, end)


def _within(value: ArrayLike, name: str, end: float, cure: str) -> Reals:
    angle = reals(value, name)
    wrong = (angle < -SLACK) | (angle > end + SLACK)
    if wrong.any():
        first = angle[wrong][0]
        if 0 < first <= np.degrees(end) and first == round(first, 3):  # typed, not computed
            cure += f" For degrees, write {first:g}deg, or np.radians({first:g}) in Python."
        raise PhotonsimError(f"{name} is {_shown(first)}, which is out of range.", cure)
    return np.clip(angle, 0, end)


def _shown(angle: float) -> str:
    return f"{angle:.9g} rad ({np.degrees(angle):.6g}°)"
