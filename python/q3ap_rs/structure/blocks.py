"""Reading a large array a block at a time, so that temporaries stay small and the clock is seen."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import check_time

Block = tuple[slice, ...]

# A few temporaries of this many entries fit in the cache.
_ENTRIES = 2**15


def examining() -> np.errstate:
    """Let an overflow fail its test, without warning."""
    return np.errstate(all="ignore")


def blocks(shape: Sequence[int]) -> Iterator[Block]:
    """Blocks that cover an array in order, each with a slice for every axis."""
    whole = [slice(0, side) for side in shape]
    axis = next(a for a in range(len(shape)) if math.prod(shape[a + 1 :]) <= _ENTRIES)
    step = _ENTRIES // max(1, math.prod(shape[axis + 1 :]))
    for leading in np.ndindex(*shape[:axis]):
        for start in range(0, shape[axis], step):
            check_time()
            fixed = (slice(at, at + 1) for at in leading)
            yield (*fixed, slice(start, start + step), *whole[axis + 1 :])


def cut(array: Array, block: Block) -> Array:
    """The view of an array that broadcasts to a block."""
    slices = zip(block[len(block) - array.ndim :], array.shape, strict=True)
    return np.asarray(array[tuple(part if side > 1 else slice(None) for part, side in slices)])


def pieces(*arrays: Array) -> Iterator[Sequence[Array]]:
    """The views of arrays that broadcast together, block by block."""
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    if math.prod(shape) <= _ENTRIES:
        check_time()
        yield arrays
    else:
        yield from ([cut(array, block) for array in arrays] for block in blocks(shape))


def minima(table: Array, axes: Sequence[int], less: Sequence[Array] = ()) -> Array:
    """The least entry of `table - sum(less)` at each index of some axes. Others get length 1."""
    across = tuple(axis for axis in range(table.ndim) if axis not in axes)
    top = np.inf if table.dtype.kind == "f" else np.iinfo(table.dtype).max
    least = np.full([1 if a in across else side for a, side in enumerate(table.shape)], top)
    for known, piece, *others in pieces(least, table, *less):
        values = piece - sum(others) if others else piece
        np.minimum(known, values.min(axis=across, keepdims=True), out=known)
    return least


def where_least(table: Array, key: Callable[[Array], Array] = np.asarray) -> list[int]:
    """The indices of the first entry whose key is least."""
    found = []
    for block in blocks(table.shape):
        keys = key(table[block])
        at = np.unravel_index(keys.argmin(), keys.shape)
        found.append((keys[at], [part.start + int(x) for part, x in zip(block, at, strict=True)]))
    return min(found)[1]
