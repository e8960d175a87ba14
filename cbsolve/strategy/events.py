"""The search for the order of a solution's events and branches.

The model is solved smoothed, then less so. That solution shows a course through the zones, which is solved exactly
with a phase for each leg. Then the courses that this solution speaks for are tried, for as long as one is better.
Each of these problems is an opening, whose history is a chapter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cbsolve.assessment.detours import Detour
from cbsolve.assessment.findings import Assessment
from cbsolve.assessment.flaws import Flaw
from cbsolve.mesh.planner import SURVEY
from cbsolve.reductions.smoothing import Smoothing
from cbsolve.reductions.splitting import Splitting
from cbsolve.strategy import failures
from cbsolve.strategy import stage_openings as openings
from cbsolve.strategy.budget import Cut
from cbsolve.strategy.history import History
from cbsolve.strategy.opening import Opening
from cbsolve.strategy.plan import Plan
from cbsolve.strategy.stage import Patience, Stage
from cbsolve.strategy.stage_openings import Prospect
from cbsolve.strategy.verdict import best_solution, least_doubtful, objection_to, surely_better

_SMOOTHED_ENOUGH = 3e-3  # the error of the dynamics at which a smoothed solution shows its course
_SMOOTHED_ROUNDS = 3  # after which it is read all the same
# An opening that comes with a good guess is left after so many failures or rounds with no solution to trust.
_BRIEF_FAILURES, _BRIEF_ROUNDS, _BRIEF_ITERATIONS = 2, 6, 150
# Lifted kinks settle with their arcs, in the second round. So many times the tolerance then shows that they will not.
_LIFTED_ROUNDS, _FAR_OFF = 2, 30
_MOST_OPENINGS = 30

Solved = tuple[History, Assessment]


def _stage(chapter: History) -> Stage:
    assert chapter.opening.stage is not None
    return chapter.opening.stage


def _is(chapter: History, kind: type[Smoothing | Splitting]) -> bool:
    return chapter.opening.form.is_reduced_by(kind)


def _trusted(chapters: Sequence[History]) -> list[Solved]:
    return [(chapter, found) for chapter in chapters if (found := least_doubtful(chapter)) and found.trusted]


def _optima(chapters: Sequence[History]) -> list[Solved]:
    """The solutions that are optimal for their own course, with the best first; of equals, that with fewest legs."""
    found = [(c, solution) for c in chapters if not _is(c, Smoothing) and (solution := best_solution(c))]
    found = [(chapter, solution) for chapter, solution in found if not objection_to(chapter, solution)]
    best = min((solution.attempt.objective + solution.allowed / 2 for _, solution in found), default=0.0)
    return sorted(found, key=lambda pair: (pair[1].attempt.objective > best, len(pair[0].problem.phases)))


def is_leading(history: History) -> bool:
    """Whether it is for this search to say what follows a failure."""
    return history.opening.stage is not None and history.opening.stage.patience != Patience.TO_THE_END


def has_served(history: History) -> bool:
    """Whether to leave an opening before its own rules are done with it."""
    if not history.outcomes or not is_leading(history):
        return False
    stage, current, last = _stage(history), history.current, history.last
    if last.flaw == Flaw.OFF_KINKS:
        return True
    if not (_is(history, Smoothing) or _is(history, Splitting)):
        failed = stage.branching.has_unsafe_kinks and last.plan.gives is None and not last.solved
        return failed or _is_slow_on_kinks(history)
    if stage.patience == Patience.BRIEF and not any(o.trusted and o.solved for o in history.outcomes):
        failed_solves = sum(not outcome.solved and not outcome.flaw for outcome in history.outcomes)
        if failed_solves >= (1 if _is(history, Smoothing) else _BRIEF_FAILURES) or history.rounds >= _BRIEF_ROUNDS:
            return True
    if current is None or not current.trusted:
        return False
    if _is(history, Smoothing):
        resolved = current.attempt.converged and (current.estimate.dynamics < _SMOOTHED_ENOUGH or not stage.narrowings)
        return resolved or history.setback is not None or len(history.line) >= _SMOOTHED_ROUNDS
    if current.detours is None:
        return False
    outdone = any(surely_better(found, current) for _, found in _optima(history.others))
    return outdone or (current.attempt.converged and bool(current.detours.tidier))


def _is_slow_on_kinks(history: History) -> bool:
    stage, current = _stage(history), history.current
    if not stage.branching.has_kinks or current is None or current.accurate or not current.trusted:
        return False
    surveys = sum(outcome.plan.purpose == SURVEY for outcome in history.outcomes)
    slow = len(history.line) - surveys >= _LIFTED_ROUNDS and current.error > _FAR_OFF * current.tolerance
    on_controls = any(surface.free for zoning in stage.branching.kinks for surface in zoning.surfaces)
    return slow and on_controls and openings.along_own_kinks(stage, current.attempt.trajectory) is not None


def next_opening(history: History) -> Opening | None:
    """The first that has not been tried."""
    if history.opening.stage is None or not history.outcomes:
        return None
    chapters = history.chapters
    tried = {_stage(chapter).key for chapter in chapters}
    return next((found for new in _prospects(chapters) if new.key not in tried and (found := new.build())), None)


def begun(opening: Opening, plan: Plan) -> Plan:
    """The first plan of an opening."""
    assert opening.stage is not None
    brief = opening.stage.patience == Patience.BRIEF
    approach = replace(plan.approach, iterations=_BRIEF_ITERATIONS) if brief else plan.approach
    return replace(plan, opening=opening, purpose=opening.stage.purpose, approach=approach)


def _prospects(chapters: Sequence[History]) -> Iterator[Prospect]:
    optima, solved = _optima(chapters), _trusted(chapters)
    hopeful = [pair for pair in solved if not any(surely_better(best, pair[1]) for _, best in optima)]
    if hopeful and hopeful[-1][0] is chapters[-1]:
        yield from _next_step(*hopeful[-1])
    for chapter, best in optima[:1]:
        yield from (openings.divided(_stage(chapter), detour) for detour in (best.detours.all if best.detours else ()))
    unfinished = [
        pair for pair in hopeful if pair[1].detours and not (optima and not surely_better(pair[1], optima[0][1]))
    ]
    if unfinished:
        yield from _second_chances(*min(unfinished, key=lambda pair: pair[1].attempt.objective))
    if not optima:
        yield from _fresh_starts(chapters)


def _next_step(chapter: History, found: Assessment) -> Iterator[Prospect]:
    stage = _stage(chapter)
    if _is(chapter, Smoothing) and stage.narrowings == 0:
        yield openings.narrower(stage, found.attempt.trajectory)
    elif _is(chapter, Smoothing):
        yield openings.divided(stage, openings.course_seen(stage, found.attempt.trajectory, smooth=True))
    elif found.detours:
        yield from (openings.divided(stage, detour) for detour in found.detours.tidier)
    elif stage.branching.has_kinks and is_leading(chapter) and objection_to(chapter, found):
        latest = chapter.current if chapter.current and chapter.current.trusted else found
        yield from filter(None, [openings.along_own_kinks(stage, latest.attempt.trajectory)])


def _second_chances(chapter: History, found: Assessment) -> Iterator[Prospect]:
    """For the best course, whose solution is unfinished. It may lack a leg, or have been left too early."""
    assert found.detours is not None
    yield from (openings.divided(_stage(chapter), replace(detour, promised=False)) for detour in found.detours.all)
    if found.detours.tidier:
        again = Detour("same legs", found.detours.course, found.detours.whole)
        yield openings.divided(_stage(chapter), again, Patience.TO_THE_END)


def _fresh_starts(chapters: Sequence[History]) -> Iterator[Prospect]:
    first, stage = chapters[0].opening, _stage(chapters[-1])
    branching, infeasible = stage.branching, failures.conflict(chapters[0]) is not None
    if branching.has_unsafe_kinks and not branching.has_jumps:
        yield from filter(None, [openings.within_guessed_zones(first, stage)])
    if branching.has_kinks and chapters[-1].last.flaw == Flaw.OFF_KINKS:
        yield openings.with_smooth_kinks(first, stage)
    smooth = [c for c in chapters if _is(c, Smoothing) and _stage(c).with_kinks == stage.with_kinks]
    for chapter in reversed(smooth):
        own, found = _stage(chapter), least_doubtful(chapter)
        for sliding in (True, False):
            if found:
                yield openings.divided(own, openings.course_seen(own, found.attempt.trajectory, True, sliding))
        if chapter is smooth[-1] and own.narrowings < (openings.NARROWINGS if found else 1):
            yield openings.narrower(own, found.attempt.trajectory if found else None)
    if smooth:
        yield openings.divided(stage, openings.course_seen(stage, openings.guess_of(first), False, sliding=False))
    if branching.has_unsafe_kinks or (branching.has_kinks and not infeasible):
        yield openings.with_smooth_kinks(first, stage)
    if branching.prefix or branching.has_jumps or has_served(chapters[0]):
        yield openings.as_written(stage)


def refusal(history: History, plan: Plan | None, cut: Cut | None) -> Cut | None:
    """The budget's, or that of this search. While a course is left to try, no solution has passed all its tests."""
    if cut and not cut.abrupt and history.others and next_opening(history):
        return replace(cut, reason=f"Not every order of events could be tried: {cut.reason}.", abrupt=True)
    reopens = plan and plan.opening and plan.opening.stage and plan.opening is not history.opening
    if cut or not reopens or len(history.others) < _MOST_OPENINGS:
        return cut
    reason = f"{_MOST_OPENINGS} orders of events and branches were tried, and the search has not settled."
    return Cut(f"{reason} The optimum may chatter between two branches.", by_user=False)


def decisive_chapter(history: History) -> History:
    """The history of the opening that has the best solution, or else the best account of why there is none."""
    if history.opening.stage is None or not history.others:
        return history
    chapters = history.chapters
    optima, solved = _optima(chapters), _trusted(chapters)
    better = [(c, found) for c, found in solved if not optima or surely_better(found, optima[0][1])]
    better = [(chapter, found) for chapter, found in better if not found.discrepancy]
    better.sort(key=lambda pair: pair[1].attempt.objective + pair[1].error * pair[1].attempt.size.reference)
    smooth = [(chapter, found) for chapter, found in reversed(solved) if _is(chapter, Smoothing)]
    patient = [chapter for chapter in chapters if _stage(chapter).patience != Patience.BRIEF]
    chosen = next((chapter for chapter, _ in (*better, *optima, *smooth)), max(patient, key=lambda c: c.rounds))
    return replace(chosen, others=tuple(chapter for chapter in chapters if chapter is not chosen))
