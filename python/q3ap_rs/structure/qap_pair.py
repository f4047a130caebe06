"""Q3APs that are two independent QAPs.

If no term joins the two axes other than some hub, then the permutations from the hub to each of
them can be chosen apart.
"""

import math
from dataclasses import dataclass

import numpy as np

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import check_time
from q3ap_rs.problems.qap import QAP
from q3ap_rs.structure.arithmetic import (
    EPSILON,
    ROUNDING,
    balances,
    deviation,
    excess,
    outer_factors,
)
from q3ap_rs.structure.blocks import pieces
from q3ap_rs.structure.couplings import Couplings
from q3ap_rs.structure.pairwise import split
from q3ap_rs.structure.proofs import OWN_ERROR

# An entry's terms are rounded in the check, as a face loses its constant, and as it is factored.
_ROUNDINGS = 4 + 2 * ROUNDING / EPSILON
# Up to this n, the costs of single triples are spelled out even if no linear term is that large.
_LARGEST_CUBE = 200


@dataclass(frozen=True)
class Halves:
    """The QAPs from the hub to the other two axes, in their order."""

    hub: int
    qaps: list[QAP]
    # The absolute part of their misfit.
    error: float = 0


def _others(hub: int) -> list[int]:
    return [axis for axis in range(3) if axis != hub]


def _linear_halves(couplings: Couplings, hub: int) -> list[Array | None] | None:
    """The linear terms of the two QAPs, if the costs of single triples split as well."""
    halves = _diagonals_by_term(couplings, hub)
    if halves is None:
        if couplings.linear is None and couplings.n > _LARGEST_CUBE:
            return None
        pairs = [(min(hub, axis), max(hub, axis)) for axis in _others(hub)]
        if split(couplings.own_costs((slice(3),) * 3), pairs) is None:
            return None
        if (found := split(couplings.diagonal, pairs)) is None:
            return None
        halves = [matrix if pair[0] == hub else matrix.T for pair, matrix in found.items()]
    varied = (any((x != first).any() for x, first in pieces(h, h[:, :1])) for h in halves)
    return [half if matters else None for half, matters in zip(halves, varied, strict=True)]


def _diagonals_by_term(couplings: Couplings, hub: int) -> list[Array] | None:
    """Those linear terms, if each term of a sum of products has a constant diagonal off the hub."""
    if not couplings.factors or couplings.linear is not None:
        return None
    middle, *sides = (couplings.factors[a].diagonal(axis1=1, axis2=2) for a in (hub, *_others(hub)))
    even = [(side == side[:, :1]).all(axis=1) | ~middle.any(axis=1) for side in sides]
    if not (even[0] | even[1]).all():
        return None
    halves = []
    for side, idle, terms in ((*sides, even[1]), (*sides[::-1], ~even[1])):
        half: Array = np.zeros((couplings.n,) * 2, couplings.dtype)
        for row, column in zip(middle[terms] * idle[terms, :1], side[terms], strict=True):
            for target, first, second in pieces(half, row[:, None], column) if row.any() else ():
                target += first * second
        halves.append(half)
    return halves


def split_factors(couplings: Couplings) -> Halves | None:
    """The QAPs, if each term has a factor off the hub that is constant.

    Only the entries off the diagonals count: the diagonals make a linear term.
    """
    n, factors, flat = couplings.n, couplings.factors, couplings.flat
    for hub in range(3):
        a, b = _others(hub)
        if not (flat[a] | flat[b]).all() or (linear := _linear_halves(couplings, hub)) is None:
            continue
        qaps = []
        for axis, idle, terms, own in ((a, b, flat[b], linear[0]), (b, a, ~flat[b], linear[1])):
            stacks = [np.zeros((n, n), np.int8)] * 2
            if terms.any():
                flows = _hollow(factors[hub], terms, factors[idle][terms, 0, 1])
                stacks = [flows, _hollow(factors[axis], terms, np.ones(terms.sum(), int))]
            check_time()
            qaps.append(QAP(*stacks, linear=own))
        return Halves(hub, qaps)
    return None


def _hollow(stack: Array, terms: Array, scales: Array) -> Array:
    """Some matrices of a stack, each times its scale, with zeros on their diagonals."""
    scaled = np.empty((len(scales), *stack.shape[1:]), stack.dtype)
    for matrix, term, scale in zip(scaled, np.flatnonzero(terms), scales, strict=True):
        for target, piece in pieces(matrix, stack[term]):
            np.multiply(piece, scale, out=target)
        np.fill_diagonal(matrix, 0)
    return scaled


def split_entries(couplings: Couplings) -> Halves | None:
    """The QAPs, from a look at every entry."""
    for hub in range(3):
        x = np.moveaxis(couplings.sample, hub, 0)
        if not balances([x, x[:, :1, :1]], [x[:, :, :1], x[:, :1, :]]):
            continue
        if (linear := _linear_halves(couplings, hub)) and (found := _faces(couplings, hub)):
            qaps = [_qap(couplings, *half) for half in zip(found[0], linear, strict=True)]
            return Halves(hub, qaps, found[1])
    return None


def _faces(couplings: Couplings, hub: int) -> tuple[list[Array], float] | None:
    """For each other axis, the costs of the hub's pairs beside its pairs. Also their error."""
    columns: list[Array] = []
    rows, first, error = [], np.empty(0), 0.0
    for _, _, slab in couplings.slabs():
        x = slab.T if hub == 2 else slab
        first = first if columns else x
        corner, face = (x[:1, :1], x[:1]) if hub == 0 else (first[:, :1], first)
        error += deviation([x, corner], [x[:, :1], face], _ROUNDINGS, OWN_ERROR)
        if error == math.inf:
            return None
        columns.append(x[:, 0].copy())
        rows.append(x[0].copy())
    faces = [np.array(columns), np.array(rows)] if hub == 0 else [np.array(columns).T, first]
    return faces, error


def _qap(couplings: Couplings, face: Array, linear: Array | None) -> QAP:
    """The QAP of a face: flows and distances if it is their product, else Lawler's form."""
    # A term in the hub's pair alone is a constant, since every solution has each such pair once.
    face = excess([face], [face[:, :1]])
    vectors = outer_factors(face)
    if vectors is not None:
        return QAP(*map(couplings.matrix, vectors), linear=linear)
    tails, heads = couplings.pairs
    table = np.zeros((couplings.n,) * 4, face.dtype)
    table[tails[:, None], tails, heads[:, None], heads] = face
    return QAP.from_dense(table, linear=linear)
