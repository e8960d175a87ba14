"""The tables of rules. The first rule that has a plan gets its way."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

from cbsolve.assessment.flaws import Flaw
from cbsolve.strategy import (
    advance,
    challenges,
    continuation,
    energy,
    escapes,
    events,
    published,
    recount,
    recoveries,
    repairs,
    starts,
    traps,
)
from cbsolve.strategy.failures import is_hopeless, is_unbounded
from cbsolve.strategy.history import History
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.strategy.rule import Rule, Tries, next_plan
from cbsolve.strategy.verdict import verdict
from cbsolve.transcription.formulation import Formulation

_STRETCHES = (4.0, 30.0)  # of the guessed horizon, the likeliest first

REPAIRS = [
    Rule("add rows", repairs.add_rows, Tries.AS_REPAIR),
    Rule("judge by Lagrangian", repairs.judge_by_lagrangian, Tries.AS_REPAIR),
    Rule("bound control points", repairs.bound_control_points, Tries.AS_REPAIR),
    Rule("move marks", repairs.move_marks, Tries.AS_REPAIR),
    Rule("follow growth", repairs.follow_growth, Tries.AS_REPAIR),
    Rule("rescale", repairs.rescale, Tries.AS_REPAIR),
]


def _horizons(name: str, when_short_of_time: bool) -> list[Rule]:
    propose = partial(starts.other_horizon, when_short_of_time=when_short_of_time)
    return [Rule(f"{name}: {stretch:g}", partial(propose, stretch=stretch), Tries.ONCE) for stretch in _STRETCHES]


STARTS = [
    Rule("shorten horizon", starts.shorter_horizon, Tries.OFTEN),
    Rule("hand over", starts.hand_over, Tries.OFTEN),
    Rule("next step", continuation.next_step, Tries.OFTEN),
    Rule("least fuel", energy.fuel_from_energy, Tries.ONCE),
    Rule("earlier solution", starts.earlier_solution, Tries.ONCE),
    Rule("given guess", starts.given_guess, Tries.ONCE),
    Rule("coarse first", starts.coarse_first, Tries.ONCE),
    Rule("targets first", traps.targets_first, Tries.ONCE),
    Rule("simulation first", starts.simulation_first, Tries.ONCE),
    Rule("steps first", traps.steps_first, Tries.ONCE),
    Rule("straight lines", starts.straight_lines, Tries.ONCE),
    Rule("ignoring vast bounds", starts.ignoring_vast_bounds, Tries.ONCE),
    Rule("least energy", energy.least_energy_first, Tries.ONCE),
    Rule("steered lines", starts.steered_lines, Tries.ONCE),
    Rule("feasibility first", starts.feasibility_first, Tries.ONCE),
    *_horizons("more time", when_short_of_time=True),
    Rule("towards the goal", continuation.towards_the_goal, Tries.ONCE),
    Rule("simulated guess", starts.simulated_guess, Tries.ONCE),
    Rule("feasible point", starts.feasible_point, Tries.ONCE),
    Rule("finer mesh", starts.finer_mesh, Tries.ONCE),
    *_horizons("other horizon", when_short_of_time=False),
    Rule("other guess", starts.other_guess, Tries.ONCE),
]

REFINEMENT = [
    Rule(advance.AT_NODES, recoveries.at_nodes, Tries.ONCE),
    Rule("unwind", recoveries.unwind, Tries.WITH_NEW_PLANS),
    Rule(challenges.VALLEY, challenges.lower_valley, Tries.ONCE_A_SOLUTION),
    Rule("leave false minimum", recoveries.leave_false_minimum, Tries.ONCE_A_SOLUTION),
    Rule(recount.RECOUNT, recount.recount_cycles, Tries.OFTEN),
    Rule("do something", traps.do_something, Tries.ONCE),
    Rule("refine", advance.refine, Tries.WITH_NEW_PLANS),
    Rule("without multipliers", recoveries.without_multipliers, Tries.ONCE_A_SOLUTION),
    Rule("step back", recoveries.step_back, Tries.WITH_NEW_PLANS),
    Rule(escapes.FURTHER_OUT, escapes.further_out, Tries.ONCE_A_SOLUTION),
    Rule(challenges.RELEASE, challenges.release, Tries.ONCE_A_SOLUTION),
    Rule("give way", challenges.give_way, Tries.ONCE_A_SOLUTION),
    Rule("reopen phases", challenges.reopen_phases, Tries.ONCE_A_SOLUTION),
    Rule("fewer arcs", challenges.fewer_arcs, Tries.ONCE_A_SOLUTION),
    Rule(challenges.JUNCTIONS, challenges.locate_junctions, Tries.OFTEN),
]

PUBLISHED_REFINEMENT = [
    Rule(published.KNOTS, published.place_knots, Tries.ONCE_A_SOLUTION),
    Rule("merge knots", published.merge_knots, Tries.ONCE_A_SOLUTION),
    Rule("tighten", partial(published.refine_evenly, tighten=True), Tries.ONCE_A_SOLUTION),
    Rule(published.EVEN, partial(published.refine_evenly, tighten=False), Tries.ONCE_A_SOLUTION),
]


def _while(condition: Callable[[History], bool], rules: list[Rule]) -> list[Rule]:
    def guarded(rule: Rule) -> Rule:
        return replace(rule, propose=lambda history: rule.propose(history) if condition(history) else None)

    return list(map(guarded, rules))


def _as_guide(rule: Rule) -> Rule:
    def propose(history: History) -> Plan | None:
        plan = rule.propose(replace(history, opening=history.opening.by_default_method))
        return plan and replace(plan, aim=Aim.PREPARE)

    return replace(rule, propose=propose)


def _keep_kinks(beginnings: list[Rule], at_once: bool) -> Rule:
    """Begins again if kinks were lifted out of the dynamics, and that proves not to be the same problem."""

    def propose(history: History) -> Plan | None:
        if not history.outcomes or not history.opening.form.lifting.unproven or events.is_leading(history):
            return None
        if history.last.flaw != Flaw.OFF_KINKS and (at_once or verdict(history, None).status == "optimal"):
            return None
        plan = next_plan(History(history.opening.with_kinks), beginnings)
        return plan and replace(plan, opening=history.opening.with_kinks)

    return Rule("keep kinks", propose, Tries.PASSED_ON)


def _unless_served(rules: list[Rule]) -> list[Rule]:
    def propose(history: History) -> Plan | None:
        return None if events.has_served(history) else next_plan(history, rules)

    return [Rule("this stage", propose, Tries.PASSED_ON)]


def _next_stage(beginnings: list[Rule]) -> Rule:
    """Takes a model with branches in another form: smoothed, or with a phase for each leg of a course."""

    def propose(history: History) -> Plan | None:
        opening = events.next_opening(history)
        plan = opening and next_plan(History(opening), beginnings)
        return events.begun(opening, plan) if opening and plan else None

    return Rule("next stage", propose, Tries.PASSED_ON)


def rules_for(form: Formulation, without: Collection[str] = ()) -> list[Rule]:
    """`without` names rules that are switched off, to see what they are worth."""
    adapting = REFINEMENT if form.adapts else PUBLISHED_REFINEMENT
    repairing, starting, refinement = (
        [rule for rule in table if rule.name not in without]
        for table in (REPAIRS, STARTS, adapting if form.problem.mesh.refine else [])
    )
    if form.method.as_published:
        guides = _while(lambda h: published.lacks_footing(h) and not published.guide(h), list(map(_as_guide, starting)))
        first = Rule("first mesh", published.first_mesh, Tries.ONCE)
        beginnings = [first, *guides, Rule(published.RELAX, published.relax, Tries.OFTEN)]
        middle = [*beginnings, *refinement]
    else:
        beginnings = _while(lambda h: not (h.has_trusted if form.adapts else h.line) and not is_hopeless(h), starting)
        middle = [*_while(lambda h: not is_unbounded(h), refinement), *beginnings]
    middle = [_keep_kinks(beginnings, at_once=True), *middle]
    return [*repairing, *_unless_served(middle), _next_stage(beginnings), _keep_kinks(beginnings, at_once=False)]
