"""The methods and bounds of the MAP, the planar 3AP and the 3TSP."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import TypeVar

from q3ap_rs import _core
from q3ap_rs.base.deadline import outlasting, unless_late
from q3ap_rs.base.method import Bound, Job, Method, Remarks, Search
from q3ap_rs.base.subruns import phase
from q3ap_rs.methods.outliers import Scout, without_outliers
from q3ap_rs.problems.cell_table import TableProblem
from q3ap_rs.problems.listed import ListedMAP
from q3ap_rs.programs.core_search import CoreSearch

_KINDS = ("map", "planar", "3tsp")
# Sweeps of negotiation before a proof is tried, and the share of the time that they may take.
_WARM_UP = 1500
_WARM_UP_SHARE = 0.3
# The share of the remaining time that `auto` gives to a proof.
_PROOF_SHARE = 0.6
# Up to this many cells in the table and in a solution, a proof takes moments.
_TINY = (2500, 64)
# Latin squares with more cells than this are seldom proven, so `auto` only searches.
_LARGEST_PROVABLE_SQUARE = 13**2
# Sweeps in which to find a solution that pays no huge cost.
_SCOUT_SWEEPS = 500
# The time in which a program that was stopped can still hand over its bound.
_GRACE_SECONDS = 0.1

T = TypeVar("T")


class _Negotiation:
    """The native heuristic and bound of a problem, set up once for all its runs."""

    def __init__(self, problem: TableProblem) -> None:
        self.problem, self._listed = problem, None
        if isinstance(problem, ListedMAP) and not problem._stranded():
            self._listed = _core.relatives.Listed(
                problem.shape,
                problem.listed.cells,
                problem.listed.costs,
                integral=problem._integer,
                capacities=problem._capacities(),
            )

    def __call__(self, run: _core.Run, *, bound_only: bool = False) -> None:
        problem = self.problem
        if self._listed is not None:
            self._listed.search(run, bound_only=bound_only)
        elif isinstance(problem, ListedMAP):
            run.raise_bound(math.inf)
        else:
            _core.relatives.search(
                problem.kind,
                problem.table,
                run,
                integral=problem._integer,
                capacities=problem._capacities(),
                bound_only=bound_only,
            )


_Work = Callable[[_Negotiation, _core.Run], Remarks | None]


def _stored(problem: TableProblem) -> int:
    """The number of cells that a pass over the costs reads."""
    return problem._terms()[0].values.size


def _prove(problem: TableProblem, run: _core.Run) -> Remarks | None:
    return None if run.should_stop() else _with_programs(CoreSearch.prove, problem, run)


def _with_programs(
    work: Callable[[CoreSearch], T], problem: TableProblem, run: _core.Run
) -> T | None:
    """Do some work with HiGHS. Once `run` is over, a pass over many cells is not waited for."""
    is_late = outlasting(run.should_abort, _GRACE_SECONDS)
    return unless_late(lambda: problem._in_time(lambda: work(CoreSearch(problem, run)), is_late))


def _exact(negotiate: _Negotiation, run: _core.Run) -> Remarks | None:
    problem = negotiate.problem
    phase(negotiate, run, _WARM_UP_SHARE, min(_WARM_UP, _stored(problem)), counted=False)
    return _prove(problem, run)


def _auto(negotiate: _Negotiation, run: _core.Run) -> Remarks | None:
    problem = negotiate.problem
    tiny = _stored(problem) <= _TINY[0] and problem._count <= _TINY[1]
    provable = problem.kind != "planar" or problem._count <= _LARGEST_PROVABLE_SQUARE
    remarks = None
    # The length of a proof cannot be foreseen, and under an iteration limit, cutting it short by
    # the clock would make the result depend on the machine.
    if (tiny or run.remaining_iterations is None) and (provable or problem.table.max() == math.inf):
        phase(negotiate, run, _WARM_UP_SHARE, min(_WARM_UP, _stored(problem)))
        if provable or run.best_cost is None:
            share = 1.0 if tiny else _PROOF_SHARE
            remarks = phase(partial(_prove, problem), run, share, counted=False).remarks
        if run.should_abort():
            return remarks
    if run.bound != math.inf:
        negotiate(run)
    return remarks


def _lp_bound(negotiation: _Negotiation, run: _core.Run) -> None:
    _with_programs(CoreSearch.relax, negotiation.problem, run)


def _staged(work: _Work, problem: TableProblem) -> Search:
    negotiation = cache(_Negotiation)
    scout: Scout[TableProblem] = Scout(negotiation, _SCOUT_SWEEPS)
    return without_outliers(problem, lambda part: partial(work, negotiation(part)), scout)


def _setup(work: _Work) -> Callable[[Job[TableProblem]], Search]:
    return lambda job: _staged(work, job.problem)


def _bound(work: _Work) -> Callable[[TableProblem, _core.Run], object]:
    return lambda problem, run: _staged(work, problem)(run)


METHODS = (
    Method(
        "auto",
        _KINDS,
        "Negotiation, a try at a proof, and more negotiation. Solves a MAP's easy cases directly.",
        "This project",
        _setup(_auto),
    ),
    Method(
        "negotiation",
        _KINDS,
        "Items or rows bid for what they share, at Lagrangian prices and a rising penalty.",
        "This project",
        _setup(_Negotiation.__call__),
    ),
    Method(
        "exact",
        _KINDS,
        "Integer programs over the cells whose reduced cost is within the gap, solved by HiGHS.",
        "This project",
        _setup(_exact),
    ),
)

BOUNDS: tuple[Bound[TableProblem], ...] = (
    Bound(
        "subgradient",
        _KINDS,
        "The Lagrangian bound, by subgradient ascent.",
        _bound(partial(_Negotiation.__call__, bound_only=True)),
    ),
    Bound(
        "lp",
        _KINDS,
        "The linear relaxation, with the subtour constraints for a 3TSP.",
        _bound(_lp_bound),
    ),
)
