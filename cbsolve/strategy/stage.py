"""In which form an opening takes a problem that has branches."""

from collections.abc import Sequence
from enum import Enum, auto

from cbsolve.model.trajectory import Trajectory
from cbsolve.record import record
from cbsolve.reductions.branching import Branching
from cbsolve.reductions.zones import Zoning


class Patience(Enum):
    """For how long an opening is pursued."""

    BRIEF = auto()  # it comes with a good guess, and is left if that fails
    EVERY_START = auto()
    TO_THE_END = auto()  # even if its solution shows a better form to take


@record
class Stage:
    branching: Branching
    given: Trajectory | None  # the user's guess
    guess: Trajectory | None  # the same, for the branching's problem
    key: object  # equal for stages that would come to the same
    purpose: str = ""
    patience: Patience = Patience.EVERY_START
    with_kinks: bool = False  # whether those are divided into zones too, beside the jumps
    narrowings: int = 0  # of a smoothed model
    spans: Sequence[Sequence[float]] = ()  # of the subjects in each phase, of which its widths are a share
    challenges: object = None  # the key of the stage whose solution is in doubt until this one has one

    @property
    def zonings(self) -> list[Zoning]:
        return self.branching.kinks if self.with_kinks else self.branching.jumps
