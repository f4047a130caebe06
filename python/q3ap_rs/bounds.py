"""Bounds on the optimum, without a search."""

import math
import time
from functools import partial
from typing import Any

from q3ap_rs import _core
from q3ap_rs.base.checks import unknown
from q3ap_rs.base.deadline import after
from q3ap_rs.base.errors import InputError, SolverError
from q3ap_rs.base.method import Bound
from q3ap_rs.base.supervise import supervise
from q3ap_rs.base.types import Cost
from q3ap_rs.engine.plan import checked_problem, checked_seconds, checked_threads
from q3ap_rs.engine.reducing import GRACE_SECONDS, reduce
from q3ap_rs.engine.runner import seconds_left
from q3ap_rs.methods.registry import list_bounds
from q3ap_rs.problems.base import Problem, Reduction
from q3ap_rs.problems.constraints import constrain
from q3ap_rs.problems.rescaling import Rescaling, rescaled

_DEFAULT_SECONDS = 10.0
_TOO_LATE = "no bound was ready within the time limit; allow more time"


def bounds(
    problem: Problem,
    method: str | None = None,
    *,
    maximize: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
) -> dict[str, Cost]:
    """Compute lower bounds on the cost, or upper ones when maximizing, and return them by name.

    Parameters
    ----------
    method
        The name of one bound. By default, all that apply to the instance.
    time_limit
        Seconds for all of them, by default 10. A bound that is cut short is still valid, and one
        that has no value by then is left out.

    Raises
    ------
    InputError
        If the named bound is unknown or does not apply.
    SolverError
        If no bound has a value within the time limit.
    """
    called = time.perf_counter()
    seconds, workers = checked_seconds(time_limit), checked_threads(threads)
    constraints = constrain(checked_problem(problem), maximize, None, None)
    limit = _DEFAULT_SECONDS if seconds is None else seconds

    def restate() -> tuple[Reduction, Problem, Rescaling]:
        reduction = reduce(problem, constraints, time_limit=limit, threads=workers)
        return reduction, *rescaled(reduction.problem)

    try:
        reduction, reduced, rescaling = problem._in_time(restate, after(limit + GRACE_SECONDS))
    except TimeoutError:
        raise SolverError(_TOO_LATE) from None
    chosen = _applicable(reduced, method)
    deadline = time.perf_counter() + (seconds_left(limit, called) or 0.0)
    values: dict[str, Cost] = {}
    for position, entry in enumerate(chosen):
        share = max(0.0, deadline - time.perf_counter()) / (len(chosen) - position)
        if values and not share:
            break
        run = _core.Run(threads=workers, time_limit=share)
        if supervise(partial(entry.compute, reduced, run), run.interrupt):
            raise KeyboardInterrupt
        if run.bound is not None and run.bound >= reduction.limit:
            raise problem._no_solution()
        if run.bound is not None and math.isfinite(run.bound):
            value = reduction.unit * rescaling.outer_bound(run.bound)
            values[entry.name] = reduction.offset + (-value if maximize else value)
    if not values:
        raise SolverError(_TOO_LATE)
    return values


def bound(
    problem: Problem,
    method: str | None = None,
    *,
    maximize: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Cost:
    """Return the tightest of `bounds`, which takes the same arguments."""
    values = bounds(problem, method, maximize=maximize, time_limit=time_limit, threads=threads)
    return max(values.values()) if not maximize else min(values.values())


def _applicable(problem: Problem, name: str | None) -> list[Bound[Any]]:
    entries = list_bounds(problem.kind)
    named = [entry for entry in entries if name in (None, entry.name)]
    if not named:
        raise unknown(f"{problem.kind} bound", name, (entry.name for entry in entries))
    obstacles = {entry.name: entry.obstacle(problem) for entry in named}
    if all(obstacles.values()):
        reasons = (f"the {name} bound does not apply: {why}" for name, why in obstacles.items())
        raise InputError("; ".join(reasons))
    return [entry for entry in named if not obstacles[entry.name]]
