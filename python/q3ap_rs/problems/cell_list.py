"""Costs that are stored by their allowed cells, as the rows of a planner's table are."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs.base.arrays import Array, among
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.memory import check_memory

# A table is kept whole if it has at most this many cells, or at least this share is allowed.
_SMALL_TABLE, _FULL_SHARE = 1 << 18, 1 / 8
_PART = 1 << 16
# Up to this many cells, the hash is that of the whole table, and so the same in either storage.
_HASHED_WHOLE = 1 << 27


class CellList:
    """The allowed cells of a table, with their costs. All other cells are forbidden.

    Parameters
    ----------
    shape
        The length of each index.
    cells
        A row of indices for each cell, in any order, with none given twice.
    costs
        One for each cell. A cell whose cost is infinity is dropped.

    Attributes
    ----------
    cells, costs
        Read-only, and in row-major order of the cells.
    """

    def __init__(self, shape: Sequence[int], cells: ArrayLike, costs: ArrayLike) -> None:
        self.shape = tuple(map(int, shape))
        if self.size >= 2**63:
            raise InputError(f"a table with sides {self.shape} has too many cells to number")
        values = np.asarray(costs)
        indices = np.asarray(cells, np.int64).reshape(len(values), self.ndim)
        allowed = np.flatnonzero(values != np.inf)
        kept = allowed[np.argsort(self._numbers_of(indices)[allowed], kind="stable")]
        self.cells, self.costs = indices[kept], values[kept]
        self.cells.flags.writeable = self.costs.flags.writeable = False

    @classmethod
    def from_arrays(cls, sides: Array, cells: Array, costs: Array) -> Self:
        """Make the list from what `arrays` returned, which may have been through a file."""
        whole = sides.dtype.kind in "iu" and cells.dtype.kind in "iu" and costs.dtype.kind in "iuf"
        if (
            not whole
            or (sides.ndim, costs.ndim) != (1, 1)
            or cells.shape != (costs.size, sides.size)
        ):
            raise InputError("expected a row of cells, with an index for each side, for each cost")
        if sides.size < 2 or sides.min() < 1 or ((cells < 0) | (cells >= sides)).any():
            raise InputError(f"a cell lies outside the sides {tuple(sides.tolist())}")
        listed = cls(sides.tolist(), cells, costs)
        if (np.diff(listed._numbers) == 0).any():
            raise InputError("a cell is listed twice")
        return listed

    def arrays(self) -> dict[str, Array]:
        """Return the arrays by their names in an ``.npz`` file."""
        return {"sides": np.array(self.shape), "cells": self.cells, "costs": self.costs}

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of cells of the table, allowed or not."""
        return math.prod(self.shape)

    @property
    def is_sparse(self) -> bool:
        """Whether the whole table would be both large and mostly forbidden."""
        return self.size > _SMALL_TABLE and len(self.costs) < _FULL_SHARE * self.size

    def costs_of(self, cells: Array) -> Array:
        """Return the cost of each of some cells as a float, with infinity for an absent one."""
        if not len(self.costs):
            return np.full(len(cells), np.inf)
        at = self.positions(cells)
        return np.where(at >= 0, self.costs[at], np.inf)

    def positions(self, cells: Array) -> Array:
        """Return where in the list some cells are, with -1 for an absent one."""
        if not len(self.costs):
            return np.full(len(cells), -1)
        wanted = self._numbers_of(cells)
        places = np.minimum(np.searchsorted(self._numbers, wanted), len(self.costs) - 1)
        return np.where(self._numbers[places] == wanted, places, -1)

    def among(self, cells: Array) -> Array:
        """Mark the listed cells that are among some others."""
        return among(self._numbers, self._numbers_of(cells))

    def to_dense(self) -> Array:
        """Return the whole table: in the costs' own type if no cell is absent, else in float64."""
        check_memory(8 * self.size, f"a table of {' x '.join(map(str, self.shape))} costs")
        if len(self.costs) == self.size:
            return self.costs.reshape(self.shape)
        table = np.full(self.size, np.inf)
        table[self._numbers] = self.costs
        return table.reshape(self.shape)

    def hashed(self, *, keep_signed_zeros: bool) -> Iterator[Array | str | memoryview]:
        """Yield the table's part in the hash of a problem, with the costs as float64."""
        if self.size > _HASHED_WHOLE:
            yield from ("cells", self.cells, self.costs + 0.0)
            return
        yield f"<f8{self.shape}"
        for part in self.dense_parts():
            yield (part if keep_signed_zeros else part + 0.0).astype("<f8", copy=False).data

    def dense_parts(self) -> Iterator[Array]:
        """Yield the whole table as float64 in short flat parts, without ever holding it."""
        for first in range(0, self.size, _PART):
            part = np.full(min(_PART, self.size - first), np.inf)
            within = slice(*np.searchsorted(self._numbers, [first, first + _PART]))
            part[self._numbers[within] - first] = self.costs[within]
            yield part

    @cached_property
    def _numbers(self) -> Array:
        return self._numbers_of(self.cells)

    def _numbers_of(self, cells: Array) -> Array:
        return np.asarray(np.ravel_multi_index(tuple(cells.T), self.shape))
