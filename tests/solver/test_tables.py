"""Stepped tables, and tables of several axes, from the file to the certificate."""

import numpy as np
import pytest

import cbsolve

# Each moment's best u is price / 2, which earns price^2 / 4.
SELLER = """
constants: {{noon: 2}}
tables: {{price: {{x: {x}, values: {values}, interpolation: previous}}}}
time: {{final: {final}}}
states: {{sold: {{initial: 0}}, earned: {{initial: 0}}}}
controls: {{u: }}
dynamics: {{sold: u, earned: price({argument}) * u - u^2}}
constraints: ['u <= 0.6 * price({argument})']
maximize: earned(tf)
"""


def sell(x, values, final, argument="t"):
    solution = cbsolve.solve(cbsolve.loads(SELLER.format(x=x, values=values, final=final, argument=argument)))
    assert (solution.status, solution.warnings) == ("optimal", ())
    assert [row.verdict for row in solution.certificate] == ["holds"]
    assert solution.simulation.drift < 1e-8
    return solution


@pytest.mark.parametrize(
    ("argument", "steps", "lengths"),
    [("t", [0.7, 2], [0.7, 1.3, 1]), ("t^2 / 3", [2.1**0.5, 6**0.5], None), ("3 - t", [1, 2.3], [0.7, 1.3, 1])],
)
def test_each_step_in_time_gets_a_knot(argument, steps, lengths):
    solution = sell("[0, 0.7, noon]", "[2, 6, 4]", 3, argument)
    lengths = np.diff([0, *steps, 3]) if lengths is None else lengths
    assert solution.objective == pytest.approx(np.dot(lengths, [1, 9, 4]), rel=1e-8)
    assert np.abs(solution.trajectory.phases[0].knots[:, None] - steps).min(axis=0).max() < 1e-15


def test_the_sensitivity_to_the_time_of_a_step():
    assert sell("[0, 0.7, noon]", "[2, 6, 2*noon]", 3).sensitivities["noon"] == pytest.approx(9 - 4 + 4, rel=1e-6)


def test_hundreds_of_steps():
    prices = np.random.default_rng(0).uniform(1, 2, 300).round(3)
    solution = sell(list(range(300)), prices.tolist(), 300)
    assert solution.objective == pytest.approx((prices**2).sum() / 4, rel=1e-8)


@pytest.mark.parametrize("interpolation", ["cubic", "linear"])
def test_a_table_of_four_axes_gives_what_its_formula_gives(interpolation):
    """The formula is linear along each axis, so every interpolation is exact."""
    axis = np.array([-2, -0.5, 1, 3])
    a, b, c, d = np.ix_(*[axis] * 4)
    axes = ", ".join(f"{name}: {axis.tolist()}" for name in "xyzw")
    text = f"""
        tables: {{f: {{{axes}, values: {(c - a * b / 4 + a * c * d / 8).tolist()}, interpolation: {interpolation}}}}}
        time: {{final: 1}}
        states: {{x: {{initial: 0, final: 0.5}}, v: {{initial: 0}}}}
        controls: {{u: }}
        dynamics: {{x: v, v: 'FORCE'}}
        constraints: ['FORCE <= 1.3']
        minimize: integral(u^2)
    """
    tabled, exact = (
        cbsolve.solve(cbsolve.loads(text.replace("FORCE", force))) for force in ("f(x, v, u, t)", "u - x*v/4 + x*u*t/8")
    )
    assert (tabled.status, tabled.certificate[0].verdict, tabled.certificate[0].active) == ("optimal", "holds", True)
    assert tabled.objective == pytest.approx(exact.objective, rel=1e-6)
    assert tabled.simulation.drift < 1e-6
