"""The exact derivatives of a model's equations at a point, with the algebraic variables eliminated."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import casadi
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from procnet.compiler.functions.dae import exact_jacobian
from procnet.errors import SolverError, listing

if TYPE_CHECKING:
    from procnet.analysis.symbolic import Symbolic

_NEAR = 1e-6  # relative: a corner this close to the point is worth a warning
_NUDGE = 1e-9  # relative: far enough to leave a corner, and too near to change a slope


class Slopes:
    """Derivatives of (dx/dt, y) by (x, u). The states are in units of `scale`, which keeps the algebra accurate."""

    def __init__(self, symbolic: Symbolic) -> None:
        x, z, u = (np.asarray(values, dtype=float).ravel() for values in (symbolic.x, symbolic.z, symbolic.u))
        self.symbolic = symbolic
        self.point = np.concatenate([x, u, z])
        self.free = len(x) + len(u)
        self.kept = len(x) + len(symbolic.outputs)
        sizes = np.concatenate([np.ravel(symbolic.x_nominal), np.where(u, np.abs(u), 1), np.ravel(symbolic.z_nominal)])
        self.sizes = 2.0 ** np.round(np.log2(np.maximum(sizes, np.abs(self.point))))
        self.scale = self.sizes[: len(x)]
        unknowns = casadi.SX.sym("w", len(self.point))
        states, inputs, algebraics = casadi.vertsplit(unknowns, [0, len(x), self.free, len(self.point)])
        rates, residuals, outputs = symbolic.function(symbolic.time, states, algebraics, inputs)
        rows = casadi.densify(casadi.vertcat(rates, outputs, residuals))
        self.function = casadi.Function("slopes", [unknowns], [exact_jacobian(rows, unknowns), rows])
        self.names = [*symbolic.states, *symbolic.outputs]

    def raw(self, shift: Any = 0.0) -> sparse.csr_array:
        """All derivatives by the scaled unknowns, at the point moved by a scaled `shift`."""
        found = self.function(self.point + shift * self.sizes)[0]
        return sparse.csr_array(sparse.csr_array(found.sparse()) @ sparse.diags(self.sizes))

    def matrices(self) -> tuple[sparse.csc_array, list[str]]:
        """[[A, B], [C, D]], and warnings about the point."""
        states = len(self.scale)
        raw = self.raw()
        if not np.isfinite(raw.data).all():
            entries = raw.tocoo()
            names = [*self.symbolic.states, *self.symbolic.inputs, *self.symbolic.algebraics]
            culprits = [names[index] for index in np.unique(entries.col[~np.isfinite(entries.data)])]
            raise SolverError(
                f"the model has no finite slope with respect to {listing(culprits)} at this point, as with a square "
                "root at zero. Linearize at a point a little away from it."
            )
        reduced, following = self._eliminated(raw)
        warnings = self._drift(reduced)
        if cornered := self._corners(following):
            warnings.append(
                f"The point is on a limit or a switch that involves {listing(cornered)}, so the slopes differ on "
                "either side. The linear model holds for one side at best."
            )
            reduced = self._eliminated(self.raw(self._inward(following)))[0]
        rows = np.concatenate([1 / self.scale, np.ones(self.kept - states)])
        columns = np.concatenate([np.ones(states), 1 / self.sizes[states : self.free]])
        return sparse.csc_array(sparse.diags(rows) @ reduced @ sparse.diags(columns)), warnings

    def _eliminated(self, raw: sparse.csr_array) -> tuple[Any, Any]:
        """The slopes once the algebraic variables follow (x, u), and the matrix by which they follow."""
        direct, through = raw[: self.kept, : self.free], raw[: self.kept, self.free :]
        following = self._following(raw[self.kept :])
        total = sparse.csr_array(direct + through @ following)
        terms = abs(direct) + abs(through) @ abs(following)
        total = sparse.csr_array(total.multiply(abs(total) > 1e-14 * terms))  # what cancels is zero, not rounding
        total.eliminate_zeros()
        return total, following

    def _following(self, constraints: sparse.csr_array) -> sparse.csc_array:
        count = constraints.shape[0]
        if not count:
            return sparse.csc_array((0, self.free))
        largest = abs(constraints[:, self.free :]).max(axis=1).toarray().ravel()
        constraints = sparse.csc_array(sparse.diags(1 / np.where(largest > 0, largest, 1)) @ constraints)
        try:
            solve = splu(constraints[:, self.free :]).solve
        except RuntimeError:
            raise SolverError(
                f"at this point the equations do not determine {listing(self._undetermined(constraints))}, as "
                "between two shut valves. Linearize at a point a little away from it."
            ) from None
        width, parts = max(1, 2_000_000 // count), [sparse.csc_array((count, 0))]
        for first in range(0, self.free, width):
            block = -solve(constraints[:, first : min(first + width, self.free)].toarray())
            parts.append(sparse.csc_array(np.where(np.abs(block) > 1e-15 * np.abs(block).max(axis=0), block, 0)))
        return sparse.csc_array(sparse.hstack(parts))

    def _undetermined(self, constraints: sparse.csc_array) -> list[str]:
        square = constraints[:, self.free :]
        normal = sparse.csc_array(square.T @ square + 1e-12 * sparse.identity(square.shape[0]))
        direction = np.abs(splu(normal).solve(np.random.default_rng(0).random(square.shape[0])))
        return [self.symbolic.algebraics[index] for index in np.flatnonzero(direction > 0.01 * direction.max())]

    def _drift(self, reduced: Any) -> list[str]:
        states = len(self.scale)
        rates = np.abs(self.function(self.point)[1].full().ravel()[:states])
        terms = abs(reduced[:states]) @ np.ones(self.free)
        moving = [self.names[index] for index in np.flatnonzero(rates > 1e-4 * terms + 1e-9 * self.scale)]
        if not moving:
            return []
        return [f"The point is not a steady state: it has a drift in {listing(moving, most=3)}."]

    def _shift(self, move: np.ndarray, following: Any) -> np.ndarray:
        return np.concatenate([move, following @ move])

    def _corners(self, following: Any) -> list[str]:
        """The states and inputs by which a slope jumps at the point. A smooth change shrinks with the distance."""
        random = np.random.default_rng(0)
        shift = _NEAR * self._shift(random.uniform(0.5, 1, self.free) * random.choice([-1, 1], self.free), following)
        above, below = self.raw(shift), self.raw(-shift)
        near, far = abs(above - below), abs(self.raw(10 * shift) - self.raw(-10 * shift))
        size = abs(above) + abs(below)
        jumps = sparse.coo_array(near.multiply(near > 0.5 * far).multiply(near > 0.01 * size))
        columns = jumps.col[jumps.data > 1e-7 * np.ravel(size.sum(axis=1))[jumps.row]]
        names = [*self.symbolic.states, *self.symbolic.inputs, *self.symbolic.algebraics]
        return [names[index] for index in np.unique(columns)]

    def _inward(self, following: Any) -> np.ndarray:
        """A nudge of each input to the side on which it acts more: a valve that is fully open can only close."""
        states, move = len(self.scale), np.zeros(self.free)
        for index in range(states, self.free):
            shift = _NUDGE * self._shift(np.eye(1, self.free, index)[0], following)
            up, down = (abs(self.raw(sign * shift)[:, [index]]).sum() for sign in (1, -1))
            move[index] = 0 if abs(up - down) <= 1e-4 * (up + down) else np.sign(up - down)
        return _NUDGE * self._shift(move, following)
