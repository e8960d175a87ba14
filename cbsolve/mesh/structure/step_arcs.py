"""The arcs and switches of a control that takes listed values or is held. They are read off, not detected."""

from itertools import groupby

import numpy as np

from cbsolve.assessment.sampling import PhaseSamples
from cbsolve.model.solution import Arc, ArcKind, Switch

_SAME = 1e-6  # of the control's size: a held value that is so near to a bound or to the last is on it


def step_arcs(samples: PhaseSamples, index: int) -> tuple[list[Arc], list[Switch]]:
    control, knots = samples.model.controls[index], samples.mesh.knots.tolist()
    values = samples.iterate.phases[samples.model.index].controls.uniform[:, 0, index]
    near = 0.0 if control.values else _SAME * np.abs(values).max()
    on_bounds = [np.abs(values - bound.value) <= near for bound in (control.bounds.lower, control.bounds.upper)]
    kinds: list[ArcKind] = np.select(on_bounds, ["lower", "upper"], "listed" if control.values else "free").tolist()
    arcs, switches = [], []
    for k in (1 + np.flatnonzero(np.abs(np.diff(values)) > near)).tolist():
        kind = f"{kinds[k - 1]}-{kinds[k]}" if control.values else "forced"
        switches.append(Switch(control.name, knots[k], float(values[k - 1]), float(values[k]), kind, knots[k]))
    for _, run in groupby(range(len(values)), lambda k: values[k] if control.values else kinds[k]):
        segments = list(run)
        arcs.append(Arc(control.name, kinds[segments[0]], knots[segments[0]], knots[segments[-1] + 1]))
    return arcs, switches
