"""A quadratic objective as a cone, for the paper's step rule, which knows only linear ones."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dds._common.floats import largest
from dds._common.types import Reals
from dds._data.square_root import square_root
from dds._presolve.model import Kind, Model, Point
from dds.sets._second_order import RotatedSecondOrder

# The problem has accepted P, perhaps with the noise of single precision.
_SLACK = 1e-4


class Epigraph:
    """With F'F = P, x'Px / 2 ≤ st is the rows (t, s, Fx) of a rotated cone, for a constant s."""

    def __init__(self, model: Model) -> None:
        assert model.P is not None
        self._root = square_root(model.P, _SLACK).F
        self._rows, n = len(model.indptr) - 1, len(model.c)
        rank, entries = self._root.shape[0], len(model.data)
        root = sp.csr_array(self._root.sorted_indices())
        # The size of Fx at which Px would balance c keeps the cone's sides together.
        costs, curvature = largest(model.c[model.P.diagonal() > 0]), largest(root.data)
        self._side = side = costs / curvature if costs else curvature
        ends = entries + 1 + np.append(0, root.indptr)
        self.reduced = replace(
            model,
            c=np.append(model.c, side),
            lower=np.append(model.lower, -np.inf),
            upper=np.append(model.upper, np.inf),
            indptr=np.concatenate([model.indptr, ends], dtype=np.int32, casting="same_kind"),
            indices=np.concatenate([model.indices, [n], root.indices]).astype(np.int32),
            data=np.concatenate([model.data, [1.0], root.data]),
            b=np.concatenate([model.b, [0.0, side], np.zeros(rank)]),
            sets=(*model.sets, RotatedSecondOrder([2 + rank])),
            P=None,
        )

    def extended(self, activities: Reals) -> Reals:
        """The rows' Ax at a starting point, with an interior one for the cone."""
        return np.concatenate([activities, [self._side, 0.0], np.zeros(self._root.shape[0])])

    def restore(self, point: Point, kind: Kind) -> Point:
        return Point(point.x[:-1], point.y[: self._rows], point.z[:-1])

    def reduce(self, point: Point) -> Point:
        image = self._root @ point.x
        half = 0.5 * image @ image / self._side
        y = np.concatenate([point.y, [-self._side, -half], image])
        return Point(np.append(point.x, half), y, np.append(point.z, 0.0))
