"""The one way to solve any problem."""

import math
import time
from collections.abc import Mapping

from numpy.typing import ArrayLike

from q3ap_rs.engine.multistart import Multistart
from q3ap_rs.engine.plan import Options, checked_runs, checked_threads, make_plan
from q3ap_rs.engine.pool import ThreadPool
from q3ap_rs.engine.progress import Callback, check_callback
from q3ap_rs.engine.ranking import checked_best, ranked
from q3ap_rs.engine.runner import Runner
from q3ap_rs.problems.base import Problem
from q3ap_rs.problems.constraints import Cells
from q3ap_rs.result import Result, RunResult


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    parameters: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | str | None = None,
    runs: int = 1,
    best: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    device: str = "cpu",
    init: ArrayLike | RunResult | None = None,
    maximize: bool = False,
    fixed: Cells | None = None,
    forbidden: Cells | None = None,
    callback: Callback | None = None,
    client: object = None,
) -> Result:
    """Search for the best assignment.

    The search releases the GIL. Ctrl-C returns the best so far, with `Result.interrupted` set.

    Parameters
    ----------
    problem
        What `read` or a problem class made.
    method, parameters
        A name from `list_methods`, and values for its parameters.
    time_limit, iterations, target
        A run stops at the first of these: seconds, iterations, or a cost at least as good as the
        target, which may be ``"best-known"``. Without the first two, the time limit grows with n.
    runs
        Independent runs. Several use one thread each, so that run k is the same on any machine.
    best
        For a `LAP`: list this many of the best assignments in `Result.runs`, in order of cost.
    seed
        The same seed, threads and iteration limit give the same result.
    threads
        By default, one for each core.
    device
        ``"cpu"``, ``"gpu"``, or adapters by number, as in ``"gpu:0,1"``.
    init
        An assignment or an earlier result to start from. The result is never worse.
    maximize
        Seek the highest cost. The bound is then an upper one.
    fixed, forbidden
        Cells that the assignment must use, or must not: (item, place) for a QAP, (i, j, k) with
        three indices. Integers are 0-based indices, and strings are labels.
    callback
        Called with a `Progress` ten times a second and at the end, on the calling thread. It can
        stop the solve by returning true.
    client
        A Dask client, or the address of a scheduler, to do the runs on.

    Raises
    ------
    InputError
        For a bad option. `InfeasibleError`, one of them, if there provably is no solution.
    SolverError
        If a device or cluster fails, or no feasible assignment was found within the limits.
    """
    called = time.perf_counter()
    runs, threads = checked_runs(runs), checked_threads(threads)
    check_callback(callback)
    plan = make_plan(problem, method, Options.among(locals(), threads=threads if runs == 1 else 1))
    count = checked_best(best, plan, runs)
    if client is not None:
        from q3ap_rs.engine.cluster.solving import solve_on_cluster

        return ranked(plan, solve_on_cluster(plan, runs, client, callback), count, called)
    # Runs take turns on a GPU, so that each has it for the whole of its time limit.
    workers = threads if device == "cpu" else 1
    limit = math.inf if time_limit is None or plan.time_limit is None else plan.time_limit
    runner = Runner(plan, called, deadline=limit * math.ceil(runs / workers))
    # One run with a time limit is a deadline, which loading a device must not overrun.
    pool = ThreadPool(workers, runner, preload=runs > 1 or time_limit is None)
    return ranked(plan, Multistart(plan, runs, pool).solve(callback), count, called)
