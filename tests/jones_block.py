"""Plain matrices for the paper's measurement block and its PPBS gate, written apart from the package."""

import numpy as np

HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


def plate(angle, retardance):
    fast, slow = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
    return np.outer(fast, fast) + np.exp(-1j * retardance) * np.outer(slow, slow)


def block(b, gamma, delta, second_qwp=0.0, phase=0.0):
    """The amplitudes (3, 2) from H and V to D0, D1 and D2."""
    horizontal, vertical = plate(0, np.pi / 2) @ plate(b, np.pi)
    upper = np.outer(plate(np.pi / 4, np.pi)[:, 0], horizontal) * np.exp(1j * phase)
    lower = np.outer(plate(gamma, np.pi)[:, 1], vertical)
    merged = plate(delta, np.pi) @ plate(second_qwp, np.pi / 2) @ [lower[0], upper[1]]
    return np.array([*merged, lower[1]])


def choi(*operators):
    return sum(np.outer(operator.T.ravel(), operator.T.ravel().conj()) for operator in operators)


def ppbs_gate(overlap, transmission_h=1.0):
    """The Choi matrix of the gate in coincidence, in probabilities a pair."""
    transmission = np.array([transmission_h, 1 / 3])
    balance = np.diag(np.sqrt(np.kron([1 / 3, 1], [1 / 3, 1])))
    passed = balance * np.sqrt(np.kron(transmission, transmission))
    reflected = -balance @ np.eye(4)[[0, 2, 1, 3]] * np.sqrt(np.kron(1 - transmission, 1 - transmission))
    return overlap * choi(passed + reflected) + (1 - overlap) * choi(passed, reflected)
