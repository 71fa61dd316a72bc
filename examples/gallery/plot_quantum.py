"""
Quantum state tomography
========================

A nearly pure state of six qubits is a 64 x 64 complex matrix of low rank. Here a fifth of its 4096
Pauli expectations are measured, with 2000 shots each, and ``admira`` recovers it through them. The
alternative is linear inversion, cut to the leading eigenvector.
"""

import functools

import matplotlib.pyplot as plt
import numpy as np

import lrcore

qubits, settings, shots = 6, 800, 2000
side = 2**qubits
random = np.random.default_rng(0)
state = np.exp(1j * np.arange(side) ** 2 / 90) * np.sin(np.linspace(0, 3 * np.pi, side))
state /= np.linalg.norm(state)
density = np.outer(state, state.conj())

paulis = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
words = np.transpose(np.unravel_index(random.choice(side**2, settings, False), [4] * qubits))
observables = np.array([functools.reduce(np.kron, paulis[word]).conj().ravel() for word in words])

A = lrcore.operators.Dense(observables, (side, side))
chance = (1 + A.forward(density).real.clip(-1, 1)) / 2
expectations = 2 * random.binomial(shots, chance) / shots - 1

# %%
# The fit is not held to be Hermitian, but its leading vector is the state.

fit = lrcore.admira(expectations, rank=1, operator=A)
states = {
    "Linear inversion": np.linalg.eigh(A.adjoint(expectations))[1][:, -1],
    "lrcore.admira": fit.U[:, 0],
}
fidelity = {name: abs(np.vdot(state, found)) ** 2 for name, found in states.items()}
assert fidelity["lrcore.admira"] > 0.99 > fidelity["Linear inversion"]

shown = {"Truth": state} | {
    f"{name}: fidelity {fidelity[name]:.3f}": states[name] for name in states
}
figure, row = plt.subplots(1, 3, figsize=(10, 3.5), layout="constrained")
for axes, (title, vector) in zip(row, shown.items(), strict=True):
    image = axes.imshow(
        np.outer(vector, vector.conj()).real, cmap="RdBu_r", vmin=-0.035, vmax=0.035
    )
    axes.set(title=title, xticks=[], yticks=[])
figure.colorbar(image, shrink=0.8, label="Real part of the density matrix")
plt.show()
