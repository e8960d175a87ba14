"""A method says where on a segment the dynamics, cost and constraints are taken. Assembly never asks for its name."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from cbsolve.bernstein import nodes, polynomial
from cbsolve.bernstein.arrays import Array


@dataclass(frozen=True)
class Sampling:
    """Local times s, and the matrices that take control points to what the model is evaluated on there."""

    s: Array
    states: Array
    controls: Array


@dataclass(frozen=True)
class Scheme:
    """On a segment of width h: slope @ x = h f at the nodes, and an integral is h weights @ integrand."""

    nodes: Sampling
    slope: Array
    weights: Array
    path: Sampling  # where path inequalities are evaluated
    # From values at the nodes (for a state, at the segment's start too) to control points, and back.
    state_points: tuple[Array, Array]
    control_points: tuple[Array, Array]


class Method(Protocol):
    def order(self, degree: int) -> int:
        """The objective's error on a smooth problem falls as segments^-order."""

    def control_degree(self, degree: int) -> int: ...

    def scheme(self, degree: int) -> Scheme: ...

    def hull(self, degree: int, exact_degree: float) -> tuple[Array, Array]:
        """For a constraint that is a polynomial of `exact_degree` in time (or inf): the matrix, shape (path points,
        rows), that takes its values to the numbers which must not be positive, and the local time of each row."""


# Interpolating in the Bernstein basis loses a factor of two in accuracy with every degree.
_HIGHEST_HULL_DEGREE = 16


class Collocation:
    """The dynamics hold at Radau nodes; a path constraint's own Bernstein coefficients are bounded."""

    def order(self, degree: int) -> int:
        return 2 * degree - 1

    def control_degree(self, degree: int) -> int:
        return degree - 1

    def scheme(self, degree: int) -> Scheme:
        return _collocation_scheme(degree)

    def hull(self, degree: int, exact_degree: float) -> tuple[Array, Array]:
        pieces, samples = _hull_pieces(degree)
        return _collocation_hull(pieces, samples, int(min(exact_degree, samples)))


def _hull_pieces(degree: int) -> tuple[int, int]:
    if 2 * degree <= _HIGHEST_HULL_DEGREE:
        return 1, 2 * degree
    return math.ceil(degree / 5), _HIGHEST_HULL_DEGREE


@cache
def _collocation_scheme(degree: int) -> Scheme:
    def sampling(s: Array) -> Sampling:
        return Sampling(s, polynomial.basis(degree, s), polynomial.basis(degree - 1, s))

    # With the right end among the nodes the scheme is Radau IIA, which damps stiff modes. Gauss nodes do not, and
    # nodes with the left end give false optima on coarse meshes.
    s, weights = nodes.radau(degree)
    slope = polynomial.basis(degree - 1, s) @ polynomial.derivative(np.eye(degree + 1))
    pieces, samples = _hull_pieces(degree)
    path = (np.arange(pieces)[:, None] + nodes.lobatto(samples + 1)).ravel() / pieces
    states, controls = polynomial.basis(degree, np.append(0.0, s)), polynomial.basis(degree - 1, s)
    return Scheme(sampling(s), slope, weights, sampling(path), _both_ways(states), _both_ways(controls))


def _both_ways(basis: Array) -> tuple[Array, Array]:
    inverse = np.linalg.inv(basis)
    at_an_end = basis.max(axis=1) == 1
    inverse[at_an_end] = basis[at_an_end]  # exactly, so that boundary values and continuity are kept to the last bit
    return inverse, basis


@cache
def _collocation_hull(pieces: int, samples: int, degree: int) -> tuple[Array, Array]:
    degree = max(degree, 1)
    fit = polynomial.fit_matrix(degree, nodes.lobatto(samples + 1))
    fit[[0, -1]] = np.eye(samples + 1)[[0, -1]]  # exactly, so that a fixed end gives a constant row
    matrix, s = np.kron(np.eye(pieces), fit.T), (np.arange(pieces)[:, None] + np.linspace(0, 1, degree + 1)).ravel()
    distinct = np.diff(s, prepend=-1.0) > 0
    return matrix[:, distinct], s[distinct] / pieces


class ControlPoints:
    """Problem P_M of MacLin et al.: dynamics, cost and constraints are taken on the control points themselves."""

    def order(self, degree: int) -> int:
        return 2

    def control_degree(self, degree: int) -> int:
        return degree

    def scheme(self, degree: int) -> Scheme:
        identity = np.eye(degree + 1)
        points = Sampling(np.linspace(0, 1, degree + 1), identity, identity)
        slope = polynomial.elevate(polynomial.derivative(identity), degree)
        # The paper's P_M prints the weight as 1/(M+1); its section III has the right one, 1/(N+1).
        return Scheme(points, slope, np.full(degree + 1, 1 / (degree + 1)), points, (identity, identity), (identity, identity))

    def hull(self, degree: int, exact_degree: float) -> tuple[Array, Array]:
        return np.eye(degree + 1), np.linspace(0, 1, degree + 1)


METHODS: dict[str, Method] = {"collocation": Collocation(), "control-points": ControlPoints()}
