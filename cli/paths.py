"""Keeping the files of one command apart, and getting ready to write them."""

from collections.abc import Iterable
from pathlib import Path

from q3ap_rs import InputError


def check_apart(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Refuse an output that would replace an input or another output."""
    read = {Path(path).resolve() for path in inputs if path is not None}
    written: set[Path] = set()
    for path in (Path(name) for name in outputs if name is not None):
        if path.resolve() in read:
            raise InputError(f"{path} is an input, and writing to it would destroy it")
        if path.resolve() in written:
            raise InputError(f"the outputs must be different files, but two are {path}")
        written.add(path.resolve())


def load_arrow(*, converting: bool) -> None:
    """Load what saving a table takes before a search, so that saving after Ctrl-C is quick.

    Arrow imports pandas when it first converts Python objects, which only some tables need.
    """
    import pyarrow as pa
    import pyarrow.json
    import pyarrow.parquet

    if converting:
        pa.array([0])
