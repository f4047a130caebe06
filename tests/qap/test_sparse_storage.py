"""Sparse matrices and graphs give what dense arrays give, in memory for their entries alone."""

import pickle
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import q3ap_rs as qr
from q3ap_rs.problems.avoiding import avoiding
from q3ap_rs.problems.constraints import constrain
from q3ap_rs.problems.sparse import SparseMatrix, is_symmetric

pytestmark = pytest.mark.filterwarnings("error")


def drawn(rng, *shape):
    return rng.integers(-3, 4, shape) * (rng.random(shape) < rng.random())


def test_each_operation_equals_its_dense_twin():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(1, 7, 2)
        a, b, c = drawn(rng, n, m), drawn(rng, n, m), drawn(rng, m, n)
        A, B, C = map(SparseMatrix.of, (a, b, c))
        rows, columns = rng.integers([[n], [m]], size=(2, rng.integers(1, 9)))
        repeated = np.zeros((n, m), int)
        np.add.at(repeated, (rows, columns), a[rows, columns])
        for found, expected in (
            (A + B, a + b),
            (A @ C, a @ c),
            (-A.T, -a.T),
            (A.part(rows, columns), a[np.ix_(rows, columns)]),
            (A.padded(7), np.pad(a, [(0, 7 - n), (0, 7 - m)])),
            (SparseMatrix.from_entries((n, m), rows, columns, A[rows, columns]), repeated),
        ):
            canonical = sparse.csr_array(expected)
            assert np.array_equal(found.toarray(), expected)
            for part in ("indptr", "indices", "data"):
                assert np.array_equal(getattr(found, part), getattr(canonical, part))
        assert is_symmetric(A @ C) == is_symmetric(a @ c)


def test_banned_cells_are_avoided_exactly_when_they_can_be():
    outcomes = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        banned = rng.random((12, 12)) < rng.uniform(0.5, 0.85)
        allowed = sparse.csgraph.maximum_bipartite_matching(sparse.csr_array(~banned))
        outcomes.append((allowed >= 0).all())
        if outcomes[-1]:
            (p,) = avoiding(SparseMatrix.of(banned))
            assert sorted(p) == list(range(12))
            assert not banned[range(12), p].any()
        else:
            with pytest.raises(qr.InfeasibleError):
                avoiding(SparseMatrix.of(banned))
    assert 0.2 < np.mean(outcomes) < 0.9


FLOW = np.array([[0, 3, 0], [1, 0, 0], [0, 5, 2]])
# The entry [0, 1] twice, a stored zero, and no order.
UNTIDY = sparse.coo_array(([2, 5, 1, 0, 2, 1], ([2, 2, 0, 0, 0, 1], [2, 1, 1, 2, 1, 0])))


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("dtype", [np.int8, np.uint64, np.float32])
def test_the_hash_is_the_released_one_in_every_storage(layout, dtype):
    given = UNTIDY.astype(dtype).asformat(layout)
    assert qr.QAP(given, given.T, linear=given).content_hash == "220e40cd24326396180878d4c2bfeb0b"
    assert (
        qr.Q3AP([given, FLOW], [given] * 2, [FLOW / 2, given]).content_hash
        == "c30b9cf778d031c896a23dfa7456e670"
    )


def test_the_dense_attributes_remain_but_are_not_pickled():
    given = UNTIDY.tocsr()
    problem = qr.QAP(given, sparse.coo_array(FLOW[None]), linear=given)
    given.data[:] = 9
    size = len(pickle.dumps(problem))
    assert np.array_equal(problem.factors, [[FLOW], [FLOW]])
    assert np.array_equal(problem.linear, FLOW)
    assert not problem.factors[0].flags.writeable
    assert len(pickle.dumps(problem)) == size


def test_text_files_hold_sparse_matrices_and_public_values_are_found(examples, tmp_path):
    dense = qr.read(examples / "nug8.dat")
    problem = qr.QAP(*(sparse.csr_array(stack[0]) for stack in dense.factors))
    qr.write(problem, tmp_path / "copy.dat")
    assert qr.read(tmp_path / "copy.dat").content_hash == dense.content_hash
    factors = qr.read(examples / "nug8.dat", problem="q3ap").factors
    q3ap = qr.Q3AP(*(sparse.csr_array(stack[0]) for stack in factors))
    assert qr.solve(q3ap, target=134, threads=1).cost == 134
    assert qr.info(problem)["best_known"] == qr.info(dense)["best_known"]


def test_a_q3ap_says_when_it_has_no_room_to_look_for_a_solvable_case(monkeypatch):
    def refuse(problem):
        raise qr.InputError("no room")

    monkeypatch.setattr("q3ap_rs.engine.preparation.recognize", refuse)
    result = qr.solve(qr.Q3AP(UNTIDY, FLOW, FLOW), threads=1)
    assert result.notes[0].endswith("solvable case: no room")


def shuffled_graph(n):
    rng = np.random.default_rng(0)
    half = sparse.coo_array((np.ones(n, int), rng.integers(n, size=(2, n))), shape=(n, n))
    graph, p = (half + half.T).tocsr(), rng.permutation(n)
    return graph[p][:, p], graph, p


def test_a_large_problem_takes_memory_for_its_entries(tmp_path):
    n = 30_000
    flows, distances, p = shuffled_graph(n)
    best = int((distances.data**2).sum())
    pins = [(item, int(p[item])) for item in range(0, n, 10)]
    bans = [(item, item) for item in range(1, n, 10) if p[item] != item]
    tracemalloc.start()
    try:
        qr.write(qr.QAP(flows, distances), tmp_path / "large.npz")
        problem = pickle.loads(pickle.dumps(qr.read(tmp_path / "large.npz")))
        assert problem.cost(p) == best
        assert qr.info(problem)["stored_entries"] == 2 * flows.nnz
        reduction = problem._reduce(constrain(problem, True, pins, bans))
        rows = reduction.project([p.tolist()])
        assert reduction.offset - reduction.problem.cost(rows) == best
        assert reduction.restore(rows) == [p.tolist()]
        # A few items, given densely, among many places, and the other way round.
        for shape in ((FLOW, distances), (flows, FLOW)):
            assert qr.QAP(*shape)._reduce(constrain(problem, True, None, None)).problem.n == n
        assert tracemalloc.get_traced_memory()[1] < 1000 * n
    finally:
        tracemalloc.stop()
    for call in (
        lambda: qr.solve(problem, "tabu", time_limit=0),
        lambda: qr.bound(problem, "gilmore-lawler"),
    ):
        with pytest.raises(qr.InputError, match="dense matrices, which can have n up to 10000"):
            call()


def test_a_large_problem_has_one_hash_for_either_storage():
    _, distances, _ = shuffled_graph(10_001)
    hashes = [qr.QAP(flows, distances).content_hash for flows in (FLOW, UNTIDY, FLOW.T)]
    assert hashes[0] == hashes[1] != hashes[2]


def test_huge_constants_of_a_large_problem_are_lowered():
    flows, distances, _ = shuffled_graph(2000)
    flows.data[::100] = 10**12
    problem = qr.QAP(flows, distances)
    reduction = problem._reduce(constrain(problem, False, None, None))
    (((lowered, _),), _), known = reduction.problem._costs.operands(), reduction.feasible
    assert problem.cost(known) == reduction.problem.cost(known) < lowered.data.max() < 1000


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_graph_is_its_adjacency_matrix(kind):
    graph = kind([("b", "a"), ("a", "b"), ("a", "b"), ("c", "c")])
    graph.add_edge("c", (0, 1), weight=2.5)
    graph.add_node("alone")
    problem = qr.QAP(graph, nx.path_graph(5))
    assert problem.labels == (("b", "a", "c", "(0, 1)", "alone"), ("0", "1", "2", "3", "4"))
    assert np.array_equal(problem.factors[0][0], nx.to_numpy_array(graph))


def test_numbered_nodes_keep_their_numbers_and_layers_share_nodes():
    problem = qr.QAP([nx.Graph([(2, 0)]), nx.Graph([(1, 2)])], [nx.empty_graph(3)] * 2)
    assert problem.labels[0] == ("0", "1", "2")
    assert np.argwhere(problem.factors[0]).tolist() == [[0, 0, 2], [0, 2, 0], [1, 1, 2], [1, 2, 1]]


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        (nx.Graph([(0, 1, {"weight": "far"})]), "weights of F must hold real numbers"),
        (nx.Graph([(0, 1, {"weight": [1, 2]})]), "must be one number"),
        (nx.Graph([(0, 1, {"weight": np.nan})]), r"F holds nan at \[0, 1\]"),
        (nx.MultiGraph([(0, 1, {"weight": 2**62})] * 2), "overflow"),
        (nx.Graph([(1, "1")]), "different labels"),
        (nx.Graph(), "must be n×n"),
        ([nx.path_graph(3), FLOW], "mixes graphs with matrices"),
        ([UNTIDY, sparse.eye_array(2)], "one shape"),
        (UNTIDY * 1j, "complex"),
        (sparse.coo_array((10**7, 10**7)), "up to 1000000"),
    ],
)
def test_what_is_refused(flows, message):
    with pytest.raises(qr.InputError, match=message):
        qr.QAP(flows, FLOW)


@pytest.mark.parametrize(
    "damage",
    [
        {"F.shape": [3]},
        {"F.shape": [2, 2]},
        {"F.shape": [10**15, 10**15]},
        {"F.shape": [10**15, 3, 3], "F.indices": np.zeros((3, 4), int)},
        {"F.shape": [1, 3, 3], "F.indices": np.ones((3, 4), int)},
        {"F.indices": np.full((2, 4), -1)},
        {"F.indices": np.zeros((2, 4))},
        {"F.values": [1, 2]},
        {"F.values": ["a"] * 4},
    ],
)
def test_a_damaged_sparse_matrix_in_a_file_is_refused(damage, tmp_path):
    qr.write(qr.QAP(UNTIDY, FLOW), tmp_path / "good.npz")
    with np.load(tmp_path / "good.npz") as arrays:
        np.savez(tmp_path / "bad.npz", **{**arrays, **damage})
    with pytest.raises(qr.InputError, match=r"bad\.npz: F: "):
        qr.read(tmp_path / "bad.npz")
