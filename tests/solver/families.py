"""Seeded problems whose optimum has a closed form."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq


@dataclass
class Known:
    text: str
    objective: float
    states: dict[str, Callable]
    switches: list[float] = field(default_factory=list)  # of u
    costates: dict[str, Callable] = field(default_factory=dict)
    sensitivities: dict[str, float] = field(default_factory=dict)
    junctions: list[float] = field(default_factory=list)


def rounded(values):
    return np.round(values, 6).tolist()


def prices(seed):
    """Sell whenever the price is above the cost. It has 1 to 60 peaks, the widest a hundred times the narrowest."""
    random = np.random.default_rng([1, seed])
    count = int(61 ** random.uniform())
    centres = rounded(np.arange(count) + random.uniform(0.35, 0.65, count))
    widths, heights = rounded(0.15 * 0.01 ** random.uniform(size=count)), rounded(random.uniform(0.7, 3, count))
    peaks = list(zip(centres, widths, heights, strict=True))

    def profit(t):
        return np.dot(heights, np.exp(-(((t - np.array(centres)) / widths) ** 2))) - 0.5

    sales = np.array([[brentq(profit, c, c + side * 2 * w, xtol=1e-14) for side in (-1, 1)] for c, w, _ in peaks])
    price = " + ".join(f"{h} * exp(-((t - {c})/{w})^2)" for c, w, h in peaks)
    text = f"""
        constants: {{cost: 0.5}}
        time: {{final: {count}}}
        states: {{sold: {{initial: 0}}}}
        controls: {{u: {{min: 0, max: 1}}}}
        dynamics: {{sold: u}}
        maximize: integral(u * ({price} - cost))"""
    return Known(
        text,
        sum(quad(profit, *sale, epsabs=1e-13)[0] for sale in sales),
        {"sold": lambda t: (np.clip(t[:, None], *sales.T) - sales[:, 0]).sum(axis=1)},
        sales.ravel().tolist(),
        sensitivities={"cost": -np.diff(sales).sum()},
    )


def oscillator(seed):
    """Stop a swing on the least fuel in 1 to 10 periods: by equal burns wherever the speed is greatest."""
    random = np.random.default_rng([2, seed])
    burns, half = int(random.integers(2, 21)), random.uniform(0.03, 1.2)
    rate, spare = rounded([10 ** random.uniform(-0.5, 1), random.uniform(-0.3, 0.3)])
    swing = rounded(2 * burns * np.sin(half))
    half, middles = np.arcsin(swing / (2 * burns)), np.pi * (np.arange(burns) + 0.5)
    signs = (-1.0) ** np.arange(burns)

    def position(t):
        angle = rate * t[:, None]
        burnt = np.cos(angle - np.minimum(angle, middles + half))
        burnt -= np.cos(angle - np.minimum(angle, middles - half))
        return swing * np.cos(rate * t) + burnt @ signs

    text = f"""
        constants: {{swing: {swing}}}
        time: {{final: ({burns} * pi + {spare}) / {rate}}}
        states: {{x: {{initial: swing, final: 0}}, v: {{initial: 0, final: 0}}}}
        controls: {{u: {{min: -1, max: 1}}}}
        dynamics: {{x: v, v: {rate}^2 * (u - x)}}
        minimize: integral(abs(u))"""
    switches = ((middles[:, None] + [-half, half]).ravel() / rate).tolist()
    slope = 1 / (rate * np.cos(half))
    costates = {"x": lambda t: slope * np.cos(rate * t), "v": lambda t: -slope * np.sin(rate * t) / rate}
    return Known(text, 2 * burns * half / rate, {"x": position}, switches, costates, {"swing": slope})


def floor(seed):
    """A bound of first order. x is drawn to -1, so it comes down to 0 as a cosh, rests, and leaves as one."""
    random = np.random.default_rng([3, seed])
    down, rest, up = random.uniform(0.2, 3, 3)
    first, last, end = rounded([np.cosh(down) - 1, np.cosh(up) - 1, down + rest + up])
    down, up = np.arccosh([1 + first, 1 + last])

    def angle(t):
        return t - np.clip(t, down, end - up)

    text = f"""
        constants: {{first: {first}, last: {last}, low: 0}}
        time: {{final: {end}}}
        states: {{x: {{initial: first, final: last, min: low}}}}
        controls: {{u: }}
        dynamics: {{x: u}}
        minimize: integral(u^2 + (x + 1)^2)"""
    rest, sides = end - down - up, np.array([down, up])
    return Known(
        text,
        rest + np.sinh(2 * sides).sum() / 2,
        {"x": lambda t: np.cosh(angle(t)) - 1},
        costates={"x": lambda t: -2 * np.sinh(angle(t))},
        sensitivities={"first": 2 * np.sinh(down), "last": 2 * np.sinh(up), "low": 2 * rest},
        junctions=[down, end - up],
    )


def wall(seed):
    """A bound of second order, after Bryson and Denham, with other speeds on the way in and out."""
    random = np.random.default_rng([4, seed])
    come, leave, gap = rounded([*random.uniform(0.5, 3, 2), random.uniform(0.05, 1)])
    entry, last = 3 * gap / come, 3 * gap / leave
    end = rounded((entry + last) * random.uniform(1.1, 3))

    def away(t):
        return np.maximum(1 - t / entry, 0), np.maximum(1 - (end - t) / last, 0)

    text = f"""
        constants: {{gap: {gap}, come: {come}}}
        time: {{final: {end}}}
        states: {{x: {{initial: 0, final: 0, max: gap}}, v: {{initial: come, final: -{leave}}}}}
        controls: {{u: }}
        dynamics: {{x: v, v: u}}
        minimize: integral(u^2) / 2"""
    cost, pushes = 2 * (come**3 + leave**3) / (9 * gap), np.array([2 * come / entry, 2 * leave / last])
    return Known(
        text,
        cost,
        {"x": lambda t: gap * (1 - sum(s**3 for s in away(t))), "v": lambda t: [come, -leave] @ np.square(away(t))},
        costates={
            "x": lambda t: (pushes / [entry, -last]) @ np.sign(away(t)),
            "v": lambda t: pushes @ np.array(away(t)),
        },
        sensitivities={"gap": -cost / gap, "come": 2 * come**2 / (3 * gap)},
        junctions=[entry, end - last],
    )


def cheap_control(seed):
    """A regulator whose control costs from 1e-2 down to 1e-8 of its state, and so acts in a thin layer."""
    random = np.random.default_rng([5, seed])
    layer, start = rounded([10 ** random.uniform(-4, -1), random.uniform(0.5, 5)])
    text = f"""
        constants: {{price: {layer}^2, start: {start}}}
        time: {{final: 1}}
        states: {{x: {{initial: start}}}}
        controls: {{u: }}
        dynamics: {{x: u}}
        minimize: integral(x^2 + price * u^2)"""
    gain = np.tanh(1 / layer)
    by_layer = start**2 * (gain - (1 - gain**2) / layer)

    def wave(t, sign):
        return start * (np.exp(-t / layer) + sign * np.exp((t - 2) / layer)) / (1 + np.exp(-2 / layer))

    return Known(
        text,
        start**2 * layer * gain,
        {"x": lambda t: wave(t, 1)},
        costates={"x": lambda t: 2 * layer * wave(t, -1)},
        sensitivities={
            "start": 2 * start * layer * gain,
            "price": by_layer / (2 * layer),
        },
    )


def rod(cells):
    """Heat conduction, linear and without limits, so that the Riccati equation gives the optimum."""
    return f"""
        constants: {{n: {cells}, k: (n + 1)^2}}
        time: {{final: 0.4}}
        states: {{T: {{size: n, initial: 0}}}}
        controls: {{u: }}
        dynamics:
          T[0]: k * (u - 2*T[0] + T[1])
          {"T[1:-1]: k * (T[:-2] - 2*T[1:-1] + T[2:])" * (cells > 2)}
          T[-1]: k * (T[-2] - T[-1])
        minimize: integral(sum((T - 1)^2) / n + 0.02 * (u - 1)^2)"""
