"""Q3APs with c[x, y] = s·d[x]·d[y], whose cost is s times the square of a 3AP's."""

import math

import numpy as np

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import check_time
from q3ap_rs.structure.arithmetic import is_product
from q3ap_rs.structure.couplings import Couplings
from q3ap_rs.structure.products import stay_in_range


def _magnitudes(squares: Array) -> tuple[float, Array] | None:
    """The scale s and the values |d| with squares = s·d², if there are such."""
    if squares.min() < 0 < squares.max() or not squares.any():
        return None
    sign = -1 if squares.min() < 0 else 1
    if squares.dtype.kind == "f":
        return sign, np.sqrt(sign * squares)
    scale = sign * int(np.gcd.reduce(squares, axis=None))
    roots = np.rint(np.sqrt(squares // scale)).astype(np.int64)
    return (scale, roots) if np.array_equal(scale * roots * roots, squares) else None


def root_of_entries(couplings: Couplings) -> tuple[float, Array] | None:
    """The scale s and the cube d."""
    side = math.isqrt(len(couplings.sample))
    sample: Array = couplings.sample.reshape((side,) * 6).astype(np.float64)
    sample = sample.transpose(0, 2, 4, 1, 3, 5).reshape(side**3, side**3)
    sample = sample / (np.abs(sample).max() or 1)
    if not np.allclose(sample * sample[0, 0], sample[:, :1] * sample[:1], rtol=1e-9, atol=1e-300):
        return None
    found = _magnitudes(couplings.diagonal)
    if found is None:
        return None
    scale, root = found[0], found[1] * _signs(couplings, *found)
    for tail, head, slab in couplings.slabs():
        ends = couplings.spread(root, tail, 0), couplings.spread(root, head, 1)
        if not is_product(slab, [np.asarray(scale), *ends]):
            return None
    return scale, root


def _signs(couplings: Couplings, scale: float, magnitudes: Array) -> Array:
    """Spreads a sign from one triple to those that share no index with it, and so on."""
    signs = np.zeros(magnitudes.shape, dtype=np.int64)
    queue: list[Array] = []
    while len(unknown := np.argwhere((signs == 0) & (magnitudes != 0))):
        check_time()
        if not queue:
            signs[tuple(unknown[0])] = 1
            queue.append(unknown[0])
            continue
        x = queue.pop()
        reached = unknown[(unknown != x).all(axis=1)]
        opposed = (couplings.entries(x.tolist(), list(reached.T)) < 0) != (scale < 0)
        signs[tuple(reached.T)] = np.where(opposed, -1, 1) * signs[tuple(x)]
        queue.extend(reached)
    return signs


def root_of_factors(couplings: Couplings) -> tuple[float, list[Array]] | None:
    """The scale s and three vectors whose product is d, for a single term and no linear one."""
    if len(couplings.factors[0]) != 1 or (couplings.linear is not None and couplings.linear.any()):
        return None
    scale: float = 1
    vectors = []
    for (factor,) in couplings.factors:
        found = _magnitudes(factor.diagonal())
        if found is None:
            return None
        vector = found[1] * np.sign(factor[found[1].argmax()]) * (1 if found[0] > 0 else -1)
        if not is_product(factor, [np.asarray(found[0]), vector[:, None], vector]):
            return None
        scale *= found[0]
        vectors.append(vector)
    return (scale, vectors) if stay_in_range([vector * vector for vector in vectors]) else None
