"""The rules for a problem that is solved in two stages: first without what makes it discrete, and then as stated."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cbsolve.assessment.flaws import Flaw
from cbsolve.model.problem import Problem
from cbsolve.model.trajectory import Trajectory
from cbsolve.reductions.listed import blended, without_moving_holds
from cbsolve.strategy import failures
from cbsolve.strategy.history import History
from cbsolve.strategy.opening import Opening, with_default_meshes
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.strategy.rule import Rule, Tries, next_plan
from cbsolve.strategy.rules import REFINEMENT, REPAIRS, rules_for
from cbsolve.strategy.schedules import proposals, sliding, standing
from cbsolve.strategy.schedules.meshes import keeping_schedule
from cbsolve.transcription.formulation import Formulation

# The first stage only shows the way. Once a solution is trusted it gets so many rounds, and segments times iterations.
_FIRST_STAGE_ROUNDS, _FIRST_STAGE_WORK = 12, 4e4
_FIRST_STAGE_GROWTH = 15  # times the segments of its first mesh
_ROUNDS_A_SCHEDULE = 40
_DOUBT = 3  # times the estimated error: how much refinement may yet lower the objective of a schedule


def staged(problem: Problem, given: Trajectory | None) -> tuple[Opening, list[Rule]] | None:
    """The first opening and all rules; None for a problem that needs no first stage."""
    easier, form = without_moving_holds(problem), Formulation(problem)
    if any(standing.listed(problem)):
        blend = blended(easier)
        easier, second = blend.problem, _schedule_rules(form, proposals.Proposals(blend, given))
    elif easier is problem:
        return None
    else:
        second = rules_for(form)
    easier = easier if form.adapts else with_default_meshes(easier)
    first = Opening(Formulation(easier), given, leads_to=problem)
    return first, [
        Rule("first stage", partial(_first_stage, rules=rules_for(first.form)), Tries.PASSED_ON),
        Rule("second stage", lambda history: _second_stage(history, form, second), Tries.PASSED_ON),
        *_while(lambda history: not history.is_preliminary, second),
    ]


def _while(condition: Callable[[History], bool], rules: list[Rule]) -> list[Rule]:
    def guarded(rule: Rule) -> Rule:
        return replace(rule, propose=lambda history: rule.propose(history) if condition(history) else None)

    return list(map(guarded, rules))


def _first_stage(history: History, rules: list[Rule]) -> Plan | None:
    if not history.is_preliminary or _has_shown_the_way(history) or (plan := next_plan(history, rules)) is None:
        return None
    if not history.has_trusted or plan.repaired:
        return plan
    most = min(_FIRST_STAGE_GROWTH * history.outcomes[0].plan.segments, history.problem.mesh.max_segments)
    return plan if plan.segments <= most else None


def _has_shown_the_way(history: History) -> bool:
    if not (current := history.current) or not history.has_trusted or history.last.flaw:
        return False
    if standing.bound_error(history, current) <= current.tolerance:
        return True
    if standing.is_measured_by_relaxation(history.stated):
        return False
    if len(history.line) > 1 and all(map(standing.is_zero, history.predecessors[-2:])):
        return True  # it has no digits to wait for
    since = history.outcomes[next(i for i, outcome in enumerate(history.outcomes) if outcome.trusted) :]
    rounds = sum(not outcome.plan.repaired for outcome in since)
    return rounds > _FIRST_STAGE_ROUNDS or standing.work(since) > _FIRST_STAGE_WORK


def _second_stage(history: History, form: Formulation, rules: list[Rule]) -> Plan | None:
    if not history.is_preliminary or (found := standing.relaxed_solution(history)) is None:
        return None
    if not found[0].trusted and failures.conflict(history):
        return None
    opening = Opening(form, found[0].attempt.trajectory)
    return _reopened(history, opening if history.opening.form.lifts_dynamics else opening.with_kinks, rules)


def _reopened(history: History, opening: Opening, rules: list[Rule]) -> Plan | None:
    plan = next_plan(History(opening, others=history.chapters), rules)
    return plan and replace(plan, opening=opening)


def _schedule_rules(form: Formulation, propose: proposals.Proposals) -> list[Rule]:
    collided = [
        Rule(sliding.PASS, sliding.pass_switches, Tries.ONCE_A_SOLUTION),
        Rule("join switches", sliding.join_switches, Tries.ONCE_A_SOLUTION),
    ]
    sequences = [
        Rule("given schedule", propose.given, Tries.ONCE),
        Rule("program schedules", propose.program, Tries.OFTEN),
        Rule("simulate schedules", propose.simulate, Tries.OFTEN),
        Rule("round", propose.round_off, Tries.OFTEN),
        Rule(standing.MORE_SWITCHES, propose.more_switches, Tries.OFTEN),
        Rule("program in need", propose.program_in_need, Tries.OFTEN),
        Rule("untie switches", propose.untie, Tries.OFTEN),
        Rule("simulate again", propose.simulate_again, Tries.OFTEN),
        Rule("neighbour", propose.neighbour, Tries.OFTEN),
        Rule("drop idle switches", propose.drop_idle, Tries.OFTEN),
    ]

    def keep_kinks(history: History) -> Plan | None:
        off = history.outcomes and history.last.flaw == Flaw.OFF_KINKS
        return _reopened(history, history.opening.with_kinks, sequences) if off else None

    going_on = [
        Rule(sliding.UNBLOCK, sliding.pass_to_feasibility, Tries.OFTEN),
        Rule("from afar", proposals.from_afar, Tries.OFTEN),
        *_while(_is_under_way, collided),
        *_while(_is_promising, REFINEMENT if form.adapts else []),
    ]
    return [*map(_keeping_schedule, [*REPAIRS, *going_on]), Rule("keep kinks", keep_kinks, Tries.PASSED_ON), *sequences]


def _keeping_schedule(rule: Rule) -> Rule:
    def propose(history: History) -> Plan | None:
        plan = rule.propose(history)
        return plan and replace(
            plan, meshes=list(map(keeping_schedule, plan.form.models, plan.meshes, plan.start.phases))
        )

    return replace(rule, propose=propose)


def _is_under_way(history: History) -> bool:
    """Whether the current solution is of the schedule that was proposed last, and that has rounds left."""
    if history.base is None:
        return False
    began = max(i for i, outcome in enumerate(history.outcomes) if outcome.plan.aim == Aim.BEGIN)
    return (
        history.base >= began
        and len(history.outcomes) - began < _ROUNDS_A_SCHEDULE
        and history.last.flaw != Flaw.OFF_KINKS
    )


def _is_promising(history: History) -> bool:
    """Whether that solution may yet prove to be the best."""
    if not _is_under_way(history) or (current := history.current) is None:
        return False
    if (best := standing.incumbent(history, with_current=False)) is None or not current.trusted:
        return True
    return standing.is_better(current, best, _DOUBT * (current.estimate.objective + current.gap))
