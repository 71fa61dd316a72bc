"""NCARL in dense NumPy, straight from its formulas."""

import numpy as np


def neighbour_graph(G, k):
    distances = np.maximum(np.diag(G)[:, None] + np.diag(G) - 2 * G, 0)
    nearest = np.sort(distances, axis=1)[:, : k + 1]
    S = np.maximum(nearest[:, k:] - distances, 0)
    S /= S.sum(axis=1, keepdims=True)
    return (S + S.T) / 2


def ncarl_reference(data, iterations, alpha, k=10, gamma=None):
    seen = ~np.isnan(data)
    X = np.where(seen, data, 0)
    for t in range(iterations):
        G = X.T @ X
        g, V = np.linalg.eigh(G)
        s = np.sqrt(np.maximum(g, 0) + max(1e-6, 0.1 * 0.8**t) ** 2 * g.max())
        D = (V * (s.sum() / s)) @ V.T
        S = neighbour_graph(G, k)
        C = np.linalg.inv((gamma or 1) * D + alpha * (np.diag(S.sum(axis=1)) - S))
        for i, o in enumerate(map(np.flatnonzero, seen)):
            system = C[np.ix_(o, o)] + (np.eye(len(o)) if gamma else 0)
            X[i] = np.linalg.solve(system, data[i, o]) @ C[o]
    return X, S
