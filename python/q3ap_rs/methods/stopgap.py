"""What `auto` does with dense matrices that are too large to be copied within the time limit."""

import numpy as np

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import Abandon
from q3ap_rs.base.method import Remarks, Search
from q3ap_rs.methods.native import LargeSearch, offer_start
from q3ap_rs.problems.quadratic import QuadraticProblem
from q3ap_rs.problems.sparse import as_dense

# About the time for each stored number in which the full search is set up and overtakes a descent.
_SECONDS_PER_ENTRY = 8e-8
# The entries of a matrix that are looked at, and the share of them that are alike in a graph.
_SAMPLE, _CONSTANT_SHARE = 1 << 10, 0.7
_NOTE = "the time limit is too short to set the full search up, so this is only a descent"


class _WithStopgap:
    """A large search that is not even begun if its run is too short."""

    def __init__(self, problem: QuadraticProblem, search: LargeSearch) -> None:
        self._problem, self._search = problem, search

    def load(self, abandon: Abandon) -> None:
        self._search.load(abandon)

    def __call__(self, run: _core.Run) -> Remarks | None:
        costs, seconds = self._problem._costs, run.remaining_seconds
        is_short = seconds is not None and seconds < _SECONDS_PER_ENTRY * costs.size
        if self._search.is_loaded or not is_short or run.remaining_iterations is not None:
            return self._search(run)
        offer_start(self._problem, run)
        _core.stopgap_descent(self._problem.n, costs.operands(), run)
        return Remarks((_NOTE,))


def with_stopgap(problem: QuadraticProblem, search: Search) -> Search:
    """Let a descent stand in for a large search, unless a matrix is a graph with few edges."""
    costs = problem._costs
    if not isinstance(search, LargeSearch) or costs.table is not None or costs.has_sparse:
        return search
    matrices = (as_dense(matrix) for term in costs.terms() for matrix in term)
    return search if any(map(_is_mostly_constant, matrices)) else _WithStopgap(problem, search)


def _is_mostly_constant(matrix: Array) -> bool:
    """Whether the sparse search, which is quick to set up, may take this matrix."""
    rows, columns = np.random.default_rng(0).integers(len(matrix), size=(2, _SAMPLE))
    return bool(
        np.unique(matrix[rows, columns], return_counts=True)[1].max() > _CONSTANT_SHARE * _SAMPLE
    )
