"""The dense table of the MAP, the planar 3AP and the 3TSP."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs.base.arrays import Array, as_array
from q3ap_rs.base.errors import InfeasibleError, InputError
from q3ap_rs.base.memory import check_memory
from q3ap_rs.problems.base import Constraints, Labels, Reduction
from q3ap_rs.problems.cells import CellProblem, Term, flat_parts, largest_cost, negated


class TableProblem(CellProblem):
    """A problem that keeps the cost of every cell in a table.

    Attributes
    ----------
    table
        The costs, read-only and in float64, with infinity for a forbidden cell.
    """

    # Pins may share an index in a Latin square or under capacities, so `_reduce` checks them.
    _exclusive_indices = False
    table: Array

    def __init__(
        self, cost: ArrayLike, *, name: str | None = None, labels: Labels | None = None
    ) -> None:
        given = as_array(cost, "the cost table", self._check_shape)
        super().__init__(given.shape, name=name, labels=labels)
        check_memory(24 * given.size, f"a {self.kind} with sides {self.shape}")
        self.table = np.array(given, dtype=np.float64, order="C")
        self._prepare()
        self._store(self.table, typed_integer=given.dtype.kind != "f")

    def _store(self, table: Array, *, typed_integer: bool = False) -> None:
        table.flags.writeable = False
        self.table = table
        largest = largest_cost(table, "the cost table")
        # An integer just beyond 2^53 has been rounded down to it.
        self._settle_numbers([table], math.nextafter(largest, math.inf), typed_integer)

    @abstractmethod
    def _check_shape(self, shape: tuple[int, ...]) -> None:
        """Raise `InputError` if a table of this shape is not of this kind."""

    def _prepare(self) -> None:
        """Make the checks and changes to the new table that only this kind needs."""

    def _capacities(self) -> list[list[int]] | None:
        return None

    def _costs_of(self, cells: Array) -> Array:
        return np.asarray(self.table[*cells.T])

    def _terms(self) -> list[Term]:
        return [Term(self.table, tuple(range(self.table.ndim)))]

    def _with_terms(self, arrays: Sequence[Array]) -> Self:
        changed = copy.copy(self)
        vars(changed).pop("content_hash", None)
        changed._store(np.ascontiguousarray(arrays[0], np.float64))
        return changed

    def _default_index_names(self) -> tuple[str, ...]:
        return ("item", *(f"index_{axis}" for axis in range(1, len(self.shape))))

    def _check_quotas(self, cells: Array, who: str) -> None:
        for quota in self._quotas():
            usage = np.zeros_like(quota.limits)
            np.add.at(usage, tuple(cells[:, quota.axes].T), 1)
            for at in np.argwhere(usage > quota.limits)[:1].tolist():
                raise InputError(
                    f"{who} {self._called(quota.axes, at)} {usage[*at]}"
                    f" time{'s' * int(usage[*at] > 1)}, and the limit is {quota.limits[*at]}"
                )

    def _check_solution(self, cells: Array) -> None:
        self._check_quotas(cells, "the assignment uses")
        if len(cells) != self._count and not self._items_may_stay_out:
            raise InputError(f"the assignment chooses {len(cells)} cells, not {self._count}")

    def _content(self) -> Iterator[Array | str | memoryview]:
        yield from self._hashed_table()
        yield str(self._capacities())
        yield from self._hashed_unmatched()

    def _hashed_table(self) -> Iterator[Array | str | memoryview]:
        yield f"<f8{self.shape}"
        for part in flat_parts(self.table):
            yield (part + 0.0).astype("<f8", copy=False).data

    def _check_pins(self, constraints: Constraints) -> None:
        if constraints.fixed:
            try:
                self._check_quotas(np.array(constraints.fixed), "the fixed cells use")
            except InputError as error:
                raise InfeasibleError(str(error)) from None

    def _reduce(self, constraints: Constraints) -> Reduction:
        if constraints == Constraints():
            return Reduction(self)
        table = negated(self.table) if constraints.maximize else self.table.copy()
        covered = self._quotas()[0].axes
        self._check_pins(constraints)
        for cell in constraints.fixed:
            # One cell of this slice is in every solution, so forbidding the others pins it.
            cost = table[cell]
            if cost == np.inf:
                raise InfeasibleError(f"the fixed cell {cell} is forbidden")
            table[*(at if axis in covered else slice(None) for axis, at in enumerate(cell))] = (
                np.inf
            )
            table[cell] = cost
        for cell in constraints.forbidden:
            table[cell] = np.inf
        return Reduction(self._with_terms([table]))

    def _storage_facts(self) -> dict[str, object]:
        return {"storage": "dense", "forbidden_cells": int(np.isinf(self.table).sum())}
