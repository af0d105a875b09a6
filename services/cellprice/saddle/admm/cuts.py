"""Projection, in any metric, onto a convex region that is known only by planes that bound it."""

import functools
from collections.abc import Callable

import numpy as np

from cellprice.machine import Vector
from cellprice.saddle.sets import BoundedSum, Box, FeasibleSet

CUTS_A_SLOT = 2
"""A projection that needs new planes more often than this goes on in the next slot."""
ROUNDING = 1e-8
_SPARE_PLANES = 6
_GIVE = 1e-4
"""Planes that leave no room, as noisy ones may at first, all give way at a high cost."""
_PIVOTS_A_PLANE = 30
_TINY = 1e-150


class Cuts:
    """Each row (a, b) of ``planes`` says that a·y + b ≤ 0 throughout the region."""

    KEPT = ("planes", "multipliers", "tangent")

    def __init__(self, size: int) -> None:
        self.planes = np.zeros((0, size + 1))
        self.multipliers = np.zeros(0)
        self.tangent = np.zeros(0)
        """1 for a plane that comes from a constraint, and 0 for one from an agent's set."""
        self._most = 2 * size + _SPARE_PLANES
        solver()

    def add(self, planes: Vector, *, tangent: bool = False) -> None:
        """When there is no room, the oldest planes that do not bind make way."""
        if (surplus := len(self.planes) + len(planes) - self._most) > 0:
            kept = np.ones(len(self.planes), dtype=bool)
            kept[(self.multipliers == 0).nonzero()[0][:surplus]] = False
            self.planes, self.multipliers = self.planes[kept], self.multipliers[kept]
            self.tangent = self.tangent[kept]
        self.planes = np.concatenate([self.planes, planes])
        self.multipliers = np.concatenate([self.multipliers, [_TINY] * len(planes)])
        self.tangent = np.concatenate([self.tangent, [float(tangent)] * len(planes)])

    def project(
        self, centre: Vector, root: Vector, shift: Vector | None = None
    ) -> tuple[Vector, Vector]:
        """The y that minimises ‖root⁻¹(y − centre)‖²/2 within the planes, and Σ multiplier × a.

        ``shift`` is added to the planes that come from a constraint.
        """
        if not len(self.planes):
            return centre.copy(), np.zeros(len(centre))
        planes = self.planes if shift is None else self.planes + self.tangent[:, None] * shift
        normals = planes[:, :-1]
        scaled = normals.dot(root)
        self.multipliers = _multipliers(scaled, normals.dot(centre) + planes[:, -1])
        return centre - root.dot(self.multipliers.dot(scaled)), self.multipliers.dot(normals)


@functools.cache
def solver() -> Callable[..., tuple[Vector, float]]:
    """SciPy's is slow to import, so only an agent of this method does, before its first slot."""
    from scipy.optimize import nnls

    return nnls  # type: ignore[no-any-return]


def _multipliers(normals: Vector, excess: Vector) -> Vector:
    """Those of the shortest w with normals·w ≥ excess: Lawson and Hanson's least distance."""
    if max(excess.tolist()) <= 0:
        return np.zeros(len(excess))
    if len(excess) == 1:
        square = float(normals[0].dot(normals[0]))
        return excess / square if square > _TINY else np.zeros(1)
    squares = np.einsum("ij,ij->i", normals, normals)
    scales = (squares > _TINY) / np.sqrt(squares + _TINY)
    distances = excess * scales
    if (farthest := max(distances.tolist())) <= 0:
        return np.zeros(len(excess))
    columns = np.empty((normals.shape[1] + 2, len(excess)))
    columns[:-2], columns[-2], columns[-1] = normals.T * scales, _GIVE, distances / farthest
    target = np.zeros(len(columns))
    target[-1] = 1.0
    weights, residual = solver()(columns, target, maxiter=_PIVOTS_A_PLANE * len(excess))
    return np.asarray(weights * scales * (farthest / residual**2))


def broken_planes(feasible: FeasibleSet, point: Vector, nearest: Vector) -> Vector | None:
    """Planes that bound the set and cut ``point`` off; None if it is in the set.

    Any set yields one, through ``nearest``, its projection. Flat faces are given one by one.
    """
    normal = point - nearest
    square = float(normal.dot(normal))
    if not square or square <= ROUNDING**2 * point.dot(point):
        return None
    if isinstance(feasible, Box):
        normals = np.diag(np.sign(normal))[normal != 0]
        return np.column_stack([normals, -normals.dot(nearest)])
    if isinstance(feasible, BoundedSum):
        size = len(point)
        normals = np.vstack([-np.eye(size), -np.ones(size), np.ones(size)])
        offsets = [*[feasible.floor] * size, feasible.low, -feasible.high]
        return np.column_stack([normals, offsets])[feasible.slack(point) < 0]
    return np.asarray(np.append(normal, -normal.dot(nearest))[None] / square**0.5)
