"""Seeded variants with other constants, units and start times, and no guess, against closed forms."""

import math

import numpy as np
import pytest
from solver.support import REFERENCES, assert_objective, assert_switches, solved


def double_integrator(random, start, second, metre):
    push, brake, distance = random.uniform(0.3, 3, 3)
    time = math.sqrt(2 * distance * (1 / push + 1 / brake))
    text = f"""
        time: {{initial: {start}, final: free}}
        states: {{x: {{initial: 0, final: {distance * metre}}}, v: {{initial: 0, final: 0}}}}
        controls: {{u: {{min: {-brake * metre / second**2}, max: {push * metre / second**2}}}}}
        dynamics: {{x: v, v: u}}
        minimize: tf - t0"""
    return text, time * second, {"u": [time * brake / (push + brake)]}


def moon_lander(random, start, second, metre):
    height, speed, gravity, thrust = random.uniform([5, 0, 1, 3], [20, 2, 2, 5])
    fastest = math.sqrt((2 * gravity * height + speed**2) * (1 - gravity / thrust))
    text = f"""
        time: {{initial: {start}, final: free}}
        states:
          h: {{initial: {height * metre}, final: 0, min: 0}}
          v: {{initial: {-speed * metre / second}, final: 0}}
        controls: {{u: {{min: 0, max: {thrust * metre / second**2}}}}}
        dynamics: {{h: v, v: u - {gravity * metre / second**2}}}
        minimize: integral(u)"""
    return text, thrust * fastest / (thrust - gravity) * metre / second, {"u": [(fastest - speed) / gravity]}


def minimum_fuel(random, start, second, metre):
    time, burn = random.uniform([3, 0.2], [6, 1.3])
    text = f"""
        time: {{initial: {start}, final: {start + time * second}}}
        states: {{x: {{initial: 0, final: {burn * (time - burn) * metre}}}, v: {{initial: 0, final: 0}}}}
        controls: {{u: {{min: {-metre / second**2}, max: {metre / second**2}}}}}
        dynamics: {{x: v, v: u}}
        minimize: integral(abs(u))"""
    return text, 2 * burn * metre / second, {"u": [burn, time - burn]}


def bryson_denham(random, start, second, metre):
    wall = random.uniform(0.04, 0.16)
    text = f"""
        time: {{initial: {start}, final: {start + second}}}
        states:
          x: {{initial: 0, final: 0, max: {wall * metre}}}
          v: {{initial: {metre / second}, final: {-metre / second}}}
        controls: {{u: }}
        dynamics: {{x: v, v: u}}
        minimize: integral(u^2) / 2"""
    return text, 4 / (9 * wall) * metre**2 / second**3, {"u": []}


def brachistochrone(random, start, second, metre):
    gravity, distance = random.uniform(1, 20, 2)
    text = f"""
        time: {{initial: {start}, final: free}}
        states: {{x: {{initial: 0, final: {distance * metre}}}, y: {{initial: 0}}, v: {{initial: 0, min: 0}}}}
        controls: {{angle: {{min: -pi/2, max: pi/2}}}}
        dynamics: {{x: v * cos(angle), y: v * sin(angle), v: {gravity * metre / second**2} * sin(angle)}}
        minimize: tf - t0"""
    return text, math.sqrt(math.pi * distance / gravity) * second, {"angle": []}


def singular_regulator(random, start, second, metre):
    """At full speed to zero, at rest there, and at full speed to the goal."""
    first, last = random.uniform(0.3, 1.5, 2)
    text = f"""
        time: {{initial: {start}, final: {start + 4 * second}}}
        states: {{x: {{initial: {first * metre}, final: {last * metre}}}}}
        controls: {{u: {{min: {-metre / second}, max: {metre / second}}}}}
        dynamics: {{x: u}}
        minimize: integral(x^2)"""
    return text, (first**3 + last**3) / 3 * metre**2 * second, {"u": [first, 4 - last]}


def catalyst_mixing(random, start, second, metre):
    text = f"""
        time: {{initial: {start}, final: {start + second}}}
        states: {{a: {{initial: {metre}}}, b: {{initial: 0}}}}
        controls: {{blend: {{min: 0, max: 1}}}}
        dynamics: {{a: blend * (10*b - a) / {second}, b: (blend * (a - 10*b) - (1 - blend) * b) / {second}}}
        maximize: {metre} - a(tf) - b(tf)"""
    reference = REFERENCES["catalyst-mixing"]
    return text, reference["objective"] * metre, reference["switches"]


REGULAR = [double_integrator, moon_lander, minimum_fuel, bryson_denham, brachistochrone]
SINGULAR = [singular_regulator, catalyst_mixing]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", REGULAR + SINGULAR)
def test_variant(family, seed):
    random = np.random.default_rng([seed, *family.__name__.encode()])
    second, metre = 10 ** random.uniform([-3, -4], [3, 6])
    start = second * random.uniform(-100, 100)
    text, objective, switches = family(random, start, second, metre)
    solution = solved(text)
    assert_objective(solution, {"objective": objective})
    times = {control: [start + second * time for time in times] for control, times in switches.items()}
    assert_switches(solution, {"switches": times, "features": ["singular"] * (family in SINGULAR)})
