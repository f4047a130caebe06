import pickle

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import q3ap_rs as qr
from q3ap_rs.engine.runner import Runner, seconds_left

import oracles

Q3AP = qr.generate("q3ap", 14, seed=1)


def outcome(run):
    return run.cost, run.assignment, run.iterations


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_the_same_seed_threads_and_iterations_give_the_same_result(threads):
    first, again, other = (
        qr.solve(Q3AP, iterations=300, seed=s, threads=threads) for s in (5, 5, 6)
    )
    assert outcome(first) == outcome(again) != outcome(other)
    assert (first.iterations, first.stop_reason) == (300, "iteration_limit")


@pytest.mark.parametrize("method", ["auto", "tabu"])
def test_a_run_is_the_same_whatever_the_threads_and_the_other_runs(method):
    few = qr.solve(Q3AP, method, iterations=100, runs=3, threads=1)
    many = qr.solve(Q3AP, method, iterations=100, runs=5, threads=8)
    assert list(map(outcome, few.runs)) == list(map(outcome, many.runs[:3]))
    assert len({str(run.assignment) for run in many.runs}) == 5
    assert many.cost == min(run.cost for run in many.runs)


def test_stops_on_a_target_and_on_time():
    reachable = qr.solve(Q3AP, iterations=50, threads=1).cost
    hit = qr.solve(Q3AP, target=reachable, time_limit=60)
    assert (hit.stop_reason, hit.optimal) == ("target", False)
    assert hit.cost <= reachable
    timed = qr.solve(Q3AP, time_limit=0.05)
    assert timed.stop_reason == "time_limit"
    assert timed.seconds_to_best <= timed.seconds >= 0.05


@pytest.mark.parametrize("kind", ["q3ap", "qap"])
def test_every_method_keeps_a_warm_start_and_copes_with_no_budget(kind):
    problem = Q3AP if kind == "q3ap" else qr.generate("qap-uniform", 14)
    start = qr.solve(problem, iterations=2000, threads=1)
    # The approximation takes only instances of its own structure.
    for method in {entry.name for entry in qr.list_methods(kind)} - {"approximation"}:
        assert qr.solve(problem, method, init=start, iterations=0).assignment == start.assignment
        assert qr.solve(problem, method, init=start, iterations=3).cost <= start.cost
        hurried = qr.solve(problem, method, time_limit=0)
        assert hurried.cost == problem.cost(hurried.assignment)


def test_a_callback_sees_progress_and_can_stop_the_search():
    seen = []
    result = qr.solve(Q3AP, time_limit=600, callback=lambda p: seen.append(p.result()) or any(seen))
    assert result.stop_reason == "callback"
    assert not result.interrupted
    early = next(filter(None, seen))
    assert early.stop_reason == "running"
    assert early.cost >= result.cost


def test_ctrl_c_returns_the_best_so_far_and_other_errors_pass_through():
    def raising(error):
        def callback(_):
            raise error

        return callback

    result = qr.solve(Q3AP, time_limit=600, runs=50, callback=raising(KeyboardInterrupt))
    assert (result.interrupted, result.stop_reason) == (True, "interrupted")
    assert len(result.runs) < 50
    with pytest.raises(ZeroDivisionError):
        qr.solve(Q3AP, time_limit=600, callback=raising(ZeroDivisionError))


def test_arrow_consumers_take_a_result_and_kinds_concatenate():
    result = qr.solve(Q3AP, iterations=20, runs=3)
    costs = [run.cost for run in result.runs]
    assert pl.DataFrame(result)["cost"].to_list() == costs
    assert duckdb.sql("select min(exact_cost) from result").fetchall() == [(result.cost,)]
    # pandas has had its own `from_arrow` since version 3.
    from_arrow = getattr(pd.DataFrame, "from_arrow", lambda given: pa.table(given).to_pandas())
    assert from_arrow(result)["run"].tolist() == [0, 1, 2]
    joined = pa.concat_tables([result.to_arrow(), qr.solve(qr.LAP(np.eye(3) / 2)).to_arrow()])
    assert joined["exact_cost"].to_pylist() == [*costs, None]


def test_the_trace_is_in_the_users_terms():
    result = qr.solve(Q3AP, "tabu", iterations=200, maximize=True, fixed=[(2, 3, 4)])
    trace = result.trace().to_pydict()
    assert trace["best_cost"] == sorted(trace["best_cost"])
    assert trace["best_cost"][-1] == result.cost
    assert trace["iteration"] == sorted(trace["iteration"])


def test_problems_and_results_can_be_pickled():
    result = qr.solve(Q3AP, iterations=10)
    problem, copy = pickle.loads(pickle.dumps((Q3AP, result)))
    assert problem.cost(copy.assignment) == result.cost
    assert copy.to_arrow().equals(result.to_arrow())


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("fixed", [[], [(3, 5), (1, 0)], [(0, 1), (1, 2), (2, 3), (3, 4)]])
def test_a_rectangular_qap_with_constraints_equals_enumeration(dense, maximize, fixed):
    rng = np.random.default_rng(2)
    flow, distance, linear = (rng.integers(-9, 10, shape) for shape in ((4, 4), (6, 6), (4, 6)))
    problem = qr.QAP(flow, distance, linear=linear)
    if dense:
        problem = qr.QAP.from_dense(np.einsum("il,jm->ijlm", flow, distance), linear=linear)
    forbidden = [(0, 0), (0, 2), (2, 1), (2, 4)]
    cells = oracles.constrained(oracles.axial_solutions((4, 6)), fixed, forbidden)
    terms = oracles.quadratic_terms(oracles.expanded(flow, distance), cells, linear)
    settings = {"fixed": fixed, "forbidden": forbidden, "maximize": maximize}
    result = qr.solve(problem, "exact", **settings)
    assert result.optimal
    assert result.cost == result.bound == oracles.optimum(terms, maximize)
    assert qr.solve(problem, init=result, iterations=0, **settings).assignment == result.assignment


def test_labels_pin_items_and_come_back_in_the_answer():
    flow = pd.DataFrame([[0, 9], [9, 0]], index=["saw", "oven"], columns=["saw", "oven"])
    names = ["north", "south", "east"]
    distance = pd.DataFrame([[0, 5, 1], [5, 0, 7], [1, 7, 0]], index=names, columns=names)
    result = qr.solve(qr.QAP(flow, distance[names[::-1]]), fixed={"oven": "south"})
    assert result.answer().to_pydict() == {"item": ["saw", "oven"], "place": ["north", "south"]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "tabuu"}, "did you mean 'tabu'"),
        ({"method": "tabu", "parameters": {"tenur": 3}}, "did you mean 'tenure'"),
        ({"method": "tabu", "parameters": {"tenure": "x"}}, "whole number"),
        ({"method": "tabu", "parameters": {"tenure": -1}}, "at least 0"),
        ({"method": "tabu", "parameters": {"neighborhood": "big"}}, "basic, paired, quartic"),
        ({"method": "exact", "device": "gpu"}, "on the GPU"),
        ({"device": "tpu"}, "unknown device"),
        ({"time_limit": -1}, "time limit must be at least 0"),
        ({"time_limit": float("nan")}, "finite"),
        ({"iterations": 1.5}, "whole number"),
        ({"maximize": "no"}, "True or False"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"runs": 0}, "runs must be at least 1"),
        ({"target": "best-known"}, "no value is known"),
        ({"init": [[0] * 14] * 2}, "not a permutation"),
        ({"init": [range(14)] * 2, "fixed": [(0, 1, 1)]}, "lacks the fixed cell"),
        ({"fixed": [(0, 1)]}, "3 indices"),
        ({"fixed": [(0, 1, 14)]}, "at most 13"),
        ({"fixed": [(0, 1, 2), (1, 1, 3)]}, "clash"),
        ({"forbidden": [(0, j, k) for j in range(14) for k in range(14)]}, "no assignment avoids"),
    ],
)
def test_a_bad_option_names_its_cause(options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.solve(Q3AP, **options)


def test_a_search_leaves_time_to_recompute_its_cost(monkeypatch):
    problem, left = qr.QAP(*np.random.default_rng(0).random((2, 50, 50))), []
    monkeypatch.setattr("q3ap_rs.problems.quadratic_costs._DENSE_SECONDS", 100 / 5000)
    monkeypatch.setattr("q3ap_rs.problems.quadratic_costs._MOST_THREADS", 1)
    monkeypatch.setattr("q3ap_rs.engine.runner.Runner.finish", _noting(left))
    qr.solve(problem, time_limit=1000, iterations=1)
    assert 500 < left[0] < 601


def _noting(left, finish=Runner.finish):
    return lambda self, number, run, _: (
        left.append(run.remaining_seconds) or finish(self, number, run)
    )


def test_a_long_set_up_counts_against_the_time_limit(monkeypatch):
    def after(seconds):
        monkeypatch.setattr("q3ap_rs.engine.runner.time.perf_counter", lambda: seconds)
        return seconds_left(2.0, since=0.0)

    assert [after(0.05), after(1.1), after(60)] == pytest.approx([2, 1, 0.1])
