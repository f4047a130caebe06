"""Time limits and Ctrl-C where a set-up, a hash or a result takes long.

The slow step is made to wait for an event, so that no test depends on the speed of the machine.
"""

import _thread
import pickle
import threading
import time

import numpy as np
import pytest
from scipy import sparse

import q3ap_rs as qr
from q3ap_rs import _core
from q3ap_rs.base import deadline
from q3ap_rs.base.arrays import among, distinct, largest_magnitude
from q3ap_rs.engine import ranking, runner
from q3ap_rs.experiments import bench
from q3ap_rs.methods import linear, native, stopgap
from q3ap_rs.problems import base, quadratic_costs, quadratic_reduction
from q3ap_rs.problems.quadratic_costs import Costs
from q3ap_rs.programs.master import Master

NOT_SET_UP = ("the run ended before its search was set up",)


def draw(*shape, forbidden=0.0):
    random = np.random.default_rng(shape)
    return np.where(random.random(shape) < forbidden, np.inf, random.random(shape))


@pytest.fixture
def large(monkeypatch):
    """Treat every problem as a large one."""
    monkeypatch.setattr(base, "SMALL_SIZE", 0)


@pytest.fixture
def stuck():
    """A step that ends only with the test."""
    released = threading.Event()
    yield lambda *_, **__: released.wait(30) or pytest.fail("the step was waited for")
    released.set()


PIN, BAN = {"fixed": [(1, 4)]}, {"forbidden": [(item, item) for item in range(12)]}
PIN3 = {"fixed": [(1, 4, 2)], "forbidden": [(0, 0, 0)], "maximize": True}
UNPREPARED = {
    "qap": (qr.QAP(*draw(2, 12, 12)), PIN | BAN | {"maximize": True, "target": 1e9}),
    "spare places": (qr.QAP(draw(8, 8), draw(12, 12)), PIN),
    "spare items": (qr.QAP(draw(12, 12), draw(8, 8)), PIN),
    "seats": (qr.QAP(draw(12, 12), draw(5, 5), capacities=3), PIN),
    "q3ap": (qr.Q3AP(*draw(3, 12, 12)), PIN3),
    "3ap": (qr.ThreeAP(draw(30, 30, 30, forbidden=0.5)), {}),
    "3ap with pins": (qr.ThreeAP(draw(9, 7, 8)), PIN3),
    "unmatched": (qr.ThreeAP(draw(9, 9, 9, forbidden=0.95), unmatched=5), {}),
    "map": (qr.MAP(draw(8, 4, 8, 9), capacities={1: 2}), {}),
    "planar": (qr.Planar3AP(draw(7, 6, 5)), {}),
    "3tsp": (qr.ThreeTSP(draw(9, 9, 10)), {"forbidden": [(0, 1, 0)]}),
    "lap": (qr.LAP(draw(40, 50, forbidden=0.5)), {"runs": 3}),
}


@pytest.mark.parametrize(("problem", "options"), UNPREPARED.values(), ids=UNPREPARED)
def test_a_set_up_that_outlasts_the_limit_leaves_an_allowed_start(
    problem, options, large, stuck, monkeypatch
):
    monkeypatch.setattr(runner, "prepare", stuck)
    monkeypatch.setattr(runner, "GRACE_SECONDS", 0)
    result = qr.solve(problem, time_limit=0, **options)
    assert (result.notes, result.stop_reason, result.optimal) == (NOT_SET_UP, "time_limit", False)
    assert result.cost == problem.cost(result.assignment) == result.trace()["best_cost"][0].as_py()
    assert len(result.runs) == options.get("runs", 1)
    cells = set(problem._cells(result.assignment))
    assert cells >= set(options.get("fixed", ()))
    assert cells.isdisjoint(options.get("forbidden", ()))


def test_such_a_set_up_keeps_the_warm_start_or_says_that_it_has_none(large, stuck, monkeypatch):
    order = np.random.default_rng(0).permutation(300)
    problem = qr.LAP(sparse.csr_array((np.ones(300), (np.arange(300), order))))
    monkeypatch.setattr(runner, "prepare", stuck)
    assert qr.solve(problem, time_limit=0, init=[order]).assignment == [order.tolist()]
    with pytest.raises(qr.SolverError, match="ended before the search was set up"):
        qr.solve(problem, time_limit=0)
    monkeypatch.setattr(type(problem), "_reduce", stuck)
    with pytest.raises(qr.SolverError, match="no bound was ready"):
        qr.bound(problem, time_limit=0)


def test_ctrl_c_does_not_wait_for_a_set_up(large, stuck, monkeypatch):
    problem = qr.QAP(*draw(2, 12, 12))
    monkeypatch.setattr(runner, "prepare", lambda _: _thread.interrupt_main() or stuck())
    with pytest.raises(KeyboardInterrupt):
        qr.solve(problem, time_limit=1000)
    experiment = bench([problem], ["auto"], time_limit=1000, runs=1)
    assert (experiment.interrupted, experiment.failures) == (True, ())


def test_a_proof_is_not_waited_for_in_a_pass_over_its_cells(large, stuck, monkeypatch):
    problem, reached = qr.MAP(draw(7, 7, 7, 7)), []

    def union(*_):
        reached.append(_thread.interrupt_main())
        stuck()

    monkeypatch.setattr(Master, "union", union)
    result = qr.solve(problem, "exact", time_limit=1000)
    assert reached
    assert (result.interrupted, result.cost) == (True, problem.cost(result.assignment))


@pytest.mark.parametrize("sizes", [(0, 0), (0, 5), (5, 0), (1, 1), (60, 20)])
def test_the_quick_set_operations_equal_those_of_numpy(sizes):
    numbers, others = (np.random.default_rng(size).integers(-20, 20, (size, 2)) for size in sizes)
    assert distinct(numbers).tolist() == np.unique(numbers).tolist()
    assert among(numbers, others).tolist() == np.isin(numbers, others).tolist()


def test_work_that_was_given_up_ends_at_its_next_pass_over_an_array():
    given_up, ended, raised = threading.Event(), threading.Event(), []

    def work():
        given_up.wait()
        try:
            largest_magnitude(np.ones((300, 300)))
        except TimeoutError as error:
            raised.append(error)
        ended.set()

    with pytest.raises(TimeoutError):
        deadline.abandonable(work, lambda: True)
    given_up.set()
    assert ended.wait(30)
    assert raised


def test_a_solve_does_not_wait_for_the_hash_but_its_readers_do(large, monkeypatch):
    matrices, solved, digest = draw(2, 12, 12), threading.Event(), base.Problem._digest
    expected, problem = qr.QAP(*matrices).content_hash, qr.QAP(*matrices)
    monkeypatch.setattr(base.Problem, "_digest", lambda self: solved.wait(30) and digest(self))
    result = qr.solve(problem, "tabu", time_limit=1000, callback=lambda _: True)
    solved.set()
    assert vars(pickle.loads(pickle.dumps(result)))["instance_hash"] == expected
    assert result.to_dict()["instance_hash"] == problem.content_hash == expected


def test_the_cost_of_a_start_is_computed_once(large, monkeypatch):
    problem, calls, total = qr.QAP(*draw(2, 30, 30)), [], Costs.total
    monkeypatch.setattr(Costs, "total", lambda *given: calls.append(1) or total(*given))
    qr.solve(problem, "tabu", init=[np.arange(30)], iterations=0)
    assert len(calls) == 1


def test_a_changed_copy_of_a_problem_has_costs_of_its_own(large):
    problem, rows = qr.ThreeAP(np.ones((3, 3, 3)), unmatched=5), [[0, -1, 1], [0, -1, 1]]
    assert (problem.cost(rows), problem.with_unmatched(7).cost(rows)) == (7, 9)


@pytest.mark.parametrize("seed", range(24))
def test_the_native_cost_is_the_plain_one(seed, monkeypatch):
    random = np.random.default_rng(seed)
    sides = [70] * 3 if seed % 3 == 0 else random.integers(60, 80, 2).tolist()

    def matrix(side):
        values = random.integers(-9, 10, (side, side)) * (1 if seed % 2 else np.pi)
        return sparse.csr_array(values * (values > 5)) if random.random() < 0.5 else values

    factors = [[matrix(side), matrix(side)] for side in sides]
    seats = {"capacities": 2} if seed % 6 > 3 else {}
    problem = qr.Q3AP(*factors) if len(sides) == 3 else qr.QAP(*factors, **seats)
    rows = qr.solve(problem, iterations=0, seed=seed).assignment
    plain = problem.cost(rows)
    monkeypatch.setattr(quadratic_costs, "_LONG_ROW", 1)
    alone = problem.cost(rows)
    monkeypatch.setattr(quadratic_costs, "_THREAD_SECONDS", 1e-9)
    assert problem.cost(rows) == alone == pytest.approx(plain, rel=0, abs=1e-9)


def test_huge_constants_are_left_in_if_taking_them_out_is_slow(monkeypatch):
    def endless(*_):
        while True:
            deadline.check_time()

    flow, distance = draw(2, 20, 20)
    problem = qr.QAP(flow, np.where(distance < 0.1, 1e12, distance))
    monkeypatch.setattr(quadratic_reduction, "lower_constants", endless)
    result = qr.solve(problem, time_limit=0.01)
    assert result.notes == (quadratic_reduction._UNTAMED,)


@pytest.mark.parametrize("kind", [qr.QAP, qr.Q3AP])
def test_a_run_too_short_for_the_set_up_improves_on_its_start(kind, monkeypatch):
    random, axes = np.random.default_rng(0), kind._indices
    factors = random.integers(-9, 10, (axes, 2, 20, 20))
    problem = kind(*factors, linear=random.integers(-99, 99, (20,) * axes))
    monkeypatch.setattr(native, "_QUICK_ENTRIES", 0)
    monkeypatch.setattr(stopgap, "_SECONDS_PER_ENTRY", 1000)
    start = qr.solve(problem, iterations=0).cost
    result = qr.solve(problem, time_limit=1000, target=start - 3000)
    assert (result.notes, result.stop_reason) == ((stopgap._NOTE,), "target")
    assert result.cost == result.trace()["best_cost"][-1].as_py() <= start - 3000


def test_ctrl_c_returns_the_result_that_was_kept_ready(stuck, monkeypatch):
    problem, ready = qr.QAP(*draw(2, 12, 12)), threading.Event()
    first, later = [list(range(12))], qr.solve(problem, iterations=100).assignment

    def search(run):
        run.offer(problem.cost(first), first)
        ready.wait(30)
        run.offer(problem.cost(later), later)
        _thread.interrupt_main()
        stuck()

    prepared = runner.Preparation(base.Reduction(problem), search, problem.cost)
    monkeypatch.setattr(runner, "prepare", lambda _: prepared)
    monkeypatch.setattr(runner, "_SLOW_CLOSING_SECONDS", 0)
    # The pause begins when the first snapshot is ready, and here never ends.
    pauses = iter([lambda: True])
    monkeypatch.setattr(
        "q3ap_rs.engine.standby.after", lambda _: next(pauses, None) or ready.set() or bool
    )
    result = qr.solve(problem, time_limit=1000)
    assert (result.assignment, result.cost) == (first, problem.cost(first))
    assert (result.interrupted, result.stop_reason) == (True, "interrupted")
    assert "no time to recompute the cost of a later one" in result.notes[0]


def test_a_listed_lap_is_placed_beside_a_solver_that_is_late(large, stuck, monkeypatch):
    problem = qr.LAP(draw(20, 10), capacities=2)
    monkeypatch.setattr(linear, "_optimum", lambda *_: stuck() and "cancelled")
    monkeypatch.setattr(linear, "_PLACING_SECONDS", 1000)
    result = qr.solve(problem, time_limit=1000, target=1000)
    assert (result.optimal, np.bincount(result.assignment[0]).tolist()) == (False, [2] * 10)


def test_ctrl_c_keeps_the_rows_that_a_ranking_has_made(monkeypatch):
    problem, row = qr.LAP(draw(9, 9)), ranking._Listing._row
    expected, runs = qr.solve(problem, best=5), []

    def third_is_slow(self, assignment, earlier):
        if len(earlier) == 2:
            _thread.interrupt_main()
            while not runs[0].should_abort():
                time.sleep(0.01)
        return row(self, assignment, earlier)

    monkeypatch.setattr(ranking, "sub_run", lambda run, _: runs.append(run) or _core.Run())
    monkeypatch.setattr(ranking, "_LISTING_SECONDS", 0)
    monkeypatch.setattr(ranking._Listing, "_row", third_is_slow)
    result = qr.solve(problem, best=5)
    assert [run.cost for run in result.runs] == [run.cost for run in expected.runs[:3]]
    assert result.interrupted
    assert result.notes == ("the ranking stopped after the best 3 of 5",)
