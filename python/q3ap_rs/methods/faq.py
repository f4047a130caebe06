"""FAQ as a start for the search of a dense QAP.

The relaxation finds a hidden match of two large matrices, which swaps from a random start seldom
do. It also beats a brief search on uniformly random matrices, where a start from it helps a short
run and does a long one no harm. On most structured instances it loses, and a start from it would
only narrow the search.
"""

import math

import numpy as np

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array
from q3ap_rs.base.memory import check_memory
from q3ap_rs.base.method import Search
from q3ap_rs.base.scaling import unit_of
from q3ap_rs.base.subruns import iterations_left, phase
from q3ap_rs.base.types import Rows
from q3ap_rs.problems.quadratic import QuadraticProblem
from q3ap_rs.problems.sparse import as_dense

# Below these sizes the search finds a hidden match itself. Above them a step takes seconds.
_SIZES = range(80, 2001)
# The share of the limits that the relaxation may take.
_SHARE = 0.2
# The fewest steps that are worth starting, and the most. The tolerance is that of SciPy's FAQ.
_FEWEST_STEPS, _MOST_STEPS, _TOLERANCE = 3, 30, 0.03
# What a step takes for one product of matrices, over n³. It is counted as n iterations.
_STEP_SECONDS = 2e-10
# The search that the relaxation must beat: its most share of the limits, and iterations over n.
_TRIAL = (0.03, 10)
# The share of the trial's gain over a random solution by which the relaxation must beat it.
_LEAD = 0.02
# The n × n arrays of a descent, and the more for each product.
_ARRAYS = (8, 4)


def gradient_pairs(flow: Array, distance: Array) -> list[tuple[Array, Array]]:
    """Return the pairs (A, B) for which Σ A·P·B is the gradient of ⟨F, P D Pᵀ⟩."""
    if np.array_equal(distance, distance.T):
        return [(flow + flow.T, distance)]
    if np.array_equal(flow, flow.T):
        return [(flow, distance + distance.T)]
    return [(flow, distance.T), (flow.T, distance)]


def faq_pays(problem: QuadraticProblem) -> bool:
    """Whether a dense problem is of a kind and a size that FAQ can help."""
    return problem.kind == "qap" and problem.table is None and problem.n in _SIZES


def search_after_faq(problem: QuadraticProblem, search: Search, run: _core.Run) -> None:
    """Search from the relaxation's solution if that clearly beats a brief search, or else anew."""
    n = problem.n
    iterations, seconds = iterations_left(run, _SHARE), run.remaining_seconds
    steps = _MOST_STEPS if iterations is None else min(_MOST_STEPS, iterations // n)
    # The clock must not cut the descent of a run that is to repeat.
    seconds = math.inf if seconds is None or iterations is not None else _SHARE * seconds
    affordable = seconds / (_STEP_SECONDS * n**3 * len(problem._stacks[0]))
    if run.init is not None or min(steps, affordable) < _FEWEST_STEPS:
        search(run)
        return
    first = run.start(n, 1)
    random = problem.cost(first)
    run.offer(random, first)
    relaxed = _relaxed(problem, (steps, seconds, _TOLERANCE), run)
    if relaxed is not None:
        cost = problem.cost(relaxed)
        run.offer(cost, relaxed)
        trial = phase(search, run, _TRIAL[0], _TRIAL[1] * n, stream=1, afresh=True).cost
        if trial is not None and trial - cost >= _LEAD * (random - trial):
            phase(search, run, 1.0, stream=2, afresh=True, init=relaxed)
    if not run.should_stop():
        search(run)


def _relaxed(
    problem: QuadraticProblem, patience: tuple[int, float, float], run: _core.Run
) -> Rows | None:
    (terms, linear), n = problem._costs.operands(), problem.n
    size = 8 * n * n * (_ARRAYS[0] + _ARRAYS[1] * len(terms))
    check_memory(size, f"the relaxation of a qap with n = {n}")
    pairs, scale = [], problem._magnitude or 1.0
    for term in terms:
        if run.should_abort():
            return None
        flow, distance = map(as_dense, term)
        unit = unit_of(distance)
        pairs += gradient_pairs(flow * (unit / scale), distance / unit)
    linear = np.zeros((n, n)) if linear is None else as_dense(linear) / scale
    if run.should_abort():
        return None
    found = _core.faq.descend(pairs, linear, np.full((n, n), 1 / n), patience, run)
    if found is None:
        return None
    run.advance(n * found[1])
    return [found[0]]
