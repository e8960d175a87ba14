"""The openings of the search for events: the model smoothed, divided into legs, or as it is written."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cbsolve.assessment.detours import Detour
from cbsolve.model.problem import Problem
from cbsolve.model.trajectory import Evaluator, Trajectory
from cbsolve.record import record
from cbsolve.reductions.branching import Branching
from cbsolve.reductions.legs import Transit
from cbsolve.reductions.reduction import Reduction
from cbsolve.reductions.smoothing import first_spans, smoothed
from cbsolve.reductions.splitting import split
from cbsolve.strategy.opening import Opening, Restart
from cbsolve.strategy.stage import Patience, Stage
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import first_iterate
from cbsolve.transcription.methods import METHODS

# Of each subject's range. A first mesh resolves the first; the second tells rests from passages; the third is a spare.
_WIDTHS = 0.1, 0.02, 0.004
NARROWINGS = len(_WIDTHS) - 1
_WIDER_FOR_CONTROLS = 3.0  # a control has no inertia, and Newton's method throws it to and fro over a narrow bend
_BAND = 2.5  # widths: beyond this a smoothed step is within 1% of its side
_NEAR_A_KINK = 1e-3  # of a subject's range: the barrier of an early solve keeps it so far from where it rests
_MOST_LEGS = 24  # with more, lifted kinks are the quicker way after all
_HELD_DIGITS = 3  # of the horizon: courses whose held times agree so far are the same


@record
class Prospect:
    """An opening that is only built if its key is new."""

    key: object
    build: Callable[[], Opening | None]


def first_opening(problem: Problem, given: Trajectory | None, restart: Restart | None) -> Opening:
    branching = Branching(problem)
    if not _may_be_reduced(problem) or not (branching.prefix or branching.has_jumps or branching.has_kinks):
        return Opening(Formulation(problem), given, restart)
    guess = given
    for reduction in branching.prefix:
        guess = guess and reduction.apply(guess)
    stage = Stage(branching, given, guess, "whole")
    whole = Opening(Formulation(branching.problem, reductions=branching.prefix), guess, restart, stage=stage)
    return _first_smoothed(whole, replace(stage, key=_smoothed_key(False, 0))) if branching.has_jumps else whole


def _may_be_reduced(problem: Problem) -> bool:
    """Events are free knots on a mesh of our own. Listed and held controls count their switches by the phase."""
    listed = any(c.values or c.hold for phase in problem.phases for c in phase.controls.values())
    adapts = problem.mesh.refine and not METHODS[problem.mesh.method].as_published
    return adapts and not listed and all(phase.mesh.free_knots is not False for phase in problem.phases)


def _opening(stage: Stage, reduction: Reduction, guess: Trajectory | None) -> Opening:
    form = Formulation(reduction.problem, reductions=(*stage.branching.prefix, reduction))
    return Opening(form, guess and reduction.apply(guess), stage=stage)


def guess_of(first: Opening) -> Trajectory:
    form = first.form
    start = first_iterate(form, first.given) if first.given else first.default
    return start.trajectory(form.problem, form.original)


def _transits(stage: Stage, trajectory: Trajectory) -> list[Transit]:
    return [Transit(zoning, Evaluator(stage.branching.problem, trajectory)) for zoning in stage.zonings]


def _widths(stage: Stage) -> list[list[float]]:
    share = _WIDTHS[stage.narrowings]
    return [
        [share * span * (_WIDER_FOR_CONTROLS if s.free else 1.0) for span, s in zip(own, zoning.surfaces, strict=True)]
        for own, zoning in zip(stage.spans, stage.zonings, strict=True)
    ]


def _smoothed_key(with_kinks: bool, narrowings: int) -> object:
    return "smoothed", with_kinks, narrowings


def _first_smoothed(first: Opening, stage: Stage) -> Opening:
    sizes = first.scales(first.default).sizes
    stage = replace(stage, spans=[first_spans(transit, sizes) for transit in _transits(stage, guess_of(first))])
    return _opening(stage, smoothed(stage.zonings, _widths(stage)), stage.guess)


def with_smooth_kinks(first: Opening, stage: Stage) -> Prospect:
    new = Stage(stage.branching, stage.given, stage.guess, _smoothed_key(True, 0), "smoothed kinks", with_kinks=True)
    return Prospect(new.key, lambda: _first_smoothed(first, new))


def narrower(stage: Stage, solution: Trajectory | None) -> Prospect:
    def build() -> Opening:
        spans = stage.spans
        if solution:  # a subject that has rested all along has no range to go by
            pairs = zip(_transits(stage, solution), spans, strict=True)
            spans = [[max(transit.span(i), _WIDTHS[0] * old) for i, old in enumerate(own)] for transit, own in pairs]
        new = replace(stage, key=key, purpose="less smoothed", patience=Patience.BRIEF, spans=spans)
        new = replace(new, narrowings=stage.narrowings + 1)
        return _opening(new, smoothed(new.zonings, _widths(new)), solution or stage.guess)

    key = _smoothed_key(stage.with_kinks, stage.narrowings + 1)
    return Prospect(key, build)


def course_seen(stage: Stage, trajectory: Trajectory, smooth: bool, sliding: bool = True) -> Detour:
    bands = [[_BAND * width for width in own] for own in _widths(stage)] if smooth else [[] for _ in stage.zonings]
    course = tuple(p.legs(own, sliding) for p, own in zip(_transits(stage, trajectory), bands, strict=True))
    return Detour("events" if smooth else "events of the guess", course, trajectory)


def divided(parent: Stage, detour: Detour, patience: Patience = Patience.BRIEF, afresh: bool = False) -> Prospect:
    """`afresh` starts from the user's guess. That takes a course with one leg in each phase."""
    times = detour.guess.boundaries

    def held(time: float) -> float:
        return round(float((time - times[0]) / (times[-1] - times[0])), _HELD_DIGITS)

    legs = tuple(tuple((leg.mode, leg.held and held(leg.start)) for leg in own) for own in detour.course)
    key, challenges = (parent.with_kinks, legs, patience, afresh), parent.key if detour.promised else None
    stage = replace(parent, key=key, purpose=detour.purpose, patience=patience, challenges=challenges)

    def build() -> Opening | None:
        splitting = split(stage.zonings, detour.course, times.tolist())
        if splitting and afresh:
            return replace(_opening(stage, splitting, None), given=stage.guess)
        return _opening(stage, splitting, detour.guess) if splitting else None

    return Prospect(key, build)


def along_own_kinks(stage: Stage, solution: Trajectory) -> Prospect | None:
    """From a solution with the kinks lifted. That finds its way well, but is slow to settle on them."""
    stage = replace(stage, with_kinks=True)
    transits = _transits(stage, solution)
    course = tuple(t.legs([_NEAR_A_KINK * t.span(i) for i in range(len(t.zoning.surfaces))]) for t in transits)
    return divided(stage, Detour("legs", course, solution)) if sum(map(len, course)) <= _MOST_LEGS else None


def within_guessed_zones(first: Opening, stage: Stage) -> Prospect | None:
    """If the guess is clear of every kink, as below a saturation, its zones will serve as bounds to begin with."""
    stage, guess = replace(stage, with_kinks=True), guess_of(first)
    for transit in _transits(stage, guess):
        for position, surface in enumerate(transit.zoning.surfaces):
            zones = surface.zone_at(transit.subject(position, transit.knots))
            if np.ptp(zones) or zones[0] % 2:
                return None
    detour = course_seen(stage, guess, smooth=False)
    return divided(stage, detour, afresh=True) if all(len(legs) == 1 for legs in detour.course) else None


def as_written(stage: Stage) -> Prospect:
    """With a jump in it, the model can only be solved so if the solution keeps away from that."""
    patience = Patience.BRIEF if stage.branching.has_jumps else Patience.TO_THE_END
    new = Stage(stage.branching, stage.given, None, "as written", "as written", patience)
    return Prospect(new.key, lambda: Opening(Formulation(stage.branching.stated), stage.given, stage=new))
