import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BPoly

from cbsolve.bernstein import nodes, polynomial
from cbsolve.bernstein.curve import Curve

S = np.linspace(0, 1, 41)


@pytest.fixture(params=[0, 1, 2, 7, 25, 60])
def points(request):
    return np.random.default_rng(request.param).normal(size=(request.param + 1, 3))


def reference(points, width=1.0):
    return BPoly(points[:, None], [0.0, width])


def test_values_derivative_and_integrals_agree_with_bpoly(points):
    curve = reference(points, 2.5)
    assert_allclose(polynomial.evaluate(points, S), curve(2.5 * S), atol=1e-13)
    assert_allclose(polynomial.evaluate(polynomial.derivative(points, 2.5), S), curve(2.5 * S, nu=1), atol=1e-11)
    assert_allclose(polynomial.integral(points, 2.5), curve.integrate(0, 2.5), atol=1e-13)
    assert_allclose(polynomial.antiderivative(points, 2.5), curve.antiderivative().c[:, 0], atol=1e-13)


def test_elevation_and_subdivision_keep_the_curve(points):
    curve = reference(points)
    assert_allclose(polynomial.evaluate(polynomial.elevate(points, len(points) + 9), S), curve(S), atol=1e-13)
    left, right = polynomial.subdivide(points, 0.3)
    assert_allclose(polynomial.evaluate(left, S), curve(0.3 * S), atol=1e-13)
    assert_allclose(polynomial.evaluate(right, S), curve(0.3 + 0.7 * S), atol=1e-13)


def test_product(points):
    other = np.random.default_rng(99).normal(size=(12, 3))
    expected = reference(points)(S) * reference(other)(S)
    assert_allclose(polynomial.evaluate(polynomial.product(points, other), S), expected, atol=1e-13)


def test_range_bounds_enclose_the_curve_and_tighten(points):
    values = reference(points)(np.linspace(0, 1, 20001))
    for halvings in (0, 3, 10):
        lowest, highest = polynomial.range_bounds(points, halvings)
        assert np.all(lowest <= values.min(axis=0) + 1e-13) and np.all(highest >= values.max(axis=0) - 1e-13)
    assert_allclose([lowest, highest], [values.min(axis=0), values.max(axis=0)], atol=1e-4)


@pytest.mark.parametrize("count", [1, 2, 5, 12, 60])
def test_quadrature_is_exact_to_its_degree(count):
    for (s, weights), degree in ((nodes.gauss(count), 2 * count - 1), (nodes.radau(count), 2 * count - 2)):
        assert weights @ s**degree == pytest.approx(1 / (degree + 1), rel=1e-12)
    assert nodes.radau(count)[0][-1] == 1


def test_a_composite_curve_of_mixed_degrees():
    rng = np.random.default_rng(0)
    curve = Curve(np.array([-1.0, 0.5, 0.6, 4.0]), [rng.normal(size=n) for n in (1, 6, 3)])
    for start, end, points in zip(curve.knots, curve.knots[1:], curve.segments, strict=False):
        piece, t = BPoly(points[:, None], [start, end]), np.linspace(start, end, 9)
        assert_allclose(curve(t[:-1]), piece(t[:-1]), atol=1e-13)
        assert_allclose(curve(t[1:], "left"), piece(t[1:]), atol=1e-13)
        assert_allclose(curve.derivative()(t[:-1]), piece(t[:-1], nu=1), atol=1e-11)
    assert curve.integral() == pytest.approx(curve.bpoly().integrate(-1, 4))


def approximant_errors(segments, degree):
    curve, t = Curve.approximant(np.exp, np.linspace(0, 1, segments + 1), degree), np.linspace(0, 1, 2001)
    return {
        "values": np.abs(curve(t) - np.exp(t)).max(),
        "derivative": np.abs(curve.derivative()(t) - np.exp(t)).max(),
        "integral": abs(curve.integral() - (np.e - 1)),
    }


@pytest.mark.parametrize(("quantity", "order_in_k"), [("values", 2), ("derivative", 1), ("integral", 2)])
def test_the_approximant_converges_as_lemmas_1_to_3_say(quantity, order_in_k):
    sizes = [8, 16, 32]
    for errors, order in (
        ([approximant_errors(k, 4)[quantity] for k in sizes], order_in_k),
        ([approximant_errors(4, n)[quantity] for n in sizes], 1),
    ):
        assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(order, abs=0.1)
