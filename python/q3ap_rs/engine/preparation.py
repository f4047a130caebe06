"""Setting the method of a plan up, or doing without it if there is no time for that."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from q3ap_rs import _core
from q3ap_rs.base.deadline import allowing, optional
from q3ap_rs.base.errors import InputError, SolverError
from q3ap_rs.base.method import NOT_SET_UP, Job, Remarks, Search
from q3ap_rs.base.types import Cost, Rows
from q3ap_rs.engine.plan import Plan
from q3ap_rs.engine.reducing import optional_seconds, reduce
from q3ap_rs.methods.registry import find_method, set_up_auto
from q3ap_rs.problems.base import Problem, Reduction
from q3ap_rs.problems.makeshift import makeshift
from q3ap_rs.problems.q3ap import Q3AP
from q3ap_rs.problems.rescaling import Rescaling, rescaled
from q3ap_rs.structure import Case, recognize


@dataclass(frozen=True)
class Preparation:
    """A search, and how the problem that it sees follows from the user's."""

    reduction: Reduction
    search: Search
    # The cost of a solution of that problem.
    cost: Callable[[Rows], Cost]
    notes: tuple[str, ...] = ()
    rescaling: Rescaling = field(default_factory=Rescaling)


def prepare(plan: Plan) -> Preparation:
    """Reduce the problem, look for a solvable case, and set the method up."""
    reduction = reduce(
        plan.problem,
        plan.constraints,
        time_limit=plan.time_limit,
        iterations=plan.iterations,
        seed=plan.seed,
        threads=plan.threads,
        init=plan.init,
    )
    reduced, rescaling = reduction.problem, Rescaling()
    automatic = (plan.method, plan.device) == ("auto", "cpu")
    dense = isinstance(reduced, Q3AP) and reduced.table is not None
    case, notes = _recognized(reduced, plan.time_limit) if automatic or dense else (None, ())
    if case is not None and automatic:
        return Preparation(reduction, case.setup(set_up_auto), reduced.cost, (case.description,))
    if case and case.equivalent and (case.keeps_proofs or plan.method != "exact"):
        reduced, notes = case.equivalent, (case.description,)
    if reduced.kind != plan.problem.kind and plan.method not in ("auto", "exact"):
        raise InputError(
            f"{plan.method} cannot leave out items of a 3ap this large; use auto or exact"
        )
    method, cost = find_method(plan.method, reduced.kind, plan.device), reduction.problem.cost
    if method._takes_rescaled:
        reduced, rescaling = rescaled(reduced)
        cost = reduced.cost
    search = method._setup(Job(reduced, plan.parameters, plan.device))
    return Preparation(reduction, search, cost, notes, rescaling)


def _recognized(problem: Problem, time_limit: float | None) -> tuple[Case | None, tuple[str, ...]]:
    """Look for a solvable case, and say why if that was not done."""
    try:
        with allowing(optional_seconds(time_limit)):
            case, finished = optional(partial(recognize, problem), None)
    except InputError as error:
        if not (isinstance(problem, Q3AP) and problem._costs.has_sparse):
            raise
        return None, (f"it was not checked whether this is a solvable case: {error}",)
    return case, () if finished else ("there was no time to check whether this is a solvable case",)


def unprepared(plan: Plan) -> Preparation:
    """Return a search that only reports the warm start, or else any solution."""
    problem, sign = plan.problem, -1 if plan.constraints.maximize else 1
    start = plan.init or makeshift(problem, plan.constraints)
    if start is None:
        raise SolverError(
            "the time limit ended before the search was set up, and no feasible assignment was at"
            " hand; allow it more time"
        )

    def search(_: _core.Run) -> Remarks:
        return Remarks(NOT_SET_UP.notes, stop_reason="time_limit")

    reduction = Reduction(problem, feasible=start)
    return Preparation(reduction, search, lambda rows: sign * problem.cost(rows))
