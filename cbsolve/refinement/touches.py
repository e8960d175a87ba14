"""Single instants at which the states touch a limit. With a free knot there, the hull costs nothing."""

from dataclasses import dataclass

import numpy as np

from cbsolve.refinement.estimate import PhaseErrors
from cbsolve.refinement.hull_price import names_in
from cbsolve.transcription.formulation import PhaseModel
from cbsolve.transcription.iterate import Limit


@dataclass(frozen=True)
class Cluster:
    """Neighbouring active coefficients of one limit."""

    time: float  # of their resultant
    start: float
    end: float
    count: int
    price: float


def _can_touch(model: PhaseModel, limit: Limit) -> bool:
    """A limit that a control acts on directly, or through the first derivative, is followed for a while instead."""
    names, direct = names_in(model, limit), {c.name for c in model.controls if not c.bounds.is_fixed}
    if not names <= set(model.phase.states):
        return False
    driven = [not used.isdisjoint(direct) for state, used in zip(model.states, model.in_dynamics, strict=True) if state.name in names]
    return not any(driven)


def clusters(errors: PhaseErrors) -> list[Cluster]:
    model, mesh, found = errors.samples.model, errors.samples.mesh, []
    for limit, contact in errors.samples.duals.contacts.items():
        if not _can_touch(model, limit):
            continue
        times, force = contact.times(mesh), contact.multiplier
        (active,) = np.nonzero(force > 1e-4 * force.max())
        apart = (np.diff(active) > 2) | (np.diff(contact.segment[active]) > 1)
        for members in np.split(active, np.flatnonzero(apart) + 1):
            start, end = times[members[[0, -1]]].tolist()
            if mesh.knots[0] < start and end < mesh.knots[-1]:
                time = float(force[members] @ times[members] / force[members].sum())
                price = float(errors.prices[limit][sorted(set(contact.segment[members].tolist()))].sum())
                found.append(Cluster(time, start, end, len(members), price))
    return found
