"""Dense quadratic tables, read a block at a time so that they can stay memory-mapped."""

from collections.abc import Callable, Iterator

import numpy as np

from q3ap_rs.base.arrays import Array
from q3ap_rs.base.deadline import check_time
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.memory import check_memory

# The blocks that a sample is taken from.
_SAMPLED_BLOCKS = 4


def usable_blocks(table: Array) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Yield each index pair (i, j) and a copy of `table[i, j]` with the unusable entries zeroed.

    An entry is usable if its two cells are the same or differ in every index. The copy has the
    table's type in native byte order.
    """
    for i, j in np.ndindex(table.shape[:2]):
        check_time()
        yield (i, j), _usable_block(table, i, j)


def _usable_block(table: Array, i: int, j: int) -> Array:
    block = np.array(table[i, j], dtype=table.dtype.newbyteorder("="), order="C")
    if table.ndim == 4:
        own = block[i, j]
        block[i, :] = block[:, j] = 0
        block[i, j] = own
    else:
        k = np.arange(len(block))
        own = block[k, i, j, k]
        block[:, i] = block[:, :, j] = block[k, :, :, k] = 0
        block[k, i, j, k] = own
    return block


def sample(table: Array) -> Array:
    """Return a few of the blocks that `usable_blocks` yields, from all over a square table."""
    items = np.unique(np.linspace(0, len(table) - 1, _SAMPLED_BLOCKS, dtype=int)).tolist()
    return np.array([_usable_block(table, i, len(table) - 1 - i) for i in items])


def survey(table: Array) -> tuple[int | float, bool]:
    """Return the largest magnitude among the usable entries, and whether all are whole."""
    largest: int | float = 0
    whole = True
    for first, block in usable_blocks(table):
        low, high = block.min(), block.max()
        if block.dtype.kind != "f":
            largest = max(largest, -int(low), int(high))
            continue
        if not (np.isfinite(low) and np.isfinite(high)):
            rest = tuple(int(index) for index in np.argwhere(~np.isfinite(block))[0])
            raise InputError(
                f"the table holds {block[rest]} at {[*first, *rest]}, which a solution can use"
            )
        largest = max(largest, -float(low), float(high))
        whole = whole and largest <= 2**53 and bool((block == np.rint(block)).all())
    return largest, whole


def cleaned(table: Array, dtype: type, stop: Callable[[], bool] = bool) -> Array:
    """Return a copy in memory, of this type, with the unusable entries zeroed.

    The copy is left unfinished once `stop` returns true.
    """
    check_memory(table.size * np.dtype(dtype).itemsize, "a copy of the dense table")
    copy: Array = np.empty(table.shape, dtype)
    for first, block in usable_blocks(table):
        copy[first] = block
        if stop():
            break
    return copy
