"""Some solution of any problem, found in moments, for a solve that ends during its set-up."""

import numpy as np

from q3ap_rs.base.arrays import Array, among
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.types import Rows
from q3ap_rs.problems.base import Constraints, Problem
from q3ap_rs.problems.constraints import violation

# The most rounds of swaps that move items off forbidden cells, and the most swaps in all of them.
_ROUNDS, _SWAPS = 300, 200_000


def makeshift(problem: Problem, constraints: Constraints) -> Rows | None:
    """Return an allowed assignment, whatever its cost, or None if there is no obvious one."""
    if problem.kind == "planar":
        symbols = np.add.outer(*map(np.arange, problem.shape[:2])) % max(problem.shape)
        assignment = np.where(symbols < problem.shape[2], symbols, -1)
    else:
        cells = _off_forbidden(problem, constraints, _in_order(problem, constraints))
        assignment = np.full((len(problem.shape) - 1, problem.n), -1)
        assignment[:, cells[:, 0]] = cells[:, 1:].T
    try:
        rows: Rows = assignment.tolist()
        if violation(problem, constraints, rows):
            return None
        problem.cost(assignment)
    except InputError:
        return None
    return rows


def _in_order(problem: Problem, constraints: Constraints) -> Array:
    """Return the pinned cells, and then cells that take what is left of each axis in order."""
    pins = np.array(constraints.fixed, np.int64).reshape(-1, len(problem.shape))
    capacities = getattr(problem, "capacities", None) or [1] * len(problem.shape)
    left: list[Array] = []
    for side, room, taken in zip(problem.shape, capacities, pins.T, strict=True):
        counts = np.minimum(room, problem.n) - np.bincount(taken, minlength=side)
        left.append(np.repeat(np.arange(side), counts.clip(0)))
    if problem.kind == "3tsp":
        left[1] = np.roll(left[1], -1)
    count = min(map(len, left))
    return np.vstack([pins, np.column_stack([indices[:count] for indices in left])])


def _off_forbidden(problem: Problem, constraints: Constraints, cells: Array) -> Array:
    """Swap indices at random while that leaves no more cells forbidden, and drop those that are."""

    def numbered(some: Array) -> Array:
        return np.asarray(np.ravel_multi_index(some.T, problem.shape))

    banned = numbered(np.array(constraints.forbidden, np.int64).reshape(-1, len(problem.shape)))

    def count_forbidden(some: Array) -> Array:
        listed = among(numbered(some), banned)
        return np.asarray(listed | problem._forbids(some), np.int64)

    free, random = cells[len(constraints.fixed) :], np.random.default_rng(0)
    stuck = count_forbidden(free)
    # Swapping a tour's successors would cut it in two.
    axes = range(2 if problem.kind == "3tsp" else 1, len(problem.shape))
    for _ in range(min(_ROUNDS, _SWAPS // max(len(free), len(banned), 1) + 1)):
        if not stuck.any():
            break
        pairs = random.permutation(len(free))[: len(free) // 2 * 2].reshape(-1, 2)
        pairs = pairs[stuck[pairs].any(axis=1)]
        swapped, axis = free[pairs], random.choice(axes)
        swapped[:, :, axis] = swapped[:, ::-1, axis]
        still = count_forbidden(swapped.reshape(-1, cells.shape[1])).reshape(-1, 2)
        kept = still.sum(axis=1) <= stuck[pairs].sum(axis=1)
        free[pairs[kept]], stuck[pairs[kept]] = swapped[kept], still[kept]
    return np.vstack([cells[: len(constraints.fixed)], free[stuck == 0]])
