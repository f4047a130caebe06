"""What the 3AP and its relatives share: they choose cells, within quotas, at the least total."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import check_time
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.types import Cost
from q3ap_rs.problems.base import Problem
from q3ap_rs.problems.unmatched import SettledUnmatched, Unmatched, described, settle_unmatched

# The searches add in float64, so that infinity can stand among whole costs. Such sums are exact to:
_INTEGER_RANGE = 2**53
_FLOAT_RANGE = 1e308
_PART = 1 << 14


@dataclass(frozen=True)
class Quota:
    """How many chosen cells may agree on some axes."""

    axes: tuple[int, ...]
    # For each combination of indices on those axes.
    limits: Array
    # Whether every solution reaches every limit.
    exact: bool


@dataclass(frozen=True)
class Term:
    """A stored array of costs. Each chosen cell adds one of its entries to the total, at most."""

    values: Array
    # The axes of the problem that it spans.
    axes: tuple[int, ...]


class CellProblem(Problem):
    """A problem whose cost is the sum over the cells that it chooses.

    In arrays, a set of cells has a row for each cell and a column for each axis.
    """

    # Whether every allowed cost is whole, and every total exact.
    _integer: bool
    # What the user's cost exceeds this problem's by, if this is a rescaled copy.
    _offset: Cost = 0
    unmatched: SettledUnmatched = None

    @abstractmethod
    def _costs_of(self, cells: Array) -> Array:
        """Return the cost of each of some cells, with infinity for a forbidden one."""

    @abstractmethod
    def _terms(self) -> list[Term]:
        """List the stored arrays, or nothing if the costs are not their entries or sums of them."""

    @abstractmethod
    def _with_terms(self, arrays: Sequence[Array]) -> Self:
        """Return a copy that has these arrays in the place of those of `_terms`."""

    @property
    def _is_sum_of_terms(self) -> bool:
        """Whether a cell costs an entry of every term, and not only of some."""
        return True

    def _quotas(self) -> list[Quota]:
        """List the constraints. The first is exact, and its limits are all 1."""
        count = min(self.shape)
        sides = enumerate(self.shape)
        quotas = [Quota((axis,), np.ones(side, int), side == count) for axis, side in sides]
        return sorted(quotas, key=lambda quota: not quota.exact)

    @property
    def _count(self) -> int:
        """The number of cells in a solution."""
        return self._quotas()[0].limits.size

    def _rows(self, cells: Array) -> Array:
        """Write cells as an assignment, unchecked."""
        rows = np.full((len(self.shape) - 1, self.n), -1)
        rows[:, cells[:, 0]] = cells[:, 1:].T
        return rows

    def _cost(self, rows: Array) -> Cost:
        cells = self._cell_array(rows)
        costs = self._costs_of(cells)
        for cell in cells[costs == np.inf][:1].tolist():
            called = self._called(range(len(cell)), cell)
            raise InputError(f"the assignment uses a forbidden cell: {called}")
        if isinstance(self.unmatched, np.ndarray):
            left_out = np.flatnonzero(rows[0] < 0)
            for item in left_out[self.unmatched[left_out] == np.inf][:1].tolist():
                called = self._called([0], [item])
                raise InputError(f"the assignment leaves out {called}, which must be placed")
            costs = np.concatenate([costs, self.unmatched[left_out]])
        return int(costs.sum()) if self._has_whole_totals() else math.fsum(costs.tolist())

    def _forbids(self, cells: Array) -> Array:
        return np.asarray(self._costs_of(cells) == np.inf)

    def _has_whole_totals(self) -> bool:
        prices = self.unmatched
        if not self._integer or not isinstance(prices, np.ndarray):
            return self._integer
        return _is_whole(prices) and self.n * largest_cost(prices, "unmatched") <= _INTEGER_RANGE

    def _let_stay_out(self, unmatched: Unmatched) -> None:
        self.unmatched = prices = settle_unmatched(unmatched, self)
        self._items_may_stay_out = prices is not None
        if isinstance(prices, np.ndarray) and not self.n * largest_cost(prices, "") < _FLOAT_RANGE:
            raise InputError("unmatched could overflow 64-bit floats; scale it down")

    def _with_unmatched(self, unmatched: Unmatched) -> Self:
        changed = copy.copy(self)
        vars(changed).pop("content_hash", None)
        changed._let_stay_out(unmatched)
        return changed

    def _hashed_unmatched(self) -> Iterator[Array | str]:
        if self.unmatched is not None:
            yield from ("unmatched", self.unmatched)

    def _allows_every_cell(self) -> bool:
        """Whether any disjoint cells make a solution."""
        return all(term.values.max() < np.inf for term in self._terms())

    def _settle_numbers(self, arrays: Sequence[Array], largest: Cost, typed_integer: bool) -> None:
        """Decide whether the costs are integers, from the stored arrays and the largest cell.

        Whole floats count as integers where their totals are exact. Integers never become floats.
        """
        reach = largest * self._count
        advice = "forbid cells with inf instead of a large number"
        if typed_integer and reach > _INTEGER_RANGE:
            raise InputError(
                f"costs could reach {reach:.3g}, and the integer costs of a {self.kind} are exact"
                f" only below 2^53 = 9.01e+15; scale them down, give them as floats, or {advice}"
            )
        if not reach < _FLOAT_RANGE:
            raise InputError(f"costs could overflow 64-bit floats; scale them down, or {advice}")
        self._integer = reach <= _INTEGER_RANGE and all(map(_is_whole, arrays))

    def _facts(self) -> dict[str, object]:
        facts, whole, prices = self._storage_facts(), self._has_whole_totals(), self.unmatched
        facts = {"storage": facts["storage"], "numbers": "integer" if whole else "float"} | facts
        return (
            facts
            | {"integer": whole}
            | ({} if prices is None else {"unmatched": described(prices)})
        )

    @abstractmethod
    def _storage_facts(self) -> dict[str, object]:
        """Return `storage`, and `forbidden_cells` where they are stored."""


def largest_cost(costs: Array, what: str) -> Cost:
    """Return the largest magnitude of an allowed cost, or raise `InputError` for NaN or -inf."""
    low, high = costs.min(initial=0).item(), costs.max(initial=0).item()
    if not low > -math.inf:
        where = np.argwhere(~(costs > -np.inf))[0].tolist()
        raise InputError(
            f"{what} holds {costs[*where]} at {where};"
            " a forbidden cell is +inf, also when maximizing"
        )
    if high == math.inf:
        high = max(np.where(part < np.inf, part, 0).max().item() for part in flat_parts(costs))
    largest: Cost = max(high, -low)
    return largest


def flat_parts(costs: Array) -> Iterator[Array]:
    """Yield the entries in parts so short that their temporaries stay in the cache."""
    flat = costs.reshape(-1)
    for first in range(0, flat.size, _PART):
        check_time()
        yield flat[first : first + _PART]


def negated(costs: Array) -> Array:
    """Return the costs for maximizing, in which forbidden cells stay forbidden."""
    return np.where(costs == np.inf, costs, -costs)


def _is_whole(costs: Array) -> bool:
    return costs.dtype.kind != "f" or all((x == np.rint(x)).all() for x in flat_parts(costs))
