"""A slow reference for two photons, on The Walrus's permanents. It shares no code with the engine.

The matrices are written out again from the conventions, loss gets modes of its own, and partly
distinguishable photons are a mixture of bosons and classical particles.
"""

import itertools

import numpy as np
from scipy.linalg import block_diag
from thewalrus import perm

STATES = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, 1j], "L": [1, -1j]}


def turned(diagonal, angle):
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return rotation @ np.diag(diagonal) @ rotation.T


def splitter(h, v):
    def one(t):
        return np.array([[np.sqrt(t), 1j * np.sqrt(1 - t)], [1j * np.sqrt(1 - t), np.sqrt(t)]])

    return np.kron(one(h), np.diag([1, 0])) + np.kron(one(v), np.diag([0, 1]))


def component(part, v):
    match part.type:
        case "hwp" | "qwp" | "waveplate":
            return turned([1, np.exp(-1j * v["retardance"])], v["angle"])
        case "bs":
            return splitter(*[v.get("transmission", 0.5)] * 2)
        case "ppbs":
            return splitter(v["transmission_h"], v["transmission_v"])
        case "pbs":
            return splitter(v["extinction"] / (1 + v["extinction"]), 1 / (1 + v["extinction"]))
        case "bd":
            size, tilt = len(part.paths), np.arcsin(np.sqrt(v["leakage"]))
            return np.kron(np.eye(size, k=-1), turned([1, 0], tilt)) + np.kron(
                np.eye(size), turned([0, 1], tilt)
            )
        case "polarizer":
            return turned([1, 1 / np.sqrt(v["extinction"])], v["angle"])
        case "phase":
            return np.exp(1j * v["phase"]) * np.eye(2)
        case "loss":
            return np.sqrt(v["transmission"]) * np.eye(2)
    raise NotImplementedError(part.type)


def transfer(table):
    """From H and V of each path to the same behind the detectors' efficiencies."""
    paths = table.bench.paths
    total = np.eye(2 * len(paths), dtype=complex)
    for part, values in zip(table.bench.optics, table.optics, strict=True):
        rows = [2 * paths.index(path) + offset for path in part.ports for offset in (0, 1)]
        total[rows] = component(part, values) @ total[rows]
    efficiency = {
        spad.path: v["efficiency"]
        for spad, v in zip(table.bench.detectors.values(), table.detectors, strict=True)
    }
    return block_diag(*(np.sqrt(efficiency.get(path, 0)) * np.eye(2) for path in paths)) @ total


def click_probabilities(table, photons, overlap):
    """For each channel: the probability that all its detectors click, for photons (path, polarization).

    With more than two photons the overlap must be 0 or 1.
    """
    bench, matrix = table.bench, transfer(table)
    kept, values = np.linalg.eigh(np.eye(len(matrix)) - matrix.conj().T @ matrix)[::-1]
    isometry = np.vstack([matrix, np.sqrt(values.clip(0))[:, None] * kept.conj().T])
    inputs = np.zeros((len(matrix), len(photons)), complex)
    for column, (path, label) in enumerate(photons):
        row = 2 * bench.paths.index(path)
        inputs[row : row + 2, column] = STATES[label] / np.linalg.norm(STATES[label])
    amplitudes = isometry @ inputs
    probabilities = np.zeros(len(bench.channels))
    for modes in itertools.combinations_with_replacement(range(len(amplitudes)), len(photons)):
        block = amplitudes[list(modes)]
        bunching = np.prod([np.prod(np.arange(1, modes.count(mode) + 1)) for mode in set(modes)])
        probability = (overlap * abs(perm(block)) ** 2 + (1 - overlap) * perm(abs(block) ** 2)) / bunching
        hit = {bench.paths[mode // 2] for mode in modes if mode < len(matrix)}
        clicked = {name for name, spad in bench.detectors.items() if spad.path in hit}
        probabilities += [
            probability * (clicked >= set(c.required) and not clicked & set(c.veto)) for c in bench.channels
        ]
    return probabilities
