import itertools

import numpy as np
import pytest

import q3ap_rs as qr
from q3ap_rs import _core

SEARCHES = [("auto", {}), ("anneal", {})] + [
    ("ils-tabu", {"neighborhood": name, "tabu_iterations": 50})
    for name in ("basic", "paired", "quartic")
]


def instance(n, seed, scale=1, rank=2):
    """Asymmetric factors with diagonals and negative entries, their table, and a linear term."""
    rng = np.random.default_rng(seed)
    factors = rng.integers(-9, 10, (3, rank, n, n)) * scale
    table = np.einsum("til,tjm,tkr->ijklmr", *factors)
    return factors, table, rng.integers(-99, 100, (n, n, n)) * scale


def all_costs(table, linear):
    n = len(linear)
    orders = np.array(list(itertools.permutations(range(n))))
    p, q = np.repeat(orders, len(orders), axis=0), np.tile(orders, (len(orders), 1))
    costs = sum(linear[i, p[:, i], q[:, i]] for i in range(n))
    for i, l in np.ndindex(n, n):
        costs = costs + table[i, p[:, i], q[:, i], l, p[:, l], q[:, l]]
    return costs, p, q


def both_storages(factors, table, linear):
    return qr.Q3AP(*factors, linear=linear), qr.Q3AP.from_dense(table, linear=linear)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("scale", [1, 20_011, 0.37])
def test_optima_equal_enumeration(n, scale):
    factors, table, linear = instance(n, n, scale)
    costs, *_ = all_costs(table, linear)
    for problem in both_storages(factors, table, linear):
        for (method, parameters), maximize in itertools.product(SEARCHES, (False, True)):
            budget = 200_000 if method == "anneal" else 5000
            best = (costs.max() if maximize else costs.min()).item()
            result = qr.solve(
                problem,
                method,
                parameters=parameters,
                iterations=budget,
                target=best,
                threads=1,
                maximize=maximize,
            )
            assert result.cost == (best if isinstance(best, int) else pytest.approx(best))
            assert type(result.cost) is type(best)


@pytest.mark.parametrize("method", ["auto", "exact", "ils-tabu"])
@pytest.mark.parametrize("maximize", [False, True])
def test_pinned_and_forbidden_cells_equal_enumeration(method, maximize):
    factors, table, linear = instance(5, 11)
    costs, p, q = all_costs(table, linear)
    allowed = (p[:, 3] == 0) & (q[:, 3] == 2)
    signed = np.where(allowed, -costs if maximize else costs, 10**9)
    favorite = signed.argmin()
    banned = [(i, p[favorite, i], q[favorite, i]) for i in (0, 4)]
    for i, j, k in banned:
        allowed &= (p[:, i] != j) | (q[:, i] != k)
    for problem in both_storages(factors, table, linear):
        result = qr.solve(
            problem,
            method,
            parameters={"tabu_iterations": 200} if method == "ils-tabu" else {},
            iterations=20_000,
            fixed={3: (0, 2)},
            forbidden=banned,
            maximize=maximize,
        )
        assert result.cost == (costs[allowed].max() if maximize else costs[allowed].min())


def test_entries_that_no_solution_uses_have_no_effect(tmp_path):
    _, table, _ = instance(4, 5)
    i, j, k, l, m, r = np.indices(table.shape)
    usable = ((i == l) == (j == m)) & ((i == l) == (k == r))
    junk = np.random.default_rng(0).choice([np.inf, -np.inf, np.nan, 1e300, 0.5], table.shape)
    np.save(tmp_path / "junk.npy", np.where(usable, table, junk))
    clean, dirty = qr.Q3AP.from_dense(table), qr.read(tmp_path / "junk.npy")
    assert not dirty.table.flags.owndata
    assert dirty.content_hash == clean.content_hash
    for maximize in (False, True):
        first, second = (
            qr.solve(x, "tabu", iterations=50, maximize=maximize) for x in (clean, dirty)
        )
        assert (first.cost, first.assignment) == (second.cost, second.assignment)


@pytest.mark.parametrize("neighborhood", ["basic", "paired", "quartic"])
def test_every_kernel_and_storage_makes_the_same_moves(monkeypatch, neighborhood):
    problems, walks = both_storages(*instance(9, 3)), []
    for kernel, problem in itertools.product(_core.kernels(), problems):
        monkeypatch.setenv("Q3AP_KERNEL", kernel)
        assert _core.kernel() == kernel
        result = qr.solve(
            problem, "tabu", parameters={"neighborhood": neighborhood}, iterations=400
        )
        walks.append((result.assignment, sorted(set(result.trace()["best_cost"].to_pylist()))))
    assert all(walk == walks[0] for walk in walks)


def test_an_unknown_kernel_is_refused(monkeypatch):
    monkeypatch.setenv("Q3AP_KERNEL", "sse9")
    with pytest.raises(qr.InputError, match=r"sse9.*portable"):
        qr.solve(qr.generate("q3ap", 5), iterations=1)


def test_costs_beyond_the_digits_of_a_float_stay_exact():
    factors = np.random.default_rng(1).integers(200_000, 400_000, (3, 6, 6))
    result = qr.solve(qr.Q3AP(*factors), "tabu", iterations=100)
    (f, d, e), (p, q) = factors.tolist(), result.assignment
    exact = sum(f[i][l] * d[p[i]][p[l]] * e[q[i]][q[l]] for i, l in np.ndindex(6, 6))
    assert result.cost == exact > 2**53
    assert result.to_arrow()["exact_cost"].to_pylist() == [exact]


ONES = np.ones((3, 3), dtype=int)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: qr.Q3AP(ONES * 10**7, ONES * 10**7, ONES * 10**7), "overflow"),
        (lambda: qr.Q3AP.from_dense(np.full((3,) * 6, 2**61)), "overflow"),
        (lambda: qr.Q3AP(ONES * 1e200, ONES * 1e200, ONES), "overflow"),
        (lambda: qr.Q3AP(ONES, ONES, np.ones((4, 4))), "sides"),
        (lambda: qr.Q3AP(ONES, ONES[:2], ONES), "D must be n×n"),
        (lambda: qr.Q3AP(ONES, [ONES, ONES], ONES), "terms"),
        (lambda: qr.Q3AP(ONES, ONES, ONES * np.nan), "E holds nan"),
        (lambda: qr.Q3AP(ONES, ONES, ONES, linear=ONES), "linear must have shape"),
        (lambda: qr.Q3AP.from_dense(np.ones((3,) * 5)), "6 axes"),
        (lambda: qr.Q3AP.from_dense(np.full((2,) * 6, np.inf)), "inf at"),
        (lambda: qr.Q3AP(ONES, ONES, ONES).cost([[0, 1, 1], [0, 1, 2]]), "p is not a permutation"),
        (lambda: qr.Q3AP(ONES, ONES, ONES).cost([[0, 1, 2], [1, 2, 3]]), "q is not a permutation"),
        (lambda: qr.Q3AP(ONES, ONES, ONES).cost([0, 1, 2]), "2 rows of 3"),
        (lambda: qr.solve(qr.generate("q3ap", 257), "tabu"), "neighborhood=paired"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(qr.InputError, match=message):
        make()


def mean_cost(problem, iterations):
    runs = (qr.solve(problem, iterations=iterations, threads=1, seed=seed) for seed in range(6))
    return np.mean([result.cost for result in runs])


def test_auto_turns_to_tabu_search_on_a_random_problem():
    assert mean_cost(qr.generate("q3ap", 30), 60_000) < 57_750


def test_auto_goes_on_cooling_where_sparse_distances_freeze_as_early():
    rng = np.random.default_rng(1)
    halves = rng.integers(1, 20, (40, 40)), *(rng.random((2, 40, 40)) < 0.05).astype(int)
    flow, first, second = (np.triu(half, 1) + np.triu(half, 1).T for half in halves)
    assert mean_cost(qr.Q3AP(flow, -first, second), 40_000) < -1150


@pytest.mark.parametrize("threads", [1, 3])
def test_a_run_that_is_long_for_its_size_keeps_its_limit_and_repeats(threads):
    places = np.indices((3, 4)).reshape(2, -1)
    grid = np.abs(places[:, :, None] - places[:, None]).sum(axis=0)
    flow = np.triu(np.random.default_rng(3).choice([0, 0, 1, 2, 5], (12, 12)), 1)
    problem = qr.Q3AP(grid**2, flow + flow.T, flow + flow.T)
    first, second = (qr.solve(problem, iterations=60_001, threads=threads) for _ in range(2))
    assert (first.assignment, first.iterations) == (second.assignment, 60_001)


def test_auto_samples_the_narrow_basins_that_coolings_pass_by(public_data):
    problem = qr.read(public_data / "qaplib/nug22.dat", problem="q3ap", square="first")
    assert mean_cost(problem, 200_000) < 8250


@pytest.mark.parametrize(
    ("file", "square", "cost"),
    [
        ("qaplib/nug12.dat", "first", 580),
        ("qap-more/nug13.dat", "first", 1912),
        ("qaplib/nug15.dat", "first", 2230),
        ("qaplib/nug18.dat", "second", 17836),
    ],
)
def test_auto_reaches_the_published_values(public_data, file, square, cost):
    problem = qr.read(public_data / file, problem="q3ap", square=square)
    assert qr.solve(problem, target=cost, time_limit=120).cost == cost
