from dataclasses import replace

import click
import numpy as np
import pytest
from output_samples import many_variables, two_phases

from cbsolve.output.sparkline import sparkline
from cbsolve.output.summary import summary
from cbsolve.output.text import width


@pytest.mark.parametrize("count", [4, 8, 12, 20, 200])
def test_it_fits_one_screen_and_shows_the_controls(count):
    lines = click.unstyle(summary(many_variables(count, name="速い" * 90))).splitlines()
    assert len(lines) <= 21
    assert max(map(width, lines)) < 80
    assert sum(line.count("u2 ") for line in lines if "█" in line) == 1


def test_it_gives_shapes_switches_active_constraints_and_the_verdict():
    text = click.unstyle(summary(two_phases()))
    for expected in ("lander: optimal", "0.333333333 (maximised)", "t = 1: u from 1 to -1", "u <= 1", "2 of 2"):
        assert expected in text
    assert "█████████▁▁▁▁▁▁▁▁▅▅▅▅▅▅▅▅▅" in text
    assert summary(two_phases(), blocks=False).isascii()


def test_rows_that_do_not_hold_are_named():
    bound, path = two_phases().certificate
    rows = (replace(bound, verdict="violated"), replace(path, verdict="unproven"))
    lines = [line.split() for line in click.unstyle(summary(replace(two_phases(), certificate=rows))).splitlines()]
    assert lines[-3:-1] == [["violated", "u", "<=", "1"], ["unproven", "low"]]
    assert lines[-1][:4] == ["certificate", "0", "of", "2"]


def test_noise_on_a_constant_is_drawn_flat():
    values = 5 + 1e-10 * np.array([0, 1, np.nan, -1])
    assert sparkline(values, 5 - 1e-10, 5 + 1e-10) == "▁▁ ▁"
