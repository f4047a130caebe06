"""Turning what users pass into arrays of numbers."""

import math
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from q3ap_rs.base.deadline import check_time
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.memory import check_memory

Array = NDArray[Any]
Names = list[str] | None

# A block of this many entries stays in the processor's cache between passes.
_BLOCK = 1 << 16


def as_array(
    values: object, what: str, check_shape: Callable[[tuple[int, ...]], object] | None = None
) -> Array:
    """Return `values` as an array of integers or floats, without a copy where it is one.

    It may also be nested lists, a sparse matrix, or a pandas, Polars or Arrow table. `check_shape`
    raises for a shape that will not do, and sees that of a sparse matrix before it is made dense.
    """
    if check_shape is not None and (shape := sparse_shape(values)) is not None:
        check_shape(shape)
    array = with_names(values, what)[0]
    if check_shape is not None:
        check_shape(array.shape)
    return array


def sparse_shape(values: Any) -> tuple[int, ...] | None:
    """Return the shape of a sparse matrix, or None for anything else."""
    return tuple(map(int, values.shape)) if hasattr(values, "toarray") else None


def side_of(values: Any) -> int:
    """Return the side of a square matrix, or of a stack of them, without converting anything.

    For other input the number means nothing.
    """
    if hasattr(values, "columns"):
        return int(values.shape[0]) if hasattr(values, "shape") else 0
    if isinstance(values, list | tuple):
        # A stack has three levels, and a list may hold itself.
        for _ in range(2):
            if (
                len(values)
                and isinstance(values[0], list | tuple | np.ndarray)
                and np.iterable(values[0])
            ):
                values = values[0]
        return len(values)
    shape = sparse_shape(values) or (values.shape if isinstance(values, np.ndarray) else ())
    return shape[-1] if len(shape) > 1 else 0


def as_numbers(values: object, what: str, *, allow_infinity: bool = False) -> Array:
    """Return a read-only, contiguous copy in int64 if all values are whole, else in float64."""
    array = as_array(values, what)
    check_memory(16 * array.size, f"{what}, of shape {array.shape},")
    if array.dtype.kind == "f":
        bad = np.isnan(array) if allow_infinity else ~np.isfinite(array)
        if array.dtype.itemsize > 8:
            bad |= np.isfinite(array) & (np.abs(array) > np.finfo(np.float64).max)
        if bad.any():
            where = tuple(int(index) for index in np.argwhere(bad)[0])
            raise InputError(f"{what} holds {array[where]!s} at {list(where)}")
        array = array.astype(np.float64, copy=False)
    elif array.size and int(array.max()) >= 2**63:
        raise InputError(f"{what} holds {array.max()}, which overflows 64-bit integers")
    whole = array.dtype.kind != "f" or is_whole(array)
    copy = np.array(array, dtype=np.int64 if whole else np.float64, order="C")
    copy.flags.writeable = False
    return copy


def is_whole(array: Array) -> bool:
    """Say whether all entries are integers that a 64-bit float holds exactly."""
    rows = array[0] if array.ndim > 1 and len(array) == 1 else np.atleast_1d(array)
    blocks = (rows[block] for block in row_blocks(rows))
    return all((np.abs(b) <= 2**53).all() and (b == np.rint(b)).all() for b in blocks)


def largest_magnitude(array: Array) -> float:
    """Return the largest magnitude of an entry, with no copy of the array."""
    if array.size <= _BLOCK:
        return max(-float(array.min(initial=0)), float(array.max(initial=0)))
    # A block is still in the cache for its second pass.
    parts = map(array.__getitem__, row_blocks(array)) if array[0].size <= _BLOCK else array
    return float(np.max([largest_magnitude(part) for part in parts]))


def distinct(numbers: Array) -> Array:
    """Do what `np.unique` does. Where that hashes integers, it takes fifty times as long."""
    ordered = np.sort(numbers, axis=None)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def among(numbers: Array, others: Array) -> Array:
    """Do what `np.isin` does, without its call of `np.unique`."""
    ordered = np.sort(others, axis=None)
    if not ordered.size:
        return np.zeros(numbers.shape, bool)
    return np.asarray(ordered.take(np.searchsorted(ordered, numbers), mode="clip") == numbers)


def row_blocks(array: Array, least: int = 1) -> Iterator[slice]:
    """Cut the first axis into blocks of at least `least` rows, so that temporaries stay small."""
    step = max(_BLOCK // max(math.prod(array.shape[1:]), 1), least)
    for start in range(0, len(array), step):
        check_time()
        yield slice(start, start + step)


def with_names(values: Any, what: str) -> tuple[Array, Names, Names]:
    """Return `as_array`, and the names of the rows and columns if it is a table that has them.

    Rows are named by a pandas index, or by the table's one column of text.
    """
    if (shape := sparse_shape(values)) is not None:
        check_memory(8 * math.prod(shape), f"{what}, of shape {shape},")
        values = values.toarray()
    if isinstance(values, np.ndarray) or not hasattr(values, "columns"):
        return _numeric(values, what), None, None
    headers = list(values.column_names if _is_arrow(values) else values.columns)
    is_pandas = hasattr(values, "iloc")
    columns = [
        np.asarray(values.iloc[:, i] if is_pandas else values[i if _is_arrow(values) else name])
        for i, name in enumerate(headers)
    ]
    rows = list(values.index) if is_pandas else None
    texts = [i for i, column in enumerate(columns) if all(isinstance(x, str) for x in column)]
    if "__index_level_0__" in headers:
        texts = [headers.index("__index_level_0__")]
    if len(texts) == 1 < len(columns):
        rows = columns.pop(texts[0]).tolist()
        del headers[texts[0]]
    if not columns:
        raise InputError(f"{what} is a table without columns")
    parts = [
        _numeric(column, f"the column {name!r} of {what}")
        for name, column in zip(headers, columns, strict=True)
    ]
    if len({part.shape for part in parts}) > 1:
        raise InputError(f"{what} must be a rectangular array of numbers")
    if all(part.dtype.kind != "f" for part in parts):
        # NumPy would join signed and unsigned 64-bit columns as floats.
        parts = [as_numbers(part, what) for part in parts]
    return np.stack(parts, axis=1), _names(rows), _names(headers)


def by_label(values: Any, labels: Sequence[str] | None) -> Any:
    """Make a mapping of a pandas Series whose index has some of these labels."""
    is_series = hasattr(values, "iloc") and not hasattr(values, "columns")
    names = _names(list(values.index)) if is_series else None
    if not names or set(names).isdisjoint(labels or ()):
        return values
    if len(set(names)) < len(names):
        raise InputError(f"the index of a series repeats {max(names, key=names.count)!r}")
    return dict(zip(names, values.tolist(), strict=True))


def in_order_of(values: Any, labels: Sequence[Sequence[str]] | None, what: str) -> Any:
    """Sort the rows and the columns of a table that names them with these labels."""
    if labels is None or len(labels) != 2 or not hasattr(values, "columns"):
        return values
    array, *sides = with_names(values, what)
    for axis, (names, wanted) in enumerate(zip(sides, labels, strict=True)):
        position = {name: at for at, name in enumerate(names or ())}
        if names and sorted(names) == sorted(wanted):
            array = array.take([position[name] for name in wanted], axis)
    return array


def named_square(values: object, what: str) -> tuple[Array, Names]:
    """Return a matrix whose rows and columns stand for the same things, and their names if any.

    Columns in another order than the rows are matched to them by name.
    """
    array, rows, columns = with_names(values, what)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not (rows or columns):
        return array, None
    numbers = [str(number) for number in range(len(array))]
    position = {name: index for index, name in enumerate(columns or numbers)}
    if sorted(rows or numbers) == sorted(position):
        return array[:, [position[name] for name in rows or numbers]], rows
    shared = set(rows or ()) & set(columns or ())
    if rows and shared and (missing := [name for name in rows if name not in shared]):
        raise InputError(f"the row {missing[0]!r} of {what} has no column of that name")
    return array, rows or columns


def _is_arrow(table: object) -> bool:
    return hasattr(table, "num_columns")


def _names(given: list[object] | None) -> Names:
    """Return names, unless they are the ones that a library makes up."""
    names = [str(name) for name in given or ()]
    made_up = (str, "column_{}".format, "f{}".format)
    if any(names == [spell(index) for index in range(len(names))] for spell in made_up):
        return None
    return names


def _numeric(values: object, what: str) -> Array:
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise InputError(f"{what} has masked entries; fill them with numbers")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and array.ndim == 1 and any(map(np.ndim, array[:1])):
            return _numeric([_numeric(row, what) for row in array], what)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be a rectangular array of numbers: {error}") from error
    # NumPy makes floats of lists of integers that neither int64 nor uint64 holds.
    listed_floats = isinstance(values, list | tuple) and array.dtype.kind == "f"
    if array.dtype.kind == "O" or (listed_floats and (np.abs(array, dtype=float) >= 2**63).any()):
        return _from_objects(np.asarray(values, dtype=object), what)
    if array.dtype.kind not in "biuf":
        found = "text" if array.dtype.kind in "SUT" else array.dtype
        raise InputError(f"{what} must hold real numbers, not {found}")
    return array


def _from_objects(objects: Array, what: str) -> Array:
    items = objects.ravel().tolist()
    for kind in set(map(type, items)):
        if not issubclass(kind, Real | Decimal | np.bool_):
            index = [type(item) for item in items].index(kind)
            where = [int(axis) for axis in np.unravel_index(index, objects.shape)]
            found = f"{items[index]!r:.40}{f' at {where}' if where else ''}"
            raise InputError(f"{what} must hold real numbers, not {found}")
    whole = all(
        isinstance(item, Integral | np.bool_)
        or (isinstance(item, Decimal) and item.is_finite() and item == item.to_integral_value())
        for item in items
    )
    try:
        numbers = np.array(list(map(int if whole else float, items)), np.int64 if whole else float)
    except (OverflowError, ValueError):
        kind_name = "integers" if whole else "floats"
        raise InputError(f"{what} holds a number that overflows 64-bit {kind_name}") from None
    return numbers.reshape(objects.shape)
