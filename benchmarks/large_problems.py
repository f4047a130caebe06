"""Random problems of every kind and storage, at sizes where each pass over the data takes long."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import q3ap_rs as qr
from q3ap_rs import harq
from q3ap_rs.base.arrays import Array
from q3ap_rs.problems.cell_list import CellList
from q3ap_rs.problems.listed import three_ap_of


@dataclass(frozen=True)
class Case:
    """A problem, and how it is solved."""

    title: str
    build: Callable[[], qr.Problem]
    # By then most methods are set up and searching.
    seconds: float = 1.5
    # The methods to try beside `auto`, or None for all.
    others: tuple[str, ...] | None = ()
    options: Mapping[str, Any] = field(default_factory=dict)


def _floats(*shape: int) -> Array:
    return np.random.default_rng(shape).random(shape)


def _integers(*shape: int) -> Array:
    return np.random.default_rng(shape).integers(1, 100, shape, np.int32)


def _graph(n: int, degree: int, seed: int) -> Any:
    """Return a sparse matrix whose diagonal is stored, so that it has a perfect matching."""
    random, rows = np.random.default_rng(seed), np.repeat(np.arange(n), degree)
    columns = random.integers(0, n, len(rows))
    columns[::degree] = np.arange(n)
    return sparse.csr_array((random.integers(1, 1000, len(rows)), (rows, columns)), (n, n))


def _graphs(n: int) -> qr.QAP:
    return qr.QAP(_graph(n, 5, 1), _graph(n, 5, 2))


def _with_constants(n: int) -> qr.QAP:
    """Return a QAP in which every solution pays a huge distance."""
    flow, distance = _floats(2, n, n)
    return qr.QAP(flow, np.where(distance < 0.01, 1e12, distance))


def _squared_3ap(n: int) -> qr.Q3AP:
    costs = _integers(n, n, n)
    return qr.Q3AP.from_dense(np.multiply.outer(costs, costs))


def _of_matrices(n: int) -> qr.ThreeAP:
    return qr.ThreeAP.from_matrices(*_floats(3, n, n))


def _listed_3ap(n: int) -> qr.ThreeAP:
    cells = np.random.default_rng(n).integers(0, n, (20 * n, 3))
    cells[:n] = np.arange(n)[:, None]
    cells = np.unique(cells, axis=0)
    return three_ap_of(CellList((n, n, n), cells, _floats(len(cells))), unmatched="fewest")


def _rules(indices: int) -> dict[str, Any]:
    """Return the options that make a solve restate its problem."""
    fixed = [(item, *[item + 1] * (indices - 1)) for item in range(10)]
    return {"maximize": True, "fixed": fixed, "forbidden": [(20,) * indices, (21,) * indices]}


_ALL, _BEAM, _MOST = None, ("beam",), {"maximize": True}
CASES = (
    Case("QAP, n = 10,000", lambda: qr.QAP(*_floats(2, 10_000, 10_000)), 18, ("tabu",)),
    Case("QAP, n = 10,000, pins", lambda: qr.QAP(*_integers(2, 10_000, 10_000)), 3, (), _rules(2)),
    Case("QAP, n = 3,000", lambda: qr.QAP(*_integers(2, 3000, 3000)), 1.5, _ALL),
    Case("QAP, n = 2,000, huge constants", lambda: _with_constants(2000)),
    Case("Lawler's QAP, n = 90", lambda: qr.QAP.from_dense(_integers(*[90] * 4)), 1.5, _ALL),
    Case("Sparse QAP, n = 100,000, pins", lambda: _graphs(100_000), 2, _BEAM, _rules(2)),
    Case("Sparse QAP, n = 1,000,000", lambda: _graphs(1_000_000), 10, _BEAM, _MOST),
    Case("Q3AP, n = 4,096", lambda: qr.Q3AP(*_floats(3, 4096, 4096)), 4, _ALL),
    Case("Q3AP, n = 4,096, 4 products", lambda: qr.Q3AP(*_floats(3, 4, 4096, 4096)), 3),
    Case("Q3AP, n = 256, 32 products", lambda: qr.Q3AP(*_floats(3, 32, 256, 256)), 1.5, _ALL),
    Case("Q3AP, n = 256, pins", lambda: qr.Q3AP(*_integers(3, 256, 256)), 2, ("tabu",), _rules(3)),
    Case("Dense Q3AP, n = 22", lambda: qr.Q3AP.from_dense(_integers(*[22] * 6)), 2, _ALL),
    Case("Squared 3AP, n = 22", lambda: _squared_3ap(22), 1, ("approximation",)),
    Case("3AP, n = 400", lambda: qr.ThreeAP(_floats(400, 400, 400)), 2, _ALL),
    Case("3AP, n = 400, pins", lambda: qr.ThreeAP(_floats(400, 400, 400)), 2, (), _rules(3)),
    Case("3AP of matrices, n = 3,000", lambda: _of_matrices(3000), 1.5, _ALL),
    Case("Sparse 3AP, n = 50,000, fewest out", lambda: _listed_3ap(50_000), 3, ("exact",)),
    Case("MAP, 4 indices, n = 90", lambda: qr.MAP(_floats(90, 90, 90, 90)), 1.5, _ALL),
    Case("Planar 3AP, n = 300", lambda: qr.Planar3AP(_floats(300, 300, 300)), 1.5, _ALL),
    Case("3TSP, n = 400", lambda: qr.ThreeTSP(_floats(400, 400, 400)), 1.5, _ALL),
    Case("LAP, n = 10,000", lambda: qr.LAP(np.outer(*_floats(2, 10_000)))),
    Case("LAP, n = 3,000, best", lambda: qr.LAP(_floats(3000, 3000)), 2, (), {"best": 10_000}),
    Case("LAP, n = 5,000, capacities", lambda: qr.LAP(_floats(5000, 2500), capacities=2), 2),
    Case("Sparse LAP, n = 1,000,000", lambda: qr.LAP(_graph(1_000_000, 10, 1)), 3),
    Case("Sparse LAP, n = 5,000, best", lambda: qr.LAP(_graph(5000, 10, 1)), 2, (), {"best": 9000}),
)
LINKS = (
    partial(harq.Link, "1024qam", snr_db=22),
    partial(harq.Link, "1024qam", snr_db=14, channel="rician", k_factor=3, transmissions=16),
    partial(harq.Link, "1024qam", code_rate=0.75, channel="rayleigh", transmissions=4),
    partial(harq.Link, "1024qam", code_rate=0.75, transmissions=16, combining="llr"),
)
