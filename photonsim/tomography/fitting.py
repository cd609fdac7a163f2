"""Primal-dual interior-point fit of a batch of tomograms."""

import numpy as np


def fit(design, counts, exposure, background, tolerance):
    size, free, trace = design.size, design.parameters, design.trace
    paulis = np.zeros((size * size, size, size), complex)
    for flip, sign, column in np.ndindex(size, size, size):
        paulis[design.basis.position[flip, sign], column ^ flip, column] = design.basis.entries[flip, sign, column]
    flat = paulis.reshape(size * size, -1)
    A, G = design._response, design.sparse.inverse_gram
    matrices = lambda x: (x @ flat[: x.shape[1]]).reshape(-1, size, size)
    coefficients = lambda m: (m.reshape(len(m), -1) @ flat.conj().T).real
    total = counts.sum(1, keepdims=True)
    empty = (counts <= background * (1 + 1e-12)).all(1) | ~exposure.any(1)
    total = np.where(total > 0, total, 1)
    n, b, e = counts / total, background / total, exposure / np.maximum(exposure.mean(1, keepdims=True), 1e-300)
    x = np.divide(n - b, e, out=np.zeros_like(n), where=e > 0) @ A @ G
    x[empty] = np.eye(free)[0]
    lowest = np.linalg.eigvalsh(matrices(x))[:, 0]
    done = empty | ((abs(e * (x @ A.T) + b - n).max(1) < 1e-13) & (lowest > -1e-11 * x[:, 0]))
    x[~done, 0] += 2 * abs(np.minimum(lowest[~done], 0)) + 0.01 / design.rows
    u = np.full(n.shape, 0.1)
    u[n == 0] = 1
    z = np.zeros((len(n), size * size))
    z[:, :free] = (e * u) @ A
    for _ in range(100):
        mu = e * (x @ A.T) + b
        y = 1 - u
        gap = (x * z[:, :free]).sum(1)
        done |= gap + ((y * mu - n) ** 2 / np.maximum(y * mu, 1e-300)).sum(1) < max(tolerance, 1e-11)
        k = np.flatnonzero(~done)
        if not len(k):
            break
        X, Z = matrices(x[k]), matrices(z[k]) / size
        W = np.linalg.inv(X)
        m = np.maximum(mu[k], 1e-300)
        M = ((W[:, None] @ paulis @ Z[:, None]).reshape(len(k), size * size, -1) @ flat.conj().T).real
        H = (A.T * (e[k] ** 2 * y[k] / m)[:, None]) @ A
        tau = 0.15 * gap[k, None] / size
        r = (np.where(n[k] > 0, np.maximum(n[k], tau), 0) - y[k] * m) / m
        rhs = tau * coefficients(W) - z[k]
        dx = np.linalg.solve(H + M[:, :free, :free], (rhs[:, :free] + (e[k] * r) @ A)[..., None])[..., 0]
        du = y[k] * e[k] * (dx @ A.T) / m - r
        dz = rhs - (M[:, :, :free] @ dx[..., None])[..., 0]
        dz[:, :free] = (e[k] * du) @ A
        step = np.ones((len(k), 1))
        for _ in range(60):
            good = (np.linalg.eigvalsh(matrices(x[k] + step / 0.9 * dx))[:, 0] > 0) & (np.linalg.eigvalsh(matrices(z[k] + step / 0.9 * dz))[:, 0] > 0) & (u[k] + step / 0.9 * du <= 1).all(1)
            if good.all():
                break
            step[~good] *= 0.8
        x[k] += step * dx
        z[k] += step * dz
        u[k] += step * du
    expected = np.where(empty[:, None], 0, np.maximum(e * (x @ A.T), 0) * total) + background
    return matrices(x / x[:, :1]) * trace / size, expected, done, empty
