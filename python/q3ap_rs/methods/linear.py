"""The methods and the bound of the linear assignment problem."""

import math
import time
from contextlib import suppress
from functools import cache, partial

import numpy as np

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import after, outlasting
from q3ap_rs.base.method import Bound, Job, Method, Search
from q3ap_rs.linear.assignment import optimal_pairs, solved
from q3ap_rs.problems.lap import LAP
from q3ap_rs.problems.transportation import Transportation

# How long the greedy rule may go on choosing after the run has ended.
_GRACE_SECONDS = 0.05
# With a list of pairs, finding any solution takes a search. That begins so long before the time
# limit, and longer for each pair. It may go on for a moment after the run has ended.
_PLACING_SECONDS, _SECONDS_PER_PAIR, _PLACING_GRACE_SECONDS = 0.5, 1e-7, 0.1


def _solve(problem: LAP | Transportation, run: _core.Run) -> None:
    if isinstance(problem, Transportation):
        _solve_listed(problem, run)
        return
    with suppress(TimeoutError):
        problem._in_time(partial(_prove, problem, run), run.should_abort)
    if _is_open(run):
        _offer_greedy(problem, run)


def _solve_listed(problem: Transportation, run: _core.Run) -> None:
    """Look for any solution beside the best one, once the run is over or nearly so."""
    lead = _PLACING_SECONDS + _SECONDS_PER_PAIR * len(problem.pairs.costs)
    is_near, place = after((run.remaining_seconds or math.inf) - lead), cache(_offer_any)

    def is_over() -> bool:
        if is_near() and run.best_cost is None:
            place(problem, run)
        return run.should_abort()

    with suppress(TimeoutError):
        problem._in_time(partial(_prove, problem, run), is_over)
    if _is_open(run):
        place(problem, run)


def _is_open(run: _core.Run) -> bool:
    return not run.optimal and run.bound != math.inf


def _prove(problem: LAP | Transportation, run: _core.Run) -> None:
    outcome = _optimum(problem, run)
    failure = outcome if isinstance(outcome, str) else None
    if failure == "infeasible":
        run.raise_bound(math.inf)
    elif failure != "cancelled":
        rows = [solved(outcome).tolist()]
        run.advance(1)
        run.offer(problem.cost(rows), rows)
        run.prove()


def _optimum(problem: LAP | Transportation, run: _core.Run) -> Array | str:
    if isinstance(problem, Transportation):
        shares_places = problem.pairs.capacities[:-1].max() > 1
        return problem.pairs.optimum_as_flow(run) if shares_places else problem.pairs.optimum(run)
    exact = problem._integer and not problem._exact_in_floats
    outcome = optimal_pairs(problem.table, run=run, exact=exact)
    return outcome if isinstance(outcome, str) else outcome[0]


def _offer_any(problem: Transportation, run: _core.Run) -> None:
    """Give each item its cheapest free place, and move others where it has none."""
    placing, is_late = _core.Run(), outlasting(run.should_abort, _PLACING_GRACE_SECONDS)
    place = partial(problem.pairs.place_most, np.arange(problem.n), placing)
    try:
        places = problem._in_time(place, lambda: is_late() or not _is_open(run))
    except TimeoutError:
        placing.interrupt()
        return
    assert not isinstance(places, str)
    if places.min() < 0:
        run.raise_bound(math.inf)
    else:
        run.offer(problem.cost([places]), [places.tolist()])


def _offer_greedy(problem: LAP, run: _core.Run) -> None:
    """Give each index of the shorter side its cheapest free partner, or when late, the first."""
    tall = problem.shape[0] > problem.shape[1]
    table = problem.table.T if tall else problem.table
    free, assignment = np.arange(table.shape[1]), [-1] * problem.n
    deadline = time.perf_counter() + _GRACE_SECONDS
    for index, costs in enumerate(table):
        late = time.perf_counter() > deadline and costs[free[0]] < math.inf
        at = 0 if late else costs[free].argmin()
        partner, free[at] = int(free[at]), free[0]
        if costs[partner] == math.inf:
            return
        free = free[1:]
        item, place = (partner, index) if tall else (index, partner)
        assignment[item] = place
    run.offer(problem.cost([assignment]), [assignment])


def _setup(job: Job[LAP | Transportation]) -> Search:
    return partial(_solve, job.problem)


METHODS = tuple(
    Method(name, ("lap",), summary, "Kuhn; Jonker and Volgenant", _setup)
    for name, summary in [
        ("auto", "The same as hungarian."),
        ("exact", "The same as hungarian."),
        ("hungarian", "Shortest augmenting paths. Proves the optimum in cubic time."),
    ]
)

BOUNDS = (Bound("hungarian", ("lap",), "The optimum itself.", _solve),)
