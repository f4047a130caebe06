"""From a user's problem to the plain minimization that methods see."""

import math
from dataclasses import replace
from functools import partial

from q3ap_rs import _core
from q3ap_rs.base.deadline import allowing
from q3ap_rs.base.errors import InfeasibleError, SolverError
from q3ap_rs.base.supervise import supervise
from q3ap_rs.base.types import Rows
from q3ap_rs.methods.registry import set_up_auto
from q3ap_rs.problems import leaving_out
from q3ap_rs.problems.base import Constraints, Problem, Reduction
from q3ap_rs.problems.multi_index import MAP
from q3ap_rs.problems.three_ap import ThreeAP

# The share of the time limit for finding out how few items must stay out.
_COUNTING_SHARE = 0.3
# A set-up this short does not count against the time limit, and a search is left at least as long.
GRACE_SECONDS = 0.1


def optional_seconds(time_limit: float | None) -> float:
    """Return the time for a step of the set-up that a solve can do without: half of its limit."""
    return math.inf if time_limit is None else GRACE_SECONDS + time_limit / 2


def reduce(
    problem: Problem,
    constraints: Constraints,
    *,
    time_limit: float | None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 1,
    init: Rows | None = None,
) -> Reduction:
    """Reduce a problem. The limits are for the searches that some reductions begin with."""
    if not isinstance(problem, ThreeAP | MAP) or problem.unmatched is None:
        with allowing(optional_seconds(time_limit)):
            return problem._reduce(constraints)
    if not isinstance(problem.unmatched, str):
        return leaving_out.at_a_price(problem, constraints, problem.unmatched)
    if not constraints.forbidden and problem._allows_every_cell():
        return _placing_all(problem, constraints)
    counting = leaving_out.counting(problem, constraints)
    starts = [rows for rows in (init and counting.project(init), counting.feasible) if rows]
    share = None if time_limit is None else _COUNTING_SHARE * time_limit
    run = _core.Run(seed=seed, threads=threads, time_limit=share, iterations=iterations)
    for rows in starts:
        run.offer(counting.problem.cost(rows), rows)
    if supervise(partial(set_up_auto(counting.problem), run), run.interrupt):
        raise KeyboardInterrupt
    if run.best_assignment is None:
        raise (
            InfeasibleError if run.bound == float("inf") else SolverError("no assignment was found")
        )
    reduction = leaving_out.up_to(problem, constraints, counting.restore(run.best_assignment))
    if run.optimal:
        return reduction
    least = max(0, int(run.bound or 0))
    doubt = f"a first search left out {run.best_cost} items, but as few as {least} may be possible"
    return replace(reduction, doubt=doubt)


def _placing_all(problem: ThreeAP | MAP, constraints: Constraints) -> Reduction:
    """With nothing forbidden, the shortest side is used up, as it is without `unmatched`."""
    reduction = problem.with_unmatched(None)._reduce(constraints)
    return replace(reduction, project=partial(_completed, problem.shape))


def _completed(shape: tuple[int, ...], rows: Rows) -> Rows:
    """Give the items that are left out the free indices, as far as those go."""
    waiting = [item for item, index in enumerate(rows[0]) if index < 0]
    free = [sorted(set(range(side)) - set(row)) for side, row in zip(shape[1:], rows, strict=True)]
    completed = [list(row) for row in rows]
    for item, *indices in zip(waiting, *free, strict=False):
        for row, index in zip(completed, indices, strict=True):
            row[item] = index
    return completed
