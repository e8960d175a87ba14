"""The mesh to begin on."""

from dataclasses import replace

import numpy as np

from cbsolve.mesh.anchors import with_marks
from cbsolve.transcription.assembly import marks_of
from cbsolve.transcription.formulation import Formulation, PhaseModel
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.mesh import Mesh, Role, Shape
from cbsolve.transcription.methods import METHODS

SEGMENTS, DEGREE = 10, 5
SURVEY_CELLS, SURVEY_DEGREE = 40, 3
PAPER_DEGREE = 10


def first_meshes(form: Formulation, guess: Iterate, fineness: int | None = None) -> list[Mesh]:
    """The meshes that the settings ask for; with `fineness`, our own with so many times the usual segments."""
    meshes = []
    for model, marks in zip(form.models, marks_of(form, guess), strict=True):
        start, end = guess.boundaries[model.index : model.index + 2].tolist()
        mesh = _own(model, fineness) if fineness else _requested(model)
        meshes.append(
            with_marks(mesh.stretched(start, end), marks) if end > start else replace(mesh, knots=mesh.knots * 0 + end)
        )
    return meshes


def _share(model: PhaseModel, count: int) -> int:
    """Phases are short when there are many."""
    return max(round(count / len(model.problem.phases) ** 0.6), count // 4)


def surveys(model: PhaseModel) -> bool:
    settings = model.phase.mesh
    return bool(model.affine.any()) and settings.refine and not METHODS[settings.method].as_published


def _own(model: PhaseModel, fineness: int) -> Mesh:
    if surveys(model):
        return as_survey(model, Mesh.plain(np.array([0.0, 1.0]), SURVEY_DEGREE, len(model.controls)), fineness)
    knots = np.linspace(0, 1, _share(model, SEGMENTS) * fineness + 1)
    return Mesh.plain(knots, DEGREE if fineness == 1 else DEGREE - 1, len(model.controls))


def as_survey(model: PhaseModel, mesh: Mesh, fineness: int) -> Mesh:
    """The mesh cut into short cells of low degree, with no free knots and every affine control constant on each."""
    pieces = np.ceil(mesh.widths / mesh.duration * _share(model, SURVEY_CELLS) * fineness - 1e-6).astype(np.intp)
    lowered = replace(mesh, degrees=np.where(pieces > 2, SURVEY_DEGREE, mesh.degrees))
    fixed = lowered.with_role(mesh.roles >= Role.SWITCH, Role.CARRIED)
    return fixed.subdivided(np.maximum(pieces, 1)).with_shape(np.flatnonzero(model.affine), Shape.CONSTANT)


def _requested(model: PhaseModel) -> Mesh:
    settings = model.phase.mesh
    as_published = METHODS[settings.method].as_published
    if not as_published and not (settings.segments or settings.degree or settings.knots or settings.free_knots):
        return _own(model, 1)
    arcs = np.array([0.0, *(settings.knots or ()), 1.0])
    usual = 1 if settings.knots or (as_published and settings.refine) else _share(model, SEGMENTS)
    degree = settings.degree or (PAPER_DEGREE if as_published else DEGREE)
    mesh = Mesh.plain(arcs, degree, len(model.controls)).subdivided(
        max((settings.segments or usual) // (len(arcs) - 1), 1)
    )
    return mesh.with_role(mesh.roles == Role.CARRIED, Role.LOOSE) if settings.free_knots else mesh
