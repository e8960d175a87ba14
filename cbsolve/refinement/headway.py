"""Tells from Ipopt's iterations when a solve is going nowhere, since another start is quicker than its way back."""

import math

from cbsolve.ipopt import Ending
from cbsolve.record import mutable


@mutable
class Headway:
    floor: float  # of the scaled objective
    may_jam: bool  # whether to give up when the first steps hardly reduce the infeasibility
    may_crawl: bool  # and when the line search keeps cutting steps between feasible points
    first: float = 0.0
    least: float = math.inf  # infeasibility so far
    astray: int = 0
    cuts: int = 0
    ending: Ending | None = None

    def goes_on(self, iteration: int, objective: float, infeasibility: float, trials: int) -> bool:
        self.first = self.first if iteration else infeasibility
        self.least = min(self.least, infeasibility)
        self.astray = self.astray + 1 if infeasibility > max(10.0, 10 * self.least) else 0
        self.cuts = self.cuts + 2 if trials >= 3 and infeasibility < 1e-3 else max(self.cuts - 1, 0)
        jammed = self.may_jam and iteration == 20 and self.least > max(0.6 * self.first, 0.1)
        if self.astray >= 25 or jammed or objective < self.floor:
            self.ending = Ending.DIVERGED
        elif self.may_crawl and self.cuts >= 20:
            self.ending = Ending.CRAWLED
        return self.ending is None
