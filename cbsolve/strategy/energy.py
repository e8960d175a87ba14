"""A start for a problem of least fuel, from the smooth one of least energy."""

from cbsolve.mesh.first import first_meshes
from cbsolve.nlp.interface import Approach, Start
from cbsolve.reductions.energy import LeastEnergy, least_energy
from cbsolve.reductions.norms import Polar
from cbsolve.strategy.history import History
from cbsolve.strategy.opening import with_default_meshes
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.strategy.starts import start_from
from cbsolve.transcription.first_scales import first_scales
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import HAIR, first_iterate, nudged


def least_energy_first(history: History) -> Plan | None:
    opening, form = history.opening, history.opening.form
    polar = next(reversed(form.reductions), None)
    if not isinstance(polar, Polar) or not (energy := least_energy(polar)):
        return None
    smooth = Formulation(with_default_meshes(energy.problem), reductions=(energy,))
    guess = first_iterate(smooth, energy.apply(opening.default.trajectory(form.problem, form.original)))
    scales = first_scales(smooth, guess)
    start = nudged(smooth, guess, scales)
    meshes = first_meshes(smooth, start, 1)
    return Plan("least energy", Aim.PREPARE, smooth, meshes, start, scales, Approach(Start.COLD))


def fuel_from_energy(history: History) -> Plan | None:
    if not history.outcomes or not (attempt := history.last.attempt).usable:
        return None
    if not isinstance(energy := next(iter(attempt.form.reductions), None), LeastEnergy):
        return None
    solution = energy.invert(attempt.iterate.trajectory(attempt.form.problem, energy.problem))
    guess = first_iterate(history.opening.form, solution)
    return start_from(history.opening, "least fuel", guess, Start.GUIDED, nudge=HAIR)
