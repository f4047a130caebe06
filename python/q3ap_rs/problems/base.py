"""What every kind of problem has."""

from __future__ import annotations

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from q3ap_rs.base.arrays import Array, as_numbers
from q3ap_rs.base.deadline import Abandon, abandonable
from q3ap_rs.base.errors import InfeasibleError, InputError
from q3ap_rs.base.pending import Pending, awaited
from q3ap_rs.base.types import Cell, Cost, Rows

T = TypeVar("T")
Labels = Sequence[Iterable[object]] | Mapping[str, Iterable[object]]

_ROW_NAMES = "pqrstuvw"
_HASHED_BYTES = 1 << 24
# With up to this many cells or stored numbers, a set-up or a hash takes only moments.
SMALL_SIZE = 1 << 18
# A large problem keeps the costs of so many assignments, since a solve asks for some twice.
_RECENT_COSTS = 2
# What a result takes for each item: its assignment is checked, priced and copied a few times.
_SECONDS_PER_ITEM = 3e-7


@dataclass(frozen=True)
class Constraints:
    """What a solve adds to a problem. Cells are in range, and no two pins clash."""

    maximize: bool = False
    fixed: tuple[Cell, ...] = ()
    forbidden: tuple[Cell, ...] = ()


def _unchanged(rows: Rows) -> Rows:
    return rows


@dataclass(frozen=True)
class Reduction:
    """The plain minimization that methods see in place of a problem and its constraints.

    The true cost is `offset` plus `unit` times the reduced one, or minus it when maximizing.
    """

    problem: Problem
    offset: Cost = 0
    # From a solution of the reduced problem to one of the original, and back.
    restore: Callable[[Rows], Rows] = _unchanged
    project: Callable[[Rows], Rows] = _unchanged
    # A reduced solution that avoids the forbidden cells, and any constants that were lowered.
    feasible: Rows | None = None
    unit: Cost = 1
    # A reduced cost that no allowed solution exceeds, so that a higher bound proves there is none.
    limit: float = math.inf
    # What the result should say of the reduction.
    notes: tuple[str, ...] = ()
    # Why an optimum of the reduced problem may be none of the original. Its bounds still hold.
    doubt: str | None = None


class Problem(ABC):
    """An instance of an assignment problem. It does not change, and it can be pickled.

    Attributes
    ----------
    kind
        ``"q3ap"``, ``"qap"``, ``"3ap"``, ``"map"``, ``"3tsp"``, ``"planar"`` or ``"lap"``.
    shape
        The length of each index, the items first.
    name
        What result tables call the instance, or None.
    labels
        The names along each index, or None.
    index_names
        What each index stands for, where `labels` was given as a mapping, or None.
    """

    kind: ClassVar[str]
    # Whether two cells of a solution never share an index.
    _exclusive_indices: bool = True
    # Whether a solution may have fewer cells than the shortest side is long.
    _items_may_stay_out = False

    def __init__(
        self, shape: Sequence[int], *, name: str | None = None, labels: Labels | None = None
    ) -> None:
        self.shape = tuple(int(side) for side in shape)
        if min(self.shape) < 1:
            raise InputError(f"a {self.kind} cannot be empty, but its sides are {self.shape}")
        self.name = None if name is None else str(name)
        self.index_names = tuple(map(str, labels)) if isinstance(labels, Mapping) else None
        self.labels = None if labels is None else _checked_labels(labels, self.shape)

    @property
    def n(self) -> int:
        """The number of items."""
        return self.shape[0]

    def cost(self, assignment: ArrayLike) -> Cost:
        """Compute the cost of an assignment from scratch: exactly for integers, else in float64.

        Raises
        ------
        InputError
            If it is not a solution of this problem.
        """
        rows = self._checked(assignment)
        if not self._is_large():
            return self._cost(rows)
        recent, key = vars(self).get("_recent_costs", ()), rows.tobytes()
        cost: Cost | None = next((cost for known, cost in recent if known == key), None)
        if cost is None:
            cost = self._cost(rows)
            vars(self)["_recent_costs"] = (*recent, (key, cost))[-_RECENT_COSTS:]
        return cost

    @property
    def content_hash(self) -> str:
        """32 hexadecimal digits that depend on the kind and the numbers, not on any names."""
        if "content_hash" not in vars(self):
            vars(self)["content_hash"] = self._digest()
        return awaited(vars(self)["content_hash"])

    def _begin_hash(self) -> Pending | str:
        """Return `content_hash`, which for a large problem another thread may still work on."""
        if "content_hash" not in vars(self):
            vars(self)["content_hash"] = (
                Pending(self._digest) if self._is_large() else self._digest()
            )
        begun: Pending | str = vars(self)["content_hash"]
        return begun

    def _digest(self) -> str:
        digest = hashlib.blake2b(f"{self.kind}{self.shape}".encode(), digest_size=16)
        for part in self._content():
            if isinstance(part, str):
                digest.update(part.encode())
            elif isinstance(part, memoryview):
                _update(digest, part)
            else:
                array = np.ascontiguousarray(part, dtype=part.dtype.newbyteorder("<"))
                digest.update(f"{array.dtype.str}{array.shape}".encode())
                _update(digest, array.reshape(-1).data)
        return digest.hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        # A copy is often changed, so it must not inherit any costs.
        state = vars(self).copy()
        state.pop("_recent_costs", None)
        return state

    def __repr__(self) -> str:
        name = "" if self.name is None else f"name={self.name!r}, "
        return f"{type(self).__name__}({name}n={self.n})"

    @abstractmethod
    def _content(self) -> Iterable[Array | str | memoryview]:
        """Yield all that defines the instance, for its hash."""

    @abstractmethod
    def _cost(self, rows: Array) -> Cost:
        """Compute the cost of an assignment that `_checked` returned."""

    @abstractmethod
    def _reduce(self, constraints: Constraints) -> Reduction:
        """Restate the problem for methods, or raise `InputError` for what it does not support."""

    def _facts(self) -> dict[str, object]:
        """Return what `info` says of this kind alone, as values that JSON can hold."""
        return {}

    def _is_large(self) -> bool:
        """Whether a pass over the problem, or over a restatement of it, may take long."""
        return math.prod(self.shape) > SMALL_SIZE

    def _in_time(self, work: Callable[[], T], abandon: Abandon) -> T:
        """Do some work, which for a large problem `abandon` ends with `TimeoutError`."""
        return abandonable(work, abandon) if self._is_large() else work()

    def _closing_seconds(self) -> float:
        """Estimate how long a result takes, once its search is told to stop."""
        return _SECONDS_PER_ITEM * self.n

    def _forbids(self, cells: Array) -> Array:
        """Mark those of some cells that the costs themselves rule out."""
        return np.zeros(len(cells), bool)

    def _default_seconds(self) -> float:
        return float(min(max(1, round(max(self.shape) / 10)), 60))

    def _default_index_names(self) -> tuple[str, ...]:
        given = [f"index_{index}" for index in range(1, len(self.shape))]
        return ("item", *(given if len(given) > 1 else ["place"]))

    def _called(self, axes: Sequence[int], indices: Sequence[int]) -> str:
        """Name some indices as the user knows them."""
        names = self.index_names or self._default_index_names()
        return ", ".join(
            f"{names[axis]} {index if self.labels is None else repr(self.labels[axis][index])}"
            for axis, index in zip(axes, indices, strict=True)
        )

    def _violation(self, rows: Rows) -> str | None:
        """Say how an assignment breaks a rule that methods know only as a penalty, if it does."""
        return None

    def _no_solution(self) -> InfeasibleError:
        """Return the error for a proof that no assignment is allowed."""
        return InfeasibleError()

    def _cell_array(self, rows: Rows | Array) -> Array:
        """Return the cells that an assignment uses, a row for each."""
        given = np.asarray(rows, np.int64)
        items = np.flatnonzero(given[0] >= 0)
        return np.column_stack([items, *given[:, items]])

    def _cells(self, rows: Rows) -> list[Cell]:
        """List the cells that an assignment uses."""
        return list(map(tuple, self._cell_array(rows).tolist()))

    def _named_cells(self, rows: Rows) -> list[list[str]] | None:
        """List those cells by their labels, if there are any."""
        if self.labels is None:
            return None
        sides = zip(self.labels, self._cell_array(rows).T.tolist(), strict=True)
        columns = (map(names.__getitem__, indices) for names, indices in sides)
        return list(map(list, zip(*columns, strict=True)))

    def _as_rows(self, assignment: ArrayLike, count: int, length: int) -> Array:
        """Check only that an assignment is `count` rows of `length` whole numbers."""
        rows = np.atleast_2d(as_numbers(assignment, "the assignment"))
        if rows.shape != (count, length):
            raise InputError(
                f"an assignment of this {self.kind} is {count} row{'s' * (count > 1)} of {length}"
                f" numbers, but this one has shape {rows.shape}"
            )
        if rows.dtype.kind != "i":
            raise InputError("an assignment holds whole numbers only")
        return rows

    def _checked(self, assignment: ArrayLike) -> Array:
        """Check for as many disjoint cells as the shortest side has, with -1 for other items."""
        rows = self._as_rows(assignment, len(self.shape) - 1, self.n)
        some_left_out = self._items_may_stay_out or min(self.shape) < self.n
        placed = (rows != -1).any(axis=0) if some_left_out else np.full(self.n, True)
        for number, (row, side) in enumerate(zip(rows[:, placed], self.shape[1:], strict=True)):
            what = _ROW_NAMES[number] if number < len(_ROW_NAMES) else f"row {number}"
            outside = row[(row < 0) | (row >= side)]
            if outside.size:
                raise InputError(
                    f"{what} is not a permutation: it holds {outside[0]}, outside 0 to {side - 1}"
                )
            repeated = np.flatnonzero(np.bincount(row) > 1)
            if repeated.size:
                raise InputError(f"{what} is not a permutation: it holds {repeated[0]} twice")
        if placed.sum() != min(self.shape) and not self._items_may_stay_out:
            raise InputError(f"the assignment places {placed.sum()} items, not {min(self.shape)}")
        return rows


def _update(digest: hashlib.blake2b, data: memoryview) -> None:
    """Hash in parts, between which Ctrl-C is seen."""
    flat = data.cast("B") if data.nbytes else data
    for start in range(0, data.nbytes, _HASHED_BYTES):
        digest.update(flat[start : start + _HASHED_BYTES])


def _checked_labels(labels: Labels, shape: tuple[int, ...]) -> tuple[tuple[str, ...], ...]:
    sides = list(labels.values() if isinstance(labels, Mapping) else labels)
    if len(sides) != len(shape) or any(
        isinstance(side, str) or not isinstance(side, Iterable) for side in sides
    ):
        raise InputError(f"labels must be {len(shape)} lists of names, one for each index")
    checked = tuple(tuple(map(str, side)) for side in sides)
    for index, (names, length) in enumerate(zip(checked, shape, strict=True)):
        if len(names) != length or len(set(names)) != length:
            raise InputError(
                f"index {index} needs {length} different labels,"
                f" but has {len(names)}, of which {len(set(names))} differ"
            )
    return checked
