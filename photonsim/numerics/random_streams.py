"""Random streams named by keys.

A run's seed gives a root key, and each point, build or resample derives its own key from that. What is
drawn from a key depends on nothing else, so results are the same for any chunks, threads or workers.
The generator is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import hashlib
import secrets

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsim.common.errors import PhotonsimError

Keys = NDArray[np.uint64]

STEP = np.uint64(0x9E3779B97F4A7C15)
MAX_SEED = 2**63 - 1


def choose_seed(seed: int | None) -> int:
    """The given seed, checked, or a fresh one for the run to record."""
    if seed is None:
        return secrets.randbelow(2**32)
    if not isinstance(seed, int | np.integer) or not 0 <= seed <= MAX_SEED:
        raise PhotonsimError(f"the seed is {seed!r}.", f"Give a whole number from 0 to {MAX_SEED}.")
    return int(seed)


def scramble(bits: Keys) -> Keys:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def root_key(seed: int, purpose: str) -> Keys:
    digest = hashlib.blake2b(f"{seed}/{purpose}".encode(errors="replace"), digest_size=8).digest()
    return np.array(int.from_bytes(digest, "little"), dtype=np.uint64)


def derive(keys: Keys, index: ArrayLike) -> Keys:
    """Child number `index` of each key; the two broadcast."""
    with np.errstate(over="ignore"):
        return np.asarray(scramble(keys + STEP * (np.asarray(index).astype(np.uint64) + np.uint64(1))))


def uniform(keys: Keys) -> NDArray[np.float64]:
    """One number in (0, 1) for each key."""
    return ((derive(keys, 0) >> np.uint64(12)) + 0.5) / 2.0**52


def normal(keys: Keys) -> NDArray[np.float64]:
    """One standard normal number for each key."""
    return np.sqrt(-2 * np.log(uniform(derive(keys, 1)))) * np.cos(2 * np.pi * uniform(derive(keys, 2)))
