"""`tabu` and `ils-tabu` for the Q3AP: tabu search with a list of moves."""

import json
from collections.abc import Callable
from functools import partial

from q3ap_rs import _core
from q3ap_rs.base.deadline import Abandon
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.method import Job, Method, Search
from q3ap_rs.base.parameters import Parameter
from q3ap_rs.methods.native import check_search, set_up
from q3ap_rs.problems.q3ap import Q3AP

SOURCE = "Luong, Loukil, Melab and Talbi (2010)"

NEIGHBORHOOD = Parameter(
    "neighborhood",
    str,
    "quartic",
    "basic: a swap in p or in q. paired: also the same swap in both. quartic: one swap in each.",
    choices=("basic", "paired", "quartic"),
)
TENURE = Parameter(
    "tenure", int, None, "Iterations that a move stays tabu; a quarter of the neighborhood.", 0
)
TABU_ITERATIONS = Parameter("tabu_iterations", int, 5000, "Iterations of each tabu search.", 1)
ROUNDS = Parameter("rounds", int, 100, "The most tabu searches in a run.", 1)


def _check_neighborhood(job: Job[Q3AP]) -> None:
    """Refuse the quartic neighborhood where its tables would be too large."""
    largest = _core.q3ap.LARGEST_QUARTIC_N
    if job.parameters["neighborhood"] == "quartic" and job.problem.n > largest:
        raise InputError(
            f"the quartic neighborhood takes n up to {largest}, not {job.problem.n};"
            " set neighborhood=paired"
        )


def set_up_tabu(
    native: Callable[[_core.q3ap.Instance, str, _core.Run], None],
    job: Job[Q3AP],
    more_bytes: int = 0,
) -> Search:
    """Set up a method that makes tabu searches, and keeps `more_bytes` beside their tables."""
    problem, settings = job.problem, json.dumps(job.parameters)
    _check_neighborhood(job)

    def prepare(abandon: Abandon) -> Search:
        instance = problem._native(abandon)
        check_search(problem, instance.tabu_bytes(settings) + more_bytes)
        return partial(native, instance, settings)

    return set_up(problem, prepare)


def _setup(job: Job[Q3AP]) -> Search:
    return set_up_tabu(_core.q3ap.Instance.tabu, job)


METHODS = (
    Method(
        "tabu",
        ("q3ap",),
        "Tabu search with a list of moves, and aspiration by the best cost.",
        SOURCE,
        _setup,
        (NEIGHBORHOOD, TENURE),
    ),
    Method(
        "ils-tabu",
        ("q3ap",),
        "Tabu searches, each from the best solution so far after 2 to n random swaps.",
        SOURCE,
        _setup,
        (NEIGHBORHOOD, TENURE, TABU_ITERATIONS, ROUNDS),
    ),
)
