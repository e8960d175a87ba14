"""Tells from Ipopt's iterations when a solve is going nowhere, since another start is quicker than its way back."""

import math
from dataclasses import field

from cbsolve.nlp.interface import Ending
from cbsolve.record import mutable

# Astray: ten times further from feasible than its best, and than a scaled row's size. Most come back within ten steps.
_ASTRAY, _MOST_ASTRAY = 10.0, 25
# Jammed: after so many iterations, this share of the first infeasibility is left, and it is not small.
_JAM_ITERATION, _JAM_SHARE, _JAM_INFEASIBILITY = 20, 0.6, 0.1
# Crawling: between nearly feasible points, the line search keeps needing so many trials. A full step forgives half.
_CRAWL_INFEASIBILITY, _CRAWL_TRIALS, _MOST_CUTS = 1e-3, 3, 10
# Outgrown: a solve that is still going on after so many iterations has an unknown at so many times its scale.
_SETTLING_ITERATIONS, _OUTGROWN = 25, 100.0
# Creeping: with next to no barrier left, the scaled objective still falls by so much in so many iterations. Along
# its bounds the solver then takes hundreds of small steps, where a new start needs a few.
_SPENT_BARRIER, _CREEP_DESCENT, _CREEP_ITERATIONS = 1e-5, 1.0, 15
# Stuck: a start has so many iterations to halve its infeasibility, or another gets its turn; more once that is down
# to this share of the first.
_PATIENCE, _LONG_PATIENCE, _WELL_ON_ITS_WAY = 40, 100, 0.1


@mutable
class Headway:
    floor: float  # of the scaled objective
    may_jam: bool  # whether to give up when the first steps hardly reduce the infeasibility
    may_crawl: bool  # and when the line search keeps cutting steps between feasible points
    first: float = 0.0
    least: float = math.inf  # infeasibility so far
    astray: int = 0
    cuts: float = 0.0
    size: float = 0.0  # of the largest scaled unknown
    mark: tuple[int, float] = (0, math.inf)  # the iteration at which the infeasibility last halved, and to what
    descent: list[float] = field(default_factory=list)  # the last objectives, since the barrier has been spent
    ending: Ending | None = None

    def goes_on(
        self, iteration: int, objective: float, infeasibility: float, trials: int, barrier: float = 1.0
    ) -> bool:
        self.first = self.first if iteration else infeasibility
        self.least = min(self.least, infeasibility)
        self.mark = (iteration, infeasibility) if infeasibility < self.mark[1] / 2 else self.mark
        self.astray = self.astray + 1 if infeasibility > _ASTRAY * max(1.0, self.least) else 0
        was_cut = trials >= _CRAWL_TRIALS and infeasibility < _CRAWL_INFEASIBILITY
        self.cuts = self.cuts + 1 if was_cut else max(self.cuts - 0.5, 0.0)
        jammed = iteration == _JAM_ITERATION and self.least > max(_JAM_SHARE * self.first, _JAM_INFEASIBILITY)
        self.descent = [*self.descent[-_CREEP_ITERATIONS:], objective] if barrier < _SPENT_BARRIER else []
        creeping = len(self.descent) > _CREEP_ITERATIONS and self.descent[0] - objective > _CREEP_DESCENT
        patience = _PATIENCE if self.least > _WELL_ON_ITS_WAY * self.first else _LONG_PATIENCE
        if self.astray >= _MOST_ASTRAY or (jammed and self.may_jam) or objective < self.floor:
            self.ending = Ending.DIVERGED
        elif iteration >= _SETTLING_ITERATIONS and (self.size > _OUTGROWN or (self.may_jam and creeping)):
            self.ending = Ending.OUTGREW
        elif self.may_jam and iteration - self.mark[0] > patience and self.least > _CRAWL_INFEASIBILITY:
            self.ending = Ending.STUCK
        elif self.may_crawl and self.cuts >= _MOST_CUTS:
            self.ending = Ending.CRAWLED
        return self.ending is None
