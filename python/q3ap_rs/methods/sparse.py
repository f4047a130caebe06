"""The searches for a QAP or Q3AP whose flows or distances are a sparse graph."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import Abandon
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.method import Job, Method, Search
from q3ap_rs.base.parameters import Parameter
from q3ap_rs.base.scaling import unit_of
from q3ap_rs.base.subruns import phase
from q3ap_rs.base.tolerance import TOLERANCE
from q3ap_rs.methods.native import check_search, set_up
from q3ap_rs.problems.quadratic import QuadraticProblem
from q3ap_rs.problems.sparse import as_dense

# Up to this n the dense search, whose table prices a swap at once, may be the better one.
_LARGEST_RACE = 256
# The largest dense graph that the sparse search is tried on, and its bytes for each entry.
_LARGEST_DENSE_GRAPH, _LINK_BYTES = 1000, 128
# The share of the limits and the most iterations of a first sparse search, which ends an easy run.
_GLANCE = (0.1, 3000)
# The share of the limits for each search in the race, and its iterations if there is no limit.
_HEAT = (0.06, 200_000)
# What the sparse search gets of the rest if it wins. The dense one then goes on from its solution.
_WINNER_SHARE = 0.9
# The most that the partial solutions of a beam take, and the bytes of all else for each item.
_BEAM_BYTES, _ITEM_BYTES = 1 << 27, 256


def sparse_search(
    problem: QuadraticProblem, dense: Callable[[], Search], abandon: Abandon
) -> Search | None:
    """Set the search of a sparse problem up, or return None for any other."""
    instance = None if problem.table is not None else _instance(problem, False, abandon)
    if instance is None:
        return None
    search = partial(_search, instance, problem)
    return search if problem.n > _LARGEST_RACE else partial(_race, search, dense())


def matching_search(problem: QuadraticProblem, dense: Search, abandon: Abandon) -> Search:
    """Set up a race with the sparse search, if a dense QAP looks like graph matching."""
    if problem.kind != "qap" or problem.table is not None or problem.n > _LARGEST_DENSE_GRAPH:
        return dense
    if not all(_are_alike(*map(as_dense, term)) for term in problem._costs.terms()):
        return dense
    size = _LINK_BYTES * len(problem._stacks[0]) * problem.n**2
    check_search(problem, size)
    instance = _instance(problem, True, abandon)
    assert instance is not None
    return partial(_race, partial(_search, instance, problem), dense)


def _are_alike(flow: Array, distance: Array) -> bool:
    """Whether both are graphs without weights, or they may be copies but for sign and shift."""
    outside = ~np.eye(len(flow), dtype=bool)
    sides = [matrix[outside] for matrix in (flow, distance)]
    if all(((side == side.min()) | (side == side.max())).all() for side in sides):
        return True
    unit = max(map(unit_of, sides))
    return math.isclose(*((side / unit).var() for side in sides))


def _search(instance: _core.sparse.Instance, problem: QuadraticProblem, run: _core.Run) -> None:
    _check_memory(problem, run)
    instance.search(run)


def _instance(
    problem: QuadraticProblem, insists: bool, abandon: Abandon
) -> _core.sparse.Instance | None:
    operands, tolerance = problem._costs.operands(), (TOLERANCE, float(problem._offset))
    return _core.sparse.instance(problem.n, operands, insists, tolerance, problem._floor, abandon)


def _check_memory(problem: QuadraticProblem, run: _core.Run) -> None:
    n = problem.n
    check_search(problem, min(_BEAM_BYTES, 1000 * n * n) + _ITEM_BYTES * n, run.threads)


def _race(sparse: Search, dense: Search, run: _core.Run) -> None:
    """Try both searches briefly, and give the rest of the run to the one that did better."""
    unlimited = run.remaining_seconds is None and run.remaining_iterations is None
    most = _HEAT[1] if unlimited else None
    leg = partial(phase, afresh=True)
    leg(sparse, run, *_GLANCE, stream=1)
    by_dense = leg(dense, run, _HEAT[0], most, stream=2).cost
    by_sparse = leg(sparse, run, _HEAT[0], most, stream=3).cost
    start = None
    if by_dense is not None and by_sparse is not None and by_sparse < by_dense:
        leg(sparse, run, 1.0 if unlimited else _WINNER_SHARE, stream=4, init=run.best_assignment)
        start = run.best_assignment
    leg(dense, run, 1.0, stream=5, init=start)
    run.should_abort()


def _set_up_beam(job: Job[QuadraticProblem]) -> Search:
    problem, width = job.problem, int(job.parameters["width"] or 1)
    if problem.table is not None:
        raise InputError("beam follows the flows between items, which a dense table does not have")

    def prepare(abandon: Abandon) -> Search:
        instance = _instance(problem, True, abandon)
        assert instance is not None

        def search(run: _core.Run) -> None:
            _check_memory(problem, run)
            instance.beam(min(width, _BEAM_BYTES), run)

        return search

    return set_up(problem, prepare)


METHODS = (
    Method(
        "beam",
        ("qap",),
        "Beam search that places the items along their flows, once on each thread.",
        "This project",
        _set_up_beam,
        (
            Parameter(
                "width",
                int,
                1000,
                "The partial solutions that are kept, or fewer if the limits or memory demand it.",
                minimum=1,
            ),
        ),
    ),
)
