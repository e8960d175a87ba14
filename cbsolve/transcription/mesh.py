"""The segments of one phase, and what is assumed about each control on them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import pairwise

import numpy as np

from cbsolve.bernstein.arrays import Array, Indices, Mask
from cbsolve.record import record


class Role(IntEnum):
    """How a knot moves during a solve. All but CARRIED are anchors, which have an unknown of their own."""

    CARRIED = 0  # keeps its fraction of the way between the anchors on its two sides
    END = 1  # of the phase
    MARK = 2  # at a time that the problem states
    SWITCH = 3  # free, at a jump of a control
    TOUCH = 4  # free, where a constraint is touched
    LOOSE = 5  # free at the user's wish
    JUNCTION = 6  # free, where the states come onto a limit or leave it; they are held on it in between


class Shape(IntEnum):
    """What a control may do on a segment. A negative shape pins it to one of its listed values: see `steps`."""

    FULL = 0
    LOWER = 1  # pinned to that bound
    UPPER = 2
    CONSTANT = 3  # for finding arcs: a constant cannot ring, and shows a switch as one fractional value
    SMOOTH = 4  # one degree short of FULL, whose highest mode rings on a singular arc


@record
class Mesh:
    knots: Array  # (K + 1,), absolute times
    roles: Indices  # (K + 1,)
    degrees: Indices  # (K,)
    shapes: Indices  # (K, controls)

    @classmethod
    def plain(cls, knots: Array, degree: int, controls: int) -> "Mesh":
        count = len(knots) - 1
        roles = np.array([Role.END, *[Role.CARRIED] * (count - 1), Role.END], dtype=np.intp)
        return cls(knots, roles, np.full(count, degree), np.full((count, controls), int(Shape.FULL)))

    def __len__(self) -> int:
        return len(self.degrees)

    @property
    def widths(self) -> Array:
        return np.diff(self.knots)

    @property
    def middles(self) -> Array:
        return (self.knots[:-1] + self.knots[1:]) / 2

    @property
    def duration(self) -> float:
        return float(self.knots[-1] - self.knots[0])

    @property
    def anchors(self) -> Indices:
        return np.flatnonzero(self.roles != Role.CARRIED)

    @property
    def pinned(self) -> Mask:
        return np.asarray((self.shapes == Shape.LOWER) | (self.shapes == Shape.UPPER) | (self.shapes < 0))

    def pins_change(self, knot: int) -> bool:
        """Whether a control comes onto or off a pin at this interior knot."""
        return bool(((self.shapes[knot - 1] != self.shapes[knot]) & self.pinned[knot - 1 : knot + 1].any(axis=0)).any())

    def by_degree(self) -> Iterator[tuple[int, Indices]]:
        """Each degree that occurs, with the segments that have it."""
        for degree in sorted(set(self.degrees.tolist())):
            yield degree, np.flatnonzero(self.degrees == degree)

    def split(self, times: Sequence[float] | Array) -> "Mesh":
        """With carried knots added at those of these times that are inside a segment."""
        added = np.array(sorted(set(np.asarray(times).tolist()) - set(self.knots.tolist())))
        added = added[(added > self.knots[0]) & (added < self.knots[-1])]
        after = np.searchsorted(self.knots, added)
        return Mesh(
            np.insert(self.knots, after, added),
            np.insert(self.roles, after, Role.CARRIED),
            np.insert(self.degrees, after, self.degrees[after - 1]),
            np.insert(self.shapes, after, self.shapes[after - 1], axis=0),
        )

    def subdivided(self, pieces: int | Indices) -> "Mesh":
        """With each segment cut into so many even pieces."""
        counts = np.broadcast_to(pieces, len(self))
        cuts = zip(self.knots, self.widths, counts.tolist(), strict=False)
        return self.split([start + width * i / count for start, width, count in cuts for i in range(1, count)])

    def without(self, knots: Sequence[int] | Indices | Mask) -> "Mesh":
        """With these interior knots removed. A merged segment takes after the widest of its parts."""
        kept = np.ones(len(self.knots), dtype=bool)
        kept[np.asarray(knots) if len(knots) else []] = False
        kept[[0, -1]] = True
        edges, widths = np.flatnonzero(kept), self.widths
        widest = [a + int(widths[a:b].argmax()) if b > a + 1 else a for a, b in pairwise(edges)]
        return Mesh(self.knots[kept], self.roles[kept], self.degrees[widest], self.shapes[widest])

    def with_knot(self, time: float, role: Role, reach: float = 0.35) -> "Mesh":
        """With a knot at this time. A carried knot within `reach` of its segment's width gives way to it."""
        after = int(np.clip(np.searchsorted(self.knots, time), 1, len(self)))
        nearest = after if self.knots[after] - time < time - self.knots[after - 1] else after - 1
        distance, width = abs(self.knots[nearest] - time), self.knots[after] - self.knots[after - 1]
        if self.roles[nearest] == Role.CARRIED and distance <= reach * width:
            knots = self.knots.copy()
            knots[nearest] = time
            return replace(self, knots=knots).with_role(nearest, role)
        if distance == 0 or not self.knots[0] < time < self.knots[-1]:
            return self.with_role(nearest, role) if role == Role.MARK and 0 < nearest < len(self) else self
        return self.split([time]).with_role(after, role)

    def with_role(self, knots: int | Indices | Mask, role: Role) -> "Mesh":
        roles = self.roles.copy()
        roles[knots] = role
        return replace(self, roles=roles)

    def unheld(self) -> "Mesh":
        """With the states free to leave their limits."""
        return self.with_role(self.roles == Role.JUNCTION, Role.CARRIED)

    def with_shape(
        self, control: int | Indices, shape: Shape | Indices, segments: Mask | slice = slice(None)
    ) -> "Mesh":
        shapes = self.shapes.copy()
        for column in np.atleast_1d(control):
            shapes[segments, column] = shape
        return replace(self, shapes=shapes)

    def stretched(self, start: float, end: float) -> "Mesh":
        """The same fractions of another span."""
        knots = start + (self.knots - self.knots[0]) * ((end - start) / self.duration)
        knots[-1] = end
        return replace(self, knots=knots)
