"""Runs within a run, for methods that work in steps or through other problems."""

from typing import NamedTuple

from q3ap_rs._core import Run
from q3ap_rs.base.method import Remarks, Search
from q3ap_rs.base.types import Cost, Rows


def sub_run(
    run: Run,
    share: float = 1.0,
    *,
    iterations: int | None = None,
    stream: int = 0,
    threads: int | None = None,
    target: Cost | None = None,
    init: Rows | None = None,
    same_problem: bool = False,
    traced: bool = False,
) -> Run:
    """Start a run that ends when `run` does, or sooner.

    Parameters
    ----------
    share
        The share of the remaining time that it may take.
    iterations, target, init
        Its own. It inherits none of these, and `run` does not count its iterations.
    stream
        Sub-runs with different streams draw different random numbers.
    threads
        By default, as many as `run` has.
    same_problem
        Whether `run` is offered each of its solutions.
    traced
        Whether the trace of `run` then follows it too. The caller must count its iterations.
    """
    seconds = run.remaining_seconds
    return Run(
        seed=run.seed,
        stream=stream,
        threads=threads or run.threads,
        time_limit=None if seconds is None else share * seconds,
        iterations=iterations,
        target=target,
        init=init,
        parent=run,
        same_problem=same_problem,
        traced=traced,
    )


def iterations_left(run: Run, share: float, most: int | None = None) -> int | None:
    """Return a share of the remaining iterations, up to `most`, or None if neither is a limit."""
    left = run.remaining_iterations
    limits = [most, None if left is None else int(share * left)]
    return min((limit for limit in limits if limit is not None), default=None)


class Outcome(NamedTuple):
    """The best cost of a phase, and what its search had to say."""

    cost: Cost | None = None
    remarks: Remarks | None = None


def phase(
    search: Search,
    run: Run,
    share: float,
    most: int | None = None,
    *,
    stream: int = 0,
    counted: bool = True,
    afresh: bool = False,
    init: Rows | None = None,
) -> Outcome:
    """Do one step of a method in a share of what is left of a run, and in `most` iterations.

    `run` gets the step's solutions as they are found, and its bound at the end. The step is skipped
    if `run` is over and has a solution.

    Parameters
    ----------
    counted
        Whether its iterations are those of `run`. If not, only `most` limits them.
    afresh
        Whether it is a whole search of its own, from `init` or else from where `run` started. It
        then ignores the clock under an iteration limit, as whole searches do. Otherwise it goes on
        from the best solution and the bound of `run`.
    """
    cost, best = run.best_cost, run.best_assignment
    if cost is not None and (run.should_stop() if counted else run.should_abort()):
        return Outcome()
    step = sub_run(
        run,
        1.0 if afresh and run.remaining_iterations is not None else share,
        iterations=iterations_left(run, share, most) if counted else most,
        stream=stream,
        target=run.target,
        init=(init if afresh else best) or run.init,
        same_problem=True,
        traced=counted,
    )
    if not afresh and cost is not None and best is not None:
        step.offer(cost, best)
    if not afresh and run.bound is not None:
        step.raise_bound(run.bound)
    remarks = search(step)
    if counted:
        run.advance(step.iterations)
    if step.bound is not None:
        run.raise_bound(step.bound)
    return Outcome(step.best_cost, remarks)
