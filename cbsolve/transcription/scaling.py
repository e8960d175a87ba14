"""The typical size of every unknown, so that the program looks the same in any units."""

import math
from collections.abc import Mapping
from dataclasses import field, replace

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.model.problem import Variable
from cbsolve.record import record
from cbsolve.transcription.formulation import Formulation, PhaseModel
from cbsolve.transcription.iterate import Iterate, values_on_inputs

# Shares of a variable's expected size. Below the first it is zero but for noise; below the second it may be.
_NOISE, _FAINT = 1e-8, 1e-3
_OVERSTATED = 1e4  # a stated scale so many times too large would rob Ipopt's tolerances of their meaning


@record
class Scales:
    """By name, the same in all phases."""

    sizes: Mapping[str, float]
    first: Mapping[str, float]  # as inferred before any solve
    expected: Mapping[str, float]  # what noise is small against
    time: float
    seen: Mapping[str, float] = field(default_factory=dict)  # the magnitudes in the last solution
    noise: frozenset[str] = frozenset()
    erratic: frozenset[str] = frozenset()  # have once changed beyond recognition while faint
    inferred: frozenset[str] = frozenset()  # zero throughout the guess, so their sizes may be far off

    def __getitem__(self, name: str) -> float:
        return self.sizes[name]

    def following(self, form: Formulation, iterate: Iterate) -> "Scales":
        """Those of a solution. A faint variable is real only if it comes out the same from one mesh to the next."""
        seen = magnitudes(form, iterate)

        erratic = self.erratic | {name for name in self.noise if not 0.2 < self.seen[name] / (seen[name] or 1.0) < 5}

        def is_noise(name: str) -> bool:
            steady = 1 / 1.2 < self.seen.get(name, 0.0) / (seen[name] or 1.0) < 1.2 and name not in erratic
            return seen[name] <= (_NOISE if steady else _FAINT) * self.expected[name]

        noise = frozenset(filter(is_noise, seen))
        sizes = {name: 0.1 * self.expected[name] if name in noise else size for name, size in seen.items()}
        sizes |= {s.name: s.scale for s in _specs(form) if s.scale and s.scale < _OVERSTATED * sizes[s.name]}
        return Scales(
            sizes,
            self.first,
            self.expected,
            iterate.horizon if iterate.horizon > 1e-6 * self.time else self.time,
            seen,
            noise,
            erratic,
        )

    def expecting_at_most(self, sizes: Mapping[str, float]) -> "Scales":
        return replace(self, expected={name: min(size, sizes.get(name, size)) for name, size in self.expected.items()})

    def reference(self, name: str) -> float:
        """What a variable's error is relative to."""
        return 0.1 * self.expected[name] if name in self.noise else self.seen[name]


def _specs(form: Formulation) -> list[Variable]:
    return [*(spec for model in form.models for spec in model.variables), *form.problem.parameters.values()]


def magnitudes(form: Formulation, iterate: Iterate) -> dict[str, float]:
    """The largest magnitude of every variable and parameter."""
    found = {name: abs(value) for name, value in iterate.parameters.items()}
    s = np.linspace(0, 1, 7)
    for model, phase in zip(form.models, iterate.phases, strict=True):
        sizes = [np.abs(curve.on_segments(s)).max(axis=(0, 1)) for curve in (phase.states, phase.controls)]
        for spec, size in zip(model.variables, np.concatenate(sizes).tolist(), strict=True):
            found[spec.name] = max(found.get(spec.name, 0.0), size)
    return found


def first_scales(form: Formulation, guess: Iterate, aided: bool = True) -> Scales:
    """From the guess. What is zero there takes its size from the dynamics, or else from its bounds.

    Unless `aided`, bounds and stated scales are ignored.
    """
    seen, specs = magnitudes(form, guess), _specs(form) if aided else []
    known = {name: size for name, size in seen.items() if 0 < size < math.inf}
    known |= {spec.name: spec.scale for spec in specs if spec.scale}
    inferred = frozenset(seen.keys() - known.keys())
    limits: dict[str, float] = {}
    for spec in specs:
        finite = [abs(b.value) for b in (spec.bounds.lower, spec.bounds.upper) if 0 < abs(b.value) < math.inf]
        limits[spec.name] = max([limits.get(spec.name, 0.0), *finite])
    boxed = {s.name for s in specs if math.isfinite(s.bounds.upper.value - s.bounds.lower.value)}

    while len(known) < len(seen):
        needed, reached = dict[str, float](), dict[str, float]()
        for model in form.models:
            _infer(model, guess, known, needed, reached)
        for name, size in needed.items():
            # A control with modest bounds tends to use them; vast ones only stand for "unbounded".
            if name in boxed and limits[name]:
                needed[name] = limits[name] if limits[name] < 10 * size else size
        by_bounds = {name: limit for name, limit in limits.items() if name not in known and name in boxed and limit}
        controls = {spec.name for model in form.models for spec in model.controls}
        known |= (
            needed
            or {name: limit for name, limit in by_bounds.items() if name in controls}
            or {name: min(size, by_bounds.get(name, size)) for name, size in reached.items()}
            or by_bounds
            or {next(name for name in sorted(seen, key=lambda n: n not in controls) if name not in known): 1.0}
        )
    _size_stand_ins(form, guess, known)
    return Scales(known, known, known, guess.horizon, inferred=inferred)


def _probe(model: PhaseModel, guess: Iterate, known: Mapping[str, float]) -> Array:
    """Kernel inputs near the guess, away from its zeros, at which derivatives have typical sizes."""
    x = guess.inputs_at_times(
        model, np.linspace(guess.boundaries[model.index], guess.boundaries[model.index + 1], 13)[1:-1]
    )
    for i, (spec, row) in enumerate(zip(model.variables, x, strict=False)):
        if not row.any():
            wave = 0.5 * known.get(spec.name, 0.0) * np.cos(2.4 * i + np.arange(len(row)))
            row[:] = np.clip(wave, spec.bounds.lower.value, spec.bounds.upper.value)
    return x


def _infer(
    model: PhaseModel, guess: Iterate, known: Mapping[str, float], needed: dict[str, float], reached: dict[str, float]
) -> None:
    """How large an unsized variable must be to move a sized state, and how far sized ones move an unsized state."""
    x, horizon = _probe(model, guess, known), guess.horizon
    rates, slopes = (
        np.where(np.isfinite(v), np.abs(v), 0.0).max(axis=1) for v in (model.rates.values(x), model.rates.jacobian(x))
    )
    names = [leaf.value if leaf.op in ("variable", "parameter") else None for leaf in model.inputs]
    for output, position, slope in zip(*model.rates.jacobian_pattern, slopes.tolist(), strict=True):
        name = names[position]
        driven = model.states[output].name if output < len(model.states) else ""
        if driven in known and name is not None and name not in known and slope > 0:
            needed[name] = min(needed.get(name, math.inf), max(known[driven] / horizon, float(rates[output])) / slope)
    for state, rate in zip(model.states, rates.tolist(), strict=False):
        if state.name not in known and rate > 0:
            reached[state.name] = max(reached.get(state.name, 0.0), rate * horizon)


def _size_stand_ins(form: Formulation, guess: Iterate, known: dict[str, float]) -> None:
    for model, stand_ins in zip(form.models, form.lifting.controls, strict=True):
        if stand_ins:
            values = values_on_inputs(list(stand_ins.values()), model, _probe(model, guess, known))
            sizes = {name: 2 * float(np.abs(value).max()) for name, value in zip(stand_ins, values, strict=True)}
            known |= {name: size for name, size in sizes.items() if 0 < size < math.inf}
