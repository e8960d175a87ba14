"""The problem as lines of mathematics."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

from markupsafe import Markup

from cbsolve.model.components import AUXILIARY, split_name
from cbsolve.model.problem import Constraint, Formula, Interval, Phase, Problem, Variable
from cbsolve.output.page.layout import Formulas, Line
from cbsolve.output.page.mathml import is_relation, number, operator, rate_of, tag, typeset, whole, words


def statement(problem: Problem) -> Formulas:
    """What all phases share is stated once."""
    sense = "maximise" if problem.maximize else "minimise"
    groups = {sense: [Line(tuple(typeset(problem.objective.text)))]}
    by_phase = [_of_phase(phase) for phase in problem.phases]
    for title in by_phase[0]:
        groups[title] = [line for line in by_phase[0][title] if all(line in other[title] for other in by_phase)]
    for phase, own in zip(problem.phases, by_phase, strict=True):
        groups[f"in {phase.name}"] = [
            line for title, lines in own.items() for line in lines if line not in groups[title]
        ]
    groups["at the ends"] = [*_ends(problem), *_constraints(problem.constraints)]
    groups["parameters"] = list(_ranges(problem.parameters.values(), "bounds"))
    return Formulas({title: lines for title, lines in groups.items() if lines})


def _of_phase(phase: Phase) -> dict[str, list[Line]]:
    variables = phase.variables.values()
    rates = [v for v in variables if v.rate]
    jumps = {name: jump for name, jump in phase.jumps.items() if jump}
    equations = set(phase.equations)
    return {
        "dynamics": [
            *_formulas(phase.dynamics, phase.states, rate=True),
            *_constraints(phase.equations),
            *(Line(line.pieces, "on entry") for line in _formulas(jumps, phase.states, sign="←")),
        ],
        "where": list(_formulas(phase.definitions, phase.definitions)),
        "at all times": [
            *_constraints(constraint for constraint in phase.constraints if constraint not in equations),
            *_ranges(variables, "bounds"),
            *(_within(rate_of(whole(v.name)), v.rate) for v in rates if v.rate),
        ],
    }


def _subject(names: list[str], known: Iterable[str], rate: bool = False) -> Markup:
    """Some components of one array, or all of them."""
    array = split_name(names[0])[0]
    if names == [name for name in known if split_name(name)[0] == array]:
        names = [array]
    shown = [rate_of(whole(name)) if rate else whole(name) for name in dict.fromkeys([names[0], names[-1]])]
    return tag("mrow", words(", …, " if len(names) > 2 else ", ").join(shown))


def _formulas(
    formulas: Mapping[str, Formula], known: Iterable[str], rate: bool = False, sign: str = "=="
) -> Iterator[Line]:
    """One line for each that is written, however many components it has."""
    stated = set[Line]()
    for (_, text), group in groupby(formulas, lambda name: (split_name(name)[0], formulas[name].text)):
        names = list(group)
        if AUXILIARY in str(formulas[names[0]].expr.value)[:1]:  # the equations give this derivative
            continue
        first, *rest = typeset(text)
        is_equation = rate and is_relation(text)
        pieces = (first,) if is_equation else (_subject(names, known, rate), operator(sign) + tag("mrow", first))
        if (line := Line((*pieces, *rest))) not in stated:
            stated.add(line)
            yield line


def _constraints(constraints: Iterable[Constraint]) -> Iterator[Line]:
    for (_, text), (first, *_) in groupby(constraints, lambda one: (one.place, one.text)):
        if text and not any(AUXILIARY in str(part.larger.value)[:1] for part in first.comparisons):
            yield Line(tuple(typeset(text)), "" if text in first.label else split_name(first.label)[0])


def _within(subject: Markup, interval: Interval) -> Line:
    lower, upper = (
        (whole(end.text) if end.text and "[" not in end.text else number(end.value))
        if math.isfinite(end.value)
        else None
        for end in (interval.lower, interval.upper)
    )
    if lower and (interval.is_fixed or not upper):
        return Line((subject + operator("==" if interval.is_fixed else ">=") + lower,))
    below = lower + operator("<=") if lower else Markup()
    return Line((below + subject + (operator("<=") + upper if upper else ""),))


def _ranges(variables: Iterable[Variable], part: str, when: Markup | None = None) -> Iterator[Line]:
    """Components with the same limits share a line."""
    declared = {v.name: getattr(v, part) for v in variables if not v.name.startswith(AUXILIARY)}

    def alike(name: str) -> tuple[str, float, float]:
        return split_name(name)[0], declared[name].lower.value, declared[name].upper.value

    for _, group in groupby(declared, alike):
        names = list(group)
        if not declared[names[0]].is_free:
            time = tag("mrow", operator("("), when, operator(")")) if when else ""
            yield _within(_subject(names, declared) + time, declared[names[0]])


def _ends(problem: Problem) -> Iterator[Line]:
    names = ["t0", *(f"{phase.name}.tf" for phase in problem.phases[:-1]), "tf"]
    spans = [*zip(names, problem.boundaries, strict=True), ("tf - t0", problem.duration)]
    spans += [(f"{names[i + 1]} - {names[i]}", phase.duration) for i, phase in enumerate(problem.phases)]
    yield from dict.fromkeys(_within(whole(name), interval) for name, interval in spans if not interval.is_free)
    for index, phase in enumerate(problem.phases):
        yield from _ranges(phase.variables.values(), "initial", whole(f"{phase.name}.t0" if index else "t0"))
        yield from _ranges(phase.variables.values(), "final", whole(names[index + 1]))
