"""The planar three-dimensional assignment problem."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.types import Rows
from q3ap_rs.problems.cell_table import TableProblem
from q3ap_rs.problems.cells import Quota


class Planar3AP(TableProblem):
    """Find the Latin square L that minimizes Σ cost[i, j, L[i][j]].

    An assignment is the rows of L. With unequal sides, every pair of indices from the two shortest
    axes is in exactly one chosen cell, and every other pair in at most one. Where the symbols are
    too few to fill L, its empty places hold -1.

    Parameters
    ----------
    cost
        rows × columns × symbols. Infinity forbids a cell.
    name
        What result tables call the instance.
    labels
        Three lists of names, or a mapping from the name of each axis to its list.

    Raises
    ------
    InputError
        For a wrong shape, NaN, or integer costs that could add up to 2^53.
    """

    kind = "planar"

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if len(shape) != 3:
            raise InputError(f"a planar 3AP is a table with three axes, not one of shape {shape}")

    def _quotas(self) -> list[Quota]:
        pairs = {(a, b): (self.shape[a], self.shape[b]) for a, b in combinations(range(3), 2)}
        count = min(a * b for a, b in pairs.values())
        quotas = [
            Quota(axes, np.ones((a, b), int), a * b == count) for axes, (a, b) in pairs.items()
        ]
        return sorted(quotas, key=lambda quota: not quota.exact)

    def _checked(self, assignment: ArrayLike) -> Array:
        rows = self._as_rows(assignment, self.n, self.shape[1])
        for i, j in np.argwhere((rows < -1) | (rows >= self.shape[2]))[:1].tolist():
            raise InputError(
                f"the assignment holds {rows[i, j]} at {self._called((0, 1), (i, j))},"
                f" outside 0 to {self.shape[2] - 1}"
            )
        self._check_solution(self._cell_array(rows))
        return rows

    def _cell_array(self, rows: Rows | Array) -> Array:
        square = np.asarray(rows)
        return np.column_stack([*np.nonzero(square >= 0), square[square >= 0]])

    def _rows(self, cells: Array) -> Array:
        rows = np.full(self.shape[:2], -1)
        rows[cells[:, 0], cells[:, 1]] = cells[:, 2]
        return rows

    def _closing_seconds(self) -> float:
        return super()._closing_seconds() * self.shape[1]

    def _default_index_names(self) -> tuple[str, ...]:
        return ("row", "column", "symbol")

    def _default_seconds(self) -> float:
        return float(min(max(1, round(self._count / 100)), 60))
