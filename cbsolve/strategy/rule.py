"""A rule looks at the history and may propose a plan. It never solves, and changes nothing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto

from cbsolve.record import record
from cbsolve.strategy.history import History
from cbsolve.strategy.plan import Plan


class Tries(Enum):
    """How often a rule may have its way."""

    ONCE = auto()
    ONCE_A_SOLUTION = auto()
    WITH_NEW_PLANS = auto()
    OFTEN = auto()  # it keeps count itself
    AS_REPAIR = auto()  # likewise, and its plan stays that of the rule that it mends
    PASSED_ON = auto()  # likewise, and its plan counts as that of another rule


@record
class Rule:
    name: str
    propose: Callable[[History], Plan | None]
    tries: Tries


def next_plan(history: History, rules: Sequence[Rule]) -> Plan | None:
    """The plan of the first rule that has one."""
    for rule in rules:
        since = [outcome.plan for outcome in history.by_rule(rule.name)]
        if rule.tries == Tries.ONCE and since:
            continue
        if rule.tries == Tries.ONCE_A_SOLUTION and any(plan.base == history.base for plan in since):
            continue
        if (plan := rule.propose(history)) is None:
            continue
        if rule.tries == Tries.AS_REPAIR:
            return replace(plan, repair=rule.name)
        if rule.tries == Tries.PASSED_ON:
            return plan
        if rule.tries != Tries.WITH_NEW_PLANS or plan.fingerprint not in {tried.fingerprint for tried in since}:
            return replace(plan, rule=rule.name, base=history.base, repaired=(), repair="", active=None)
    return None
