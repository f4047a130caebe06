"""The solvable cases of the 3AP and the MAP, against enumeration."""

import itertools
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

import q3ap_rs as qr
from q3ap_rs.base import deadline
from q3ap_rs.problems.multi_index import MAP
from q3ap_rs.problems.three_ap import ThreeAP
from q3ap_rs.structure import blocks, recognize

import oracles


def dense(table):
    return ThreeAP(table) if table.ndim == 3 else MAP(table)


def name_of(problem):
    return qr.info(problem)["structure"]


def check(problem, table, *, maximize=False):
    result = qr.solve(problem, maximize=maximize, time_limit=60)
    terms = oracles.linear_terms(table, oracles.axial_solutions(table.shape))
    best = oracles.optimum(terms, maximize)
    assert (result.cost, result.optimal, result.iterations) == (pytest.approx(best), True, 0)
    assert result.notes


def summed(rng, n, ndim, pairs, *, floats=False):
    groups = [*pairs, *((axis,) for axis in range(ndim))]
    shapes = [[n if axis in group else 1 for axis in range(ndim)] for group in groups]
    return sum(rng.normal(size=s) if floats else rng.integers(-999, 999, s) for s in shapes)


def monge(rng, n, ndim):
    table = -rng.integers(0, 5, (n,) * ndim)
    for axis in range(ndim):
        table = table.cumsum(axis=axis)
    return table + summed(rng, n, ndim, [])


def shuffled(rng, table):
    return table[np.ix_(*(rng.permutation(side) for side in table.shape))]


FORESTS = [
    (3, [], "constant"),
    (3, [(1, 2)], "one-assignment"),
    (3, [(0, 1)], "one-assignment"),
    (3, [(0, 2)], "one-assignment"),
    (3, [(0, 1), (1, 2)], "two-assignments"),
    (3, [(0, 1), (0, 2)], "two-assignments"),
    (3, [(0, 2), (1, 2)], "two-assignments"),
    (4, [], "constant"),
    (4, [(0, 3), (1, 2)], "two-assignments"),
    (4, [(0, 3), (1, 2), (2, 3)], "assignments"),
]


@pytest.mark.parametrize(("ndim", "pairs", "name"), FORESTS)
@pytest.mark.parametrize("floats", [False, True])
def test_sums_of_matrices_without_a_cycle(ndim, pairs, name, floats):
    table = summed(np.random.default_rng(1), 8 - ndim, ndim, pairs, floats=floats)
    assert name_of(dense(table)) == name
    check(dense(table), table)
    check(dense(table), table, maximize=True)


@pytest.mark.parametrize(("ndim", "pairs", "name"), FORESTS)
@pytest.mark.parametrize("floats", [False, True])
def test_one_entry_off_is_no_such_sum(ndim, pairs, name, floats):
    rng = np.random.default_rng(2)
    table = summed(rng, 14, ndim, pairs, floats=floats) + (0 if floats else 10**14)
    assert name_of(dense(table)) == name
    for cell in [(13, 5, 7, 9), (1, 1, 1, 1), (0, 13, 12, 6)]:
        missed = table.copy()
        missed[cell[:ndim]] += 1e-9 if floats else 1
        if (case := recognize(dense(missed))) is not None:
            # A single raised entry in a constant table is Monge once it is moved to a corner.
            assert (name, case.name) == ("constant", "monge")


def test_three_matrices_are_not_expanded():
    rng, n = np.random.default_rng(3), 5
    ij, ik, jk = rng.integers(0, 99, (3, n, n))
    additive = np.add.outer(*rng.integers(0, 99, (2, n)))
    assert name_of(ThreeAP.from_matrices(ij, ik, jk)) is None
    assert name_of(ThreeAP.from_matrices(ij, additive, jk, combine="two-shortest")) is None
    problem = ThreeAP.from_matrices(ij, additive, jk)
    assert name_of(problem) == "two-assignments"
    check(problem, problem.to_dense())
    points = rng.permutation(3000).reshape(3, -1)
    gaps = [np.abs(np.subtract.outer(a, b)) for a, b in itertools.combinations(points, 2)]
    result = qr.solve(ThreeAP.from_matrices(*gaps))
    assert (result.cost, result.optimal) == (2 * np.ptp(np.sort(points), axis=0).sum(), True)


@pytest.mark.parametrize(("n", "ndim"), [(5, 3), (4, 4), (3, 5)])
def test_monge_tables_in_any_order(n, ndim):
    rng = np.random.default_rng(4)
    for scale in (1, 0.1, 1, 0.3):
        table = shuffled(rng, monge(rng, n, ndim)) * scale
        assert name_of(dense(table)) == "monge"
        assert name_of(dense(-table)) is None
        check(dense(table), table)
        check(dense(-table), -table, maximize=True)


def test_one_square_off_is_not_monge():
    rng = np.random.default_rng(5)
    table = monge(rng, 14, 3)
    table[13, 12, 12] += 1000
    assert name_of(dense(shuffled(rng, table))) is None


@pytest.mark.parametrize("as_vectors", [False, True])
def test_products_are_sorted_only_where_the_signs_allow(as_vectors):
    def make(*vectors):
        table = np.einsum("i,j,k->ijk", *vectors)
        return ThreeAP.from_vectors(*vectors) if as_vectors else ThreeAP(table), table

    a, b, d = np.array([[3, 0, 9, 4, 7], [2, 8, 5, 6, 1], [9, 4, 3, 11, 2]])
    check(*make(a, b, d), maximize=True)
    for vectors in [(-a, b, d), (-a, -b, -d), (a / 7, b, -d)]:
        assert name_of(make(*vectors)[0]) == "product"
        check(*make(*vectors))
    for vectors in [(a, b, d), (-a, -b, d), (a - 1, b, -d)]:
        assert name_of(make(*vectors)[0]) is None
    for vectors in [([1, 1, 4, 4, 4], [1, 6, 1, 6, 1], d), (a - 5, [9, 2, -3, 2, 2], d - 4)]:
        for order in itertools.permutations(vectors):
            assert name_of(make(*order)[0]) == "product-few-values"
            check(*make(*order))


def test_a_product_of_four_vectors_is_maximized_by_sorting():
    table = np.einsum("i,j,k,l->ijkl", *np.random.default_rng(6).random((4, 4)))
    assert name_of(MAP(-table)) == "product"
    check(MAP(table), table, maximize=True)


def test_whatever_is_recognized_among_tiny_tables_is_solved():
    rng, seen = np.random.default_rng(7), set()
    for _ in range(400):
        shape = [(2, 2, 2), (3, 3, 3), (2, 2, 2, 2)][rng.integers(3)]
        table = rng.integers(-2, 3, shape) * (rng.random(shape) < rng.random() ** 2)
        if case := recognize(dense(table)):
            seen.add(case.name)
            check(dense(table), table)
    assert {"constant", "monge", "product", "product-few-values"} <= seen


def test_restrictions_rule_the_cases_out():
    table = summed(np.random.default_rng(8), 14, 3, []).astype(float)
    assert name_of(ThreeAP(table[:, :, 1:])) is None
    assert name_of(MAP(table, capacities={1: 2})) is None
    table[13, 13, 13] = np.inf
    assert name_of(ThreeAP(table)) is name_of(MAP(table)) is None


@pytest.mark.parametrize("name", ["two-assignments", "monge", "product"])
@pytest.mark.parametrize("scale", [1, 0.37])
def test_the_size_of_the_blocks_changes_nothing(name, scale, monkeypatch):
    rng = np.random.default_rng(9)
    table = {
        "two-assignments": summed(rng, 5, 3, [(0, 1), (1, 2)]),
        "monge": shuffled(rng, monge(rng, 5, 3)),
        "product": -np.einsum("i,j,k->ijk", *rng.integers(1, 99, (3, 5))),
    }[name] * scale
    changed = [table + 999 * (rng.permutation(125) == 0).reshape(5, 5, 5) for _ in range(20)]
    names = [name_of(dense(x)) for x in changed]
    assert None in names
    for entries in (2, 12, 60):
        monkeypatch.setattr(blocks, "_ENTRIES", entries)
        assert name_of(dense(table)) == name
        check(dense(table), table)
        assert [name_of(dense(x)) for x in changed] == names


def test_a_check_that_runs_out_of_time_is_given_up(monkeypatch):
    problem = dense(summed(np.random.default_rng(10), 14, 3, [(0, 1), (1, 2)]))
    ticks = itertools.count()
    monkeypatch.setattr(deadline, "time", SimpleNamespace(perf_counter=lambda: 10 * next(ticks)))
    result = qr.solve(problem, time_limit=5, iterations=1)
    assert result.notes == ("there was no time to check whether this is a solvable case",)
    assert qr.solve(problem, iterations=1).optimal


@pytest.mark.parametrize("name", ["two-assignments", "monge", "product"])
def test_recognition_makes_no_copy_of_the_table(name):
    rng, n = np.random.default_rng(11), 100
    makers = {
        "two-assignments": lambda: summed(rng, n, 3, [(0, 1), (1, 2)]),
        "monge": lambda: monge(rng, n, 3),
        "product": lambda: -np.einsum("i,j,k->ijk", *rng.random((3, n))),
    }
    problem = dense(0.37 * makers[name]())
    tracemalloc.start()
    try:
        assert recognize(problem).name == name
        assert tracemalloc.get_traced_memory()[1] < 4 * n**3
    finally:
        tracemalloc.stop()
