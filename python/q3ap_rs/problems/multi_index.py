"""The axial assignment problem with any number of indices."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.errors import InputError
from q3ap_rs.problems.base import Labels
from q3ap_rs.problems.capacities import Capacities, check_places, settled
from q3ap_rs.problems.cell_table import TableProblem
from q3ap_rs.problems.cells import Quota
from q3ap_rs.problems.unmatched import Unmatched


class MAP(TableProblem):
    """Choose cells of a table, no two of which share an index, at the least total cost.

    An assignment is ``[p, q, ...]``, a row for each axis after the first. As many cells are chosen
    as the shortest side is long, and an item that is left out has -1 in every row.

    Parameters
    ----------
    cost
        A table with three or more axes, the items first. Infinity forbids a cell.
    capacities
        How many items may share an index, which is otherwise one. It maps an axis after the first,
        by number or by name, to one number for all its indices, a list of one for each, or a
        mapping from some indices or labels to theirs. With capacities every item is placed,
        unless `unmatched` lets it stay out.
    unmatched
        Lets items stay out, with -1 in the assignment. It is what that costs: one number, a list
        with one for each item, or a mapping from the labels of those that may. ``"fewest"`` places
        as many items as possible, and then seeks the least cost.
    name
        What result tables call the instance.
    labels
        A list of names for each axis, or a mapping from the name of each axis to its list.

    Attributes
    ----------
    capacities
        For each axis, the capacity of each index, which for an item is 1. None if none were given.

    Raises
    ------
    InputError
        For a wrong shape or capacity, NaN, or integer costs that could add up to 2^53.
    InfeasibleError
        If the capacities of an axis leave fewer places than there are items.
    """

    kind = "map"
    capacities: tuple[tuple[int, ...], ...] | None = None

    def __init__(
        self,
        cost: ArrayLike,
        *,
        capacities: Capacities | None = None,
        unmatched: Unmatched = None,
        name: str | None = None,
        labels: Labels | None = None,
    ) -> None:
        # Capacities can change the number of cells in a solution, which the range check needs.
        self._places_all = bool(capacities)
        super().__init__(cost, name=name, labels=labels)
        self._set_rules(capacities, unmatched)

    def with_capacities(self, capacities: Capacities | None) -> Self:
        """Return the same problem with other capacities, given as to the constructor."""
        labels: Labels | None = self.labels
        if self.index_names is not None and self.labels is not None:
            labels = dict(zip(self.index_names, self.labels, strict=True))
        return type(self)(
            self._given,
            capacities=capacities,
            unmatched=self.unmatched,
            name=self.name,
            labels=labels,
        )

    def with_unmatched(self, unmatched: Unmatched) -> Self:
        """Return the same problem with another `unmatched`, given as to the constructor."""
        changed = self._with_unmatched(unmatched)
        check_places(changed, changed.capacities)
        return changed

    @property
    def _given(self) -> Any:
        """The costs, as the constructor takes them."""
        return self.table

    def _set_rules(self, capacities: Capacities | None, unmatched: Unmatched) -> None:
        self._let_stay_out(unmatched)
        self.capacities = settled(self, capacities)

    def _allows_every_cell(self) -> bool:
        return self.capacities is None and super()._allows_every_cell()

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if len(shape) < 3:
            raise InputError(f"a map is a table with three or more axes, not one of shape {shape}")

    def _capacities(self) -> list[list[int]] | None:
        if self.capacities is None:
            return None
        return [np.minimum(axis, self.n).tolist() for axis in self.capacities[1:]]

    def _quotas(self) -> list[Quota]:
        given = self._capacities() or [[1] * side for side in self.shape[1:]]
        limits = [np.array(axis) for axis in ([1] * self.n, *given)]
        count = self.n if self._places_all else min(self.shape)
        quotas = [Quota((axis,), x, bool(x.sum() == count)) for axis, x in enumerate(limits)]
        return sorted(quotas, key=lambda quota: not quota.exact)

    def _checked(self, assignment: ArrayLike) -> Array:
        rows = self._as_rows(assignment, len(self.shape) - 1, self.n)
        items = np.flatnonzero((rows != -1).any(axis=0))
        for axis, (row, side) in enumerate(zip(rows[:, items], self.shape[1:], strict=True), 1):
            for at in np.flatnonzero((row < 0) | (row >= side))[:1]:
                raise InputError(
                    f"the assignment gives {self._called([0], [items[at]])} the index {row[at]}"
                    f" on axis {axis}, outside 0 to {side - 1}"
                )
        self._check_solution(np.column_stack([items, *rows[:, items]]))
        return rows

    def _facts(self) -> dict[str, object]:
        capacities = None if self.capacities is None else list(map(list, self.capacities))
        return super()._facts() | {"capacities": capacities}
