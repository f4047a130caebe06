"""The linear assignment problem."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs.base.arrays import Array, as_numbers, largest_magnitude, sparse_shape, with_names
from q3ap_rs.base.errors import InfeasibleError, InputError
from q3ap_rs.base.types import Cost
from q3ap_rs.linear.assignment import as_matrix, check_range, exact_sum, float_limit, negated
from q3ap_rs.linear.pairs import Pairs, stored_pairs
from q3ap_rs.problems.base import Constraints, Labels, Problem, Reduction
from q3ap_rs.problems.capacities import Capacities, Capacity, by_axis, settled
from q3ap_rs.problems.cell_list import CellList
from q3ap_rs.problems.transportation import as_transportation
from q3ap_rs.problems.unmatched import SettledUnmatched, Unmatched, described, settle_unmatched


class LAP(Problem):
    """Find the p that minimizes Σ cost[i,p_i], giving no place to two items.

    An assignment is ``[p]``, with -1 for an item that is left out. By default every index of the
    shorter side gets a partner.

    Parameters
    ----------
    cost
        items × places. ``inf`` forbids a pair, also when maximizing. A SciPy sparse matrix stays
        sparse: its absent entries are forbidden, and its stored zeros are allowed.
    unmatched
        What an item adds to the total by staying out: one number, a list of one for each item, or
        a mapping from some items or labels to theirs. ``"fewest"`` places as many as possible, and
        those at the least cost.
    capacities
        How many items a place takes, which is otherwise one: one number, a list of one for each
        place, a mapping from some labels to theirs, or a mapping from the axis, as `MAP` takes it.
        Every item is then placed, unless `unmatched` is given.
    name
        What result tables call the instance.
    labels
        The names of the items and of the places: two lists, or a mapping from the name of each
        index to its list. By default, the row and column names of a data frame.

    Attributes
    ----------
    unmatched
        None, ``"fewest"``, or the cost for each item, with ``inf`` where it must be placed.
    capacities
        Those of the items, which are 1, and those of the places. None if none were given.

    Raises
    ------
    InputError
        For a wrong shape or capacity, NaN, ``-inf``, or costs that could overflow.
    InfeasibleError
        If the capacities leave too few places for the items that must be placed.
    """

    kind = "lap"
    unmatched: SettledUnmatched = None
    capacities: tuple[tuple[int, ...], ...] | None = None
    # The allowed pairs, if the costs are stored by them.
    _listed: CellList | None = None

    def __init__(
        self,
        cost: ArrayLike | CellList,
        *,
        unmatched: Unmatched = None,
        capacities: Capacity | Capacities | None = None,
        name: str | None = None,
        labels: Labels | None = None,
    ) -> None:
        if isinstance(cost, CellList) or sparse_shape(cost) is not None:
            pairs = _pairs_of(cost) if isinstance(cost, CellList) else stored_pairs(cost)
            super().__init__(pairs.shape, name=name, labels=labels)
            check_range(pairs)
            pairs, given = pairs.only(pairs.costs < math.inf), pairs.costs
            costs = as_numbers(pairs.costs, "the cost matrix")
        else:
            given, pairs = as_matrix(cost), None
            _, items, places = with_names(cost, "the cost matrix")
            if labels is None and (items or places):
                labels = [items or range(given.shape[0]), places or range(given.shape[1])]
            super().__init__(given.shape, name=name, labels=labels)
            costs = as_numbers(given, "the cost matrix", allow_infinity=True)
            check_range(costs)
        self.unmatched = settle_unmatched(unmatched, self)
        self._items_may_stay_out = self.unmatched is not None
        self.capacities = settled(self, by_axis(self, capacities))
        self._exclusive_indices = self.capacities is None
        costs = self._settle_numbers(costs, typed_integer=given.dtype.kind != "f")
        if pairs is None:
            vars(self)["table"] = costs
        else:
            self._listed = CellList(self.shape, np.column_stack([pairs.rows, pairs.columns]), costs)

    @cached_property
    def table(self) -> Array:
        """The costs, as int64 if all are whole and none is forbidden, else as float64.

        For a sparse problem this is made when it is first asked for.
        """
        assert self._listed is not None
        table = self._listed.to_dense()
        table.flags.writeable = False
        return table

    def with_unmatched(self, unmatched: Unmatched) -> Self:
        """Return the same problem with another `unmatched`, given as to the constructor."""
        return self._changed(unmatched, self.capacities[1] if self.capacities else None)

    def with_capacities(self, capacities: Capacity | Capacities | None) -> Self:
        """Return the same problem with other capacities, given as to the constructor."""
        return self._changed(self.unmatched, capacities)

    def _changed(self, unmatched: Unmatched, capacities: Capacity | Capacities | None) -> Self:
        labels: Labels | None = self.labels
        if self.index_names is not None and self.labels is not None:
            labels = dict(zip(self.index_names, self.labels, strict=True))
        cost = self._listed or self.table
        return type(self)(
            cost, unmatched=unmatched, capacities=capacities, name=self.name, labels=labels
        )

    def _settle_numbers(self, costs: Array, typed_integer: bool) -> Array:
        """Decide whether totals are integers, and return the costs in a type that holds them."""
        parts = [costs, *([self.unmatched] if isinstance(self.unmatched, np.ndarray) else [])]
        parts = [part[part < math.inf] if part.dtype.kind == "f" else part for part in parts]
        sizes = [max(part.max(initial=0).item(), -part.min(initial=0).item()) for part in parts]
        count = self.n if len(parts) > 1 or self.capacities else min(self.shape)
        largest = max(sizes)
        if largest > float_limit(count):
            raise InputError(f"costs of up to {largest:.3g} could overflow; scale the data down")
        # No sum that the Hungarian method forms is above 16·(n + 1) times the largest cost.
        self._exact_in_floats = 16 * (count + 1) * largest <= 2**53
        whole = all(part.dtype.kind == "i" or (part == np.rint(part)).all() for part in parts)
        if costs.dtype.kind == "i" and not (whole and count * largest < 2**62):
            if typed_integer and (count * sizes[0] >= 2**62 or sizes[0] > 2**53):
                harm = "overflow 64-bit integers" if whole else "be rounded beside a fraction"
                raise InputError(
                    f"costs could reach {count * largest:.3g}, and so {harm};"
                    " scale the data down, or give it as floats"
                )
            costs = costs.astype(np.float64)
            costs.flags.writeable = False
        self._integer = bool(whole and (costs.dtype.kind == "i" or self._exact_in_floats))
        return costs

    def _content(self) -> Iterator[Array | str | memoryview]:
        listed = self._listed
        if listed is None or len(listed.costs) == listed.size:
            yield self.table
        elif listed.costs.dtype.kind == "i" and largest_magnitude(listed.costs) >= 2**53:
            yield from ("cells", listed.cells, listed.costs)
        else:
            yield from listed.hashed(keep_signed_zeros=True)
        if self.capacities is not None:
            yield from ("capacities", np.array(self.capacities[1]))
        if self.unmatched is not None:
            yield from ("unmatched", self.unmatched)

    def _checked(self, assignment: ArrayLike) -> Array:
        if self.capacities is None:
            return super()._checked(assignment)
        rows = self._as_rows(assignment, 1, self.n)
        places = rows[rows != -1] if self._items_may_stay_out else rows[0]
        for place in places[(places < 0) | (places >= self.shape[1])][:1]:
            raise InputError(f"the assignment holds {place}, outside 0 to {self.shape[1] - 1}")
        loads = np.bincount(places, minlength=self.shape[1])
        for place in np.flatnonzero(loads > self.capacities[1])[:1].tolist():
            raise InputError(
                f"the assignment gives {loads[place]} items to {self._called([1], [place])},"
                f" which takes {self.capacities[1][place]}"
            )
        return rows

    def _cost(self, rows: Array) -> Cost:
        items = np.flatnonzero(rows[0] >= 0)
        places = rows[0, items]
        if self._listed is None:
            costs = self.table[items, places]
            absent = costs == math.inf
        else:
            at = self._listed.positions(np.column_stack([items, places]))
            costs, absent = self._listed.costs[at[at >= 0]], at < 0
        for item in items[absent][:1].tolist():
            raise InputError(f"the assignment uses the forbidden cell ({item}, {rows[0, item]})")
        if isinstance(self.unmatched, np.ndarray):
            for item in np.flatnonzero((rows[0] < 0) & (self.unmatched == math.inf))[:1].tolist():
                raise InputError(f"{self._called([0], [item])} is left out, but must be placed")
            owed = self.unmatched[rows[0] < 0]
            costs = np.append(costs, owed.astype(np.int64) if self._integer else owed)
        total = exact_sum(costs, whole=self._integer)
        return total if self._integer else float(total)

    def _forbids(self, cells: Array) -> Array:
        if self._listed is None:
            return np.asarray(self.table[*cells.T] == math.inf)
        return self._listed.positions(cells) < 0

    def _reduce(self, constraints: Constraints) -> Reduction:
        if self._listed or self.capacities or self.unmatched is not None:
            return self._as_transportation(constraints)
        if constraints == Constraints():
            return Reduction(self)
        table = negated(self.table) if constraints.maximize else self.table
        if constraints.fixed or constraints.forbidden:
            if table.dtype.kind == "i" and max(table.max(), -table.min()) > 2**53:
                return self._as_transportation(constraints)
            table = table.astype(np.float64)
            for cell in constraints.forbidden:
                table[cell] = math.inf
            # The shorter side is matched in full, so a pair is forced once it has no rival.
            for item, place in constraints.fixed:
                kept = table[item, place]
                table[item] = table[:, place] = math.inf
                table[item, place] = kept
        reduced = LAP(table)
        reduced._integer = self._integer
        return Reduction(reduced)

    def _as_transportation(self, constraints: Constraints) -> Reduction:
        pairs = _pairs_of(self._listed) if self._listed else Pairs.of_matrix(self.table)
        spare = max(0, self.n - self.shape[1])
        if self.capacities is not None:
            pairs, spare = replace(pairs, capacities=np.minimum(self.capacities[1], self.n)), 0
        return as_transportation(pairs, self.unmatched, spare, constraints, self._integer)

    def _no_solution(self) -> InfeasibleError:
        reason = str(InfeasibleError())
        if self.capacities is not None:
            reason = f"{reason}, within the capacities"
        advice = "; unmatched (--unmatched) lets items stay out" * (self.unmatched is None)
        return InfeasibleError(reason + advice)

    def _facts(self) -> dict[str, object]:
        if self._listed is None:
            forbidden = int(np.count_nonzero(self.table == math.inf))
        else:
            forbidden = self._listed.size - len(self._listed.costs)
        facts: dict[str, object] = {
            "storage": "dense" if self._listed is None else "sparse",
            "numbers": "integer" if self._integer else "float",
            "integer": self._integer,
            "forbidden_cells": forbidden,
            "forbidden": forbidden,
        }
        if self.capacities is not None:
            facts["capacities"] = list(map(list, self.capacities))
        if self.unmatched is not None:
            facts["unmatched"] = described(self.unmatched)
        return facts

    def _default_seconds(self) -> float:
        """Return a guard and not a budget, since every solve ends with a proof."""
        return 600.0


def _pairs_of(listed: CellList) -> Pairs:
    return Pairs.of(listed.shape, listed.cells[:, 0], listed.cells[:, 1], listed.costs)
