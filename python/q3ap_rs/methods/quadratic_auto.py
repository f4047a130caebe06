"""`auto` for the QAP and the Q3AP."""

from functools import partial

from q3ap_rs import _core
from q3ap_rs.base.deadline import Abandon
from q3ap_rs.base.method import Job, Method, Search
from q3ap_rs.methods.faq import faq_pays, search_after_faq
from q3ap_rs.methods.native import landscape_search, on_landscape, set_up
from q3ap_rs.methods.quadratic_bounds import Arrays, arrays_of
from q3ap_rs.methods.quadratic_exact import is_tiny, prove_quickly
from q3ap_rs.methods.sparse import matching_search, sparse_search
from q3ap_rs.methods.stopgap import with_stopgap
from q3ap_rs.problems.quadratic import QuadraticProblem


def _prove_or_search(arrays: Arrays, heuristic: Search, run: _core.Run) -> None:
    prove_quickly(arrays, heuristic, run)
    if run.best_cost is None or not run.should_abort():
        heuristic(run)


def _prepare(job: Job[QuadraticProblem], abandon: Abandon) -> Search:
    dense = partial(landscape_search, _core.adaptive.auto, job, abandon)
    problem = job.problem
    if search := sparse_search(problem, dense, abandon):
        return search
    search = matching_search(problem, dense(), abandon)
    return partial(search_after_faq, problem, search) if faq_pays(problem) else search


def _setup(job: Job[QuadraticProblem]) -> Search:
    if not is_tiny(job.problem):
        return with_stopgap(job.problem, set_up(job.problem, partial(_prepare, job)))
    heuristic = on_landscape(_core.adaptive.auto)(job)
    return partial(_prove_or_search, arrays_of(job.problem), heuristic)


METHODS = (
    Method(
        "auto",
        ("q3ap", "qap"),
        "A self-tuning memetic search over tabu search and annealing, or beam search and annealing"
        " along a sparse graph. Proves tiny instances.",
        "This project",
        _setup,
    ),
)
