"""The published methods that move a population: particle swarms and ants."""

from dataclasses import replace
from typing import Any

import numpy as np

from q3ap_rs import _core
from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import Abandon
from q3ap_rs.base.method import Job, Method, Search
from q3ap_rs.base.parameters import Parameter
from q3ap_rs.methods import move_tabu
from q3ap_rs.methods.classic import (
    BOTH,
    COMPARISON,
    ONLY_Q3AP,
    ONLY_QAP,
    STARTS,
    classic,
    max_iterations,
)
from q3ap_rs.methods.native import Footprint
from q3ap_rs.problems import dense
from q3ap_rs.problems.q3ap import Q3AP
from q3ap_rs.problems.quadratic import QuadraticProblem

_FUZZY = "Liu, Abraham and Zhang (2007)"
_SWARM = "Kennedy and Eberhart (1995), with the smallest-position-value rule"
# The entries that are summed between two looks at the clock.
_BLOCK_ENTRIES = 1 << 20
_GENERATIONS = max_iterations(None, "The generations of one start; 50 n², at most 20,000.")


def _particles(count: int) -> Parameter:
    return Parameter("particles", int, count, "The size of the swarm.", 1, 10_000)


def _pulls(strength: float, inertia: float) -> tuple[Parameter, ...]:
    return (
        Parameter("cognitive", float, strength, "The pull toward a particle's own best.", 0, 100),
        Parameter("social", float, strength, "The pull toward the swarm's best.", 0, 100),
        Parameter(
            "inertia", float, inertia, "The share of its speed that it keeps at first.", 0, 100
        ),
    )


def _totals(stack: Array, abandon: Abandon) -> Array:
    """Sum the magnitudes in each index's row and column of a stack of matrices."""
    rank, n, _ = stack.shape
    height = max(1, _BLOCK_ENTRIES // (rank * n))
    of_columns, of_rows = np.zeros((2, n))
    for first in range(0, n, height):
        if abandon():
            raise TimeoutError
        sizes = np.abs(stack[:, first : first + height], dtype=float).sum(axis=0)
        of_columns += sizes.sum(axis=0)
        of_rows[first : first + height] = sizes.sum(axis=1)
    totals: Array = of_columns + of_rows
    return totals


def _potentials(job: Job[QuadraticProblem], abandon: Abandon) -> dict[str, Any]:
    """Have ants place the items of most flow first, and prefer the places nearest to all others."""
    problem, n = job.problem, job.problem.n
    if problem.table is None:
        flow, distance = problem.factors or ()
    else:
        flow, distance = np.zeros((2, 1, n, n))
        for (item, place), block in dense.usable_blocks(problem.table):
            if abandon():
                raise TimeoutError
            sizes = np.abs(block, dtype=float)
            flow[0, item] += sizes.sum(axis=1)
            distance[0, place] += sizes.sum(axis=0)
    busy, remote = _totals(flow, abandon), _totals(distance, abandon)
    remote = np.maximum(remote, remote.max() * 1e-6 or 1)
    order = np.argsort(-busy, kind="stable")
    return {"order": order.tolist(), "visibility": (remote.min() / remote).tolist()}


def _swarm_bytes(job: Job[Any], numbers: int) -> int:
    """Count the bytes of a swarm whose particles, and its best, hold so many numbers each."""
    return 8 * numbers * (int(job.parameters["particles"] or 0) + 1)


def _sorted_swarm_bytes(job: Job[Any]) -> int:
    # A position, a velocity and a best position, each for p and for q.
    return _swarm_bytes(job, 6 * job.problem.n)


def _colony_bytes(job: Job[QuadraticProblem]) -> int:
    # The trails, the odds that follow from them, and each ant's solution.
    n = job.problem.n
    return 8 * n * (2 * n + int(job.parameters["ants"] or 0))


def _trail_bytes(job: Job[QuadraticProblem]) -> int:
    return 8 * (job.problem._indices - 1) * job.problem.n**2


def _pso_tabu(job: Job[Q3AP]) -> Search:
    return move_tabu.set_up_tabu(_core.classic.pso_tabu, job, _sorted_swarm_bytes(job))


_SORTED_SWARM = (
    _particles(80),
    *_pulls(2.0, 1.0),
    Parameter("damping", float, 0.99, "The factor on the inertia in each generation.", 0, 1),
    max_iterations(1000, "The generations of one start."),
    STARTS,
)

METHODS = (
    classic(
        "pso",
        ONLY_Q3AP,
        "A particle swarm whose positions are sorted into p and q.",
        _SWARM,
        *_SORTED_SWARM,
        footprint=Footprint(None, _sorted_swarm_bytes),
    ),
    Method(
        "pso-tabu",
        ONLY_Q3AP,
        "The same swarm, with each particle improved by a short tabu search.",
        f"{_SWARM}; the tabu search of {move_tabu.SOURCE}",
        _pso_tabu,
        (
            *_SORTED_SWARM,
            move_tabu.NEIGHBORHOOD,
            move_tabu.TENURE,
            replace(move_tabu.TABU_ITERATIONS, default=100),
        ),
    ),
    classic(
        "swap-pso",
        ONLY_QAP,
        "A discrete swarm whose velocities are swaps.",
        COMPARISON,
        _particles(15),
        Parameter("random_swaps", int, None, "Random swaps in each generation; n − 1.", 0, 10**6),
        Parameter("cognitive_swaps", int, None, "The most swaps toward its own best; n/2.", 0),
        Parameter("social_swaps", int, None, "The most swaps toward the swarm's best; n/2 + 2.", 0),
        max_iterations(100, "The generations of one start."),
        STARTS,
        footprint=Footprint(None, lambda job: _swarm_bytes(job, 2 * job.problem.n)),
    ),
    classic(
        "fuzzy-pso",
        ONLY_QAP,
        "A particle swarm over matrices of how much each item belongs to each place.",
        _FUZZY,
        _particles(5),
        *_pulls(1.49, 0.9),
        Parameter("final_inertia", float, 0.1, "What the inertia falls to.", 0, 100),
        _GENERATIONS,
        STARTS,
        footprint=Footprint(None, lambda job: _swarm_bytes(job, 3 * job.problem.n**2)),
    ),
    classic(
        "aco",
        ONLY_QAP,
        "The ant system, without local search.",
        f"Maniezzo and Colorni (1999); the parameters of {_FUZZY}",
        Parameter("ants", int, 5, "The size of the colony.", 1, 10_000),
        Parameter("alpha", float, 1.0, "The exponent of the trail.", 0, 100),
        Parameter("beta", float, 5.0, "The exponent of a place's nearness to all others.", 0, 100),
        Parameter("evaporation", float, 0.8, "The share of a trail lost in each generation.", 0, 1),
        Parameter("deposit", float, 10.0, "An ant leaves this over its cost.", 0),
        Parameter(
            "trail_floor", float, 0.01, "The faintest trail, as a share of the strongest.", 1e-30, 1
        ),
        _GENERATIONS,
        STARTS,
        footprint=Footprint(None, _colony_bytes),
        derive=_potentials,
    ),
    classic(
        "fant",
        BOTH,
        "The fast ant system: one ant, a descent, and trails that start afresh when it stalls.",
        "Taillard (1998); for the Q3AP, Hahn et al. (2008)",
        Parameter("reinforcement", float, 6.0, "What the best solution adds to its trails.", 0),
        footprint=Footprint("direct", _trail_bytes),
    ),
)
