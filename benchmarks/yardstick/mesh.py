"""Legendre-Gauss-Radau nodes, weights and interpolation."""

import casadi as ca
import numpy as np


def lagrange(nodes, at, derivative=0):
    """The matrix that takes values at `nodes` (in -1..1) to the interpolant's values or derivatives at `at`."""
    legendre, n = np.polynomial.legendre, len(nodes)
    basis = legendre.legval(np.asarray(at, float), legendre.legder(np.eye(n), derivative)).T
    return basis @ np.linalg.inv(legendre.legvander(nodes, n - 1))


class Mesh:
    """Segments of one phase on 0..1. A state has K*N + 1 values, a control K*N."""

    def __init__(self, knots, segments, degree, flipped=False):
        base = np.array([0, *knots, 1.0])
        self.K, self.N = max(1, segments // (len(base) - 1)) * (len(base) - 1), degree
        self.knots = np.interp(np.linspace(0, 1, self.K + 1), np.linspace(0, 1, len(base)), base)
        nodes = np.append(-1.0, np.sort(np.polynomial.legendre.legroots([0] * (degree - 1) + [1, 1]).real)[1:])
        self.nodes, self.inner = (-nodes[::-1], slice(1, None)) if flipped else (nodes, slice(0, -1))
        self.support = np.sort(np.append(self.nodes, -1.0 if flipped else 1.0))
        self.points = np.sort(np.append(self.spread(self.nodes), 0.0 if flipped else 1.0))  # points[inner] are nodes
        x, w = np.polynomial.legendre.leggauss(degree)
        self.weights = np.outer(np.diff(self.knots) / 2, w @ lagrange(self.nodes, x)).ravel()

    def spread(self, local):
        return (self.knots[:-1, None] + np.diff(self.knots)[:, None] * (np.asarray(local) + 1) / 2).ravel()

    def sample(self, values, local, derivative=0):
        """A variable at the same local points of every segment; derivatives are per unit of the phase."""
        nodes = self.support if values.shape[0] > self.K * self.N else self.nodes
        matrix = ca.DM(lagrange(nodes, local, derivative))
        return ca.vertcat(
            *(
                matrix @ values[k * self.N : k * self.N + len(nodes)] * (2 / h) ** derivative
                for k, h in enumerate(np.diff(self.knots))
            )
        )
