"""Branch and bound for the QAP and the Q3AP, started from a heuristic solution."""

from functools import partial

from q3ap_rs import _core
from q3ap_rs.base.memory import format_bytes
from q3ap_rs.base.method import Job, Method, Remarks, Search
from q3ap_rs.base.parameters import Parameter
from q3ap_rs.base.subruns import phase, sub_run
from q3ap_rs.methods.native import LargeSearch, on_landscape
from q3ap_rs.methods.quadratic_bounds import Arrays, arrays_of, memory_allowance
from q3ap_rs.problems.quadratic import QuadraticProblem

# The largest n at which a proof is tried at once, by permutations and whether the table is dense.
_TINY = {(1, False): 15, (1, True): 11, (2, False): 9, (2, True): 6}
# The nodes that such a try may take with one product term, and the bytes, which it never nears.
_QUICK_NODES = 150_000
_QUICK_MEMORY = 1 << 30
# The share of a run's limits that each step before the last may take.
_QUICK_SHARE = 0.25
_WARM_UP_SHARE = 0.1
# The iterations of the search before such a try, for each cell, and its share of the try's limits.
# More would shrink the tree, and delay the proofs that are easy anyway.
_QUICK_ITERATIONS = 20
_QUICK_SEARCH_SHARE = 0.5
# A node of a dense table takes as long as one with this many product terms.
_DENSE_TERMS = 4


def is_tiny(problem: QuadraticProblem) -> bool:
    """Say whether a problem is so small that a proof is likely within a fraction of a second."""
    return problem.n <= _TINY[problem._indices - 1, problem.table is not None]


def prove_quickly(arrays: Arrays, heuristic: Search, run: _core.Run) -> None:
    """Search briefly and then try a short proof, on one thread and unseen by `run`.

    The run learns the bound. Only if the try ends it, by a proof or by reaching the target, does
    it also get the solution and count the iterations.
    """
    trial = sub_run(
        run,
        _QUICK_SHARE,
        iterations=run.remaining_iterations,
        threads=1,
        target=run.target,
        init=run.best_assignment or run.init,
    )
    most = _QUICK_ITERATIONS * arrays.n ** (arrays.permutations + 1)
    phase(heuristic, trial, _QUICK_SEARCH_SHARE, most, stream=1)
    terms = len(arrays.factors[0]) if arrays.factors else _DENSE_TERMS

    def proof(step: _core.Run) -> None:
        _core.exact.branch_and_bound(arrays, step, _QUICK_MEMORY)

    phase(proof, trial, 1.0, 2 * _QUICK_NODES // (1 + terms), stream=2)
    cost, assignment = trial.best_cost, trial.best_assignment
    if cost is not None and assignment is not None and trial.stop_reason in ("optimal", "target"):
        run.advance(trial.iterations)
        run.offer(cost, assignment)
    if trial.bound is not None:
        run.raise_bound(trial.bound)


def _prove(
    arrays: Arrays, heuristic: Search, tiny: bool, warm_up: int, memory: int, run: _core.Run
) -> Remarks | None:
    if tiny:
        prove_quickly(arrays, heuristic, run)
    if warm_up and not run.optimal:
        # A long set-up is not charged to the warm-up's small share.
        if isinstance(heuristic, LargeSearch):
            heuristic.load_within(run)
        phase(heuristic, run, _WARM_UP_SHARE, warm_up, stream=3)
    try:
        needed = _core.exact.branch_and_bound(arrays, run, memory)
    except MemoryError as error:
        return Remarks((f"the proof was given up: {error}",), stop_reason="memory_limit")
    if needed is None or run.should_abort():
        return None
    note = (
        f"the proof was given up: its tables need at least {format_bytes(needed)} of memory,"
        f" and the parameter memory allows {format_bytes(memory)}"
    )
    return Remarks((note,), stop_reason="memory_limit")


def _setup(job: Job[QuadraticProblem]) -> Search:
    problem, warm_up, gigabytes = job.problem, job.parameters["warm_up"], job.parameters["memory"]
    arrays = arrays_of(problem)
    heuristic = on_landscape(_core.adaptive.auto)(Job(problem))
    tiny = is_tiny(problem) and warm_up is None and gigabytes is None
    if warm_up is None:
        warm_up = (2 if problem.kind == "qap" else 20) * min(problem.n, 100) ** 4
    memory = memory_allowance() if gigabytes is None else int(float(gigabytes) * 1e9)
    return partial(_prove, arrays, heuristic, tiny, int(warm_up), memory)


METHODS = (
    Method(
        "exact",
        ("q3ap", "qap"),
        "Parallel branch and bound from auto's solution. At a limit it gives a valid bound.",
        "Gilmore and Lawler's bound, extended to three indices by this project",
        _setup,
        (
            Parameter(
                "warm_up",
                int,
                None,
                "Iterations of auto before the proof, in at most a tenth of the run's limits."
                " By default 2n⁴ for a QAP and 20n⁴ for a Q3AP.",
                minimum=0,
            ),
            Parameter(
                "memory",
                float,
                None,
                "Gigabytes that a run's tables may take. By default half of the machine's.",
                minimum=0,
                maximum=1e9,
            ),
        ),
    ),
)
