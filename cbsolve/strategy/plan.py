"""One solve that is to be made."""

from enum import Enum, auto

import numpy as np

from cbsolve.assessment.flaws import Flaw
from cbsolve.mesh.memory import Memory
from cbsolve.nlp.interface import Approach
from cbsolve.record import record
from cbsolve.reductions.elastic import Give
from cbsolve.strategy.opening import Opening
from cbsolve.transcription.active_set import ActiveSet
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.mesh import Mesh, Role
from cbsolve.transcription.scaling import Scales

_KNOT_DIGITS = 9  # of the phase: meshes that agree so far are the same


class Aim(Enum):
    """When the solution of a plan takes the place of the current one."""

    BEGIN = auto()  # always, and nothing that was learnt about the mesh carries over
    ADVANCE = auto()  # unless it is less to be trusted
    REPLACE = auto()  # always
    SUPPLANT = auto()  # if it is to be trusted
    CHALLENGE = auto()  # if it is better
    SIMPLIFY = auto()  # if it is as good, and sound
    PROBE = auto()  # never; it is evidence about the current one
    PREPARE = auto()  # never; it solves another problem, or on another mesh, on the way to a start


@record
class Plan:
    purpose: str  # in a user's words
    aim: Aim
    form: Formulation
    meshes: list[Mesh]
    start: Iterate
    scales: Scales
    approach: Approach
    hulls: bool = True  # False imposes path inequalities at the nodes only
    start_error: float | None = 1.0  # None if the start breaks the dynamics so that its active limits mean nothing
    active: list[ActiveSet] | None = None  # None leaves the choice of rows to the start
    leash: float = 1.0  # times the usual distance that a free knot may go
    damping: float = 0.0  # the cost of ringing on singular arcs, in the objective's units
    memory: Memory | None = None  # None keeps that of the last plan
    changes: frozenset[str] = frozenset()  # to the structure of the current solution
    gives: tuple[Give, ...] | None = None  # what a search for a feasible point may miss
    tether: float = 0.0  # the weight with which such a search is held to its first guess
    holds_times: bool = False  # at those of its start, although they are free
    repaired: tuple[Flaw, ...] = ()  # by solving again within the same round
    opening: Opening | None = None  # another, with which all begins again
    rule: str = ""  # that made it
    repair: str = ""  # the rule that has changed it since
    base: int | None = None  # the position in the history of the solution that was current then

    @property
    def segments(self) -> int:
        return sum(map(len, self.meshes))

    @property
    def fingerprint(self) -> object:
        """Equal for plans that would come to the same."""
        meshes = [
            [np.round(m.knots / (m.duration or 1.0), _KNOT_DIGITS), m.roles, m.degrees, m.shapes] for m in self.meshes
        ]
        return self.form, self.hulls, self.approach.how, b"".join(part.tobytes() for m in meshes for part in m)


def assumes_arcs(meshes: list[Mesh]) -> bool:
    return any((mesh.roles >= Role.SWITCH).any() or mesh.pinned.any() for mesh in meshes)
