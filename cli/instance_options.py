"""The INSTANCE argument, and the options that say how to read it."""

import functools
import os
from collections.abc import Callable
from typing import Any

import click

from q3ap_rs.cli.options import together
from q3ap_rs.formats import read
from q3ap_rs.formats.instances.content import KINDS
from q3ap_rs.formats.instances.places import METRICS
from q3ap_rs.formats.text.numerals import parse_number

_FILE = click.Path(allow_dash=True)


def _unmatched(text: str) -> object:
    """Return the number or numbers that the text holds, or else the text: a word or a path."""
    costs = [parse_number(part.strip()) for part in text.split(",")]
    if None not in costs:
        return costs if len(costs) > 1 else costs[0]
    if text != "fewest" and not os.path.exists(text):
        raise click.BadParameter(
            f"expected a cost, costs A,B,..., 'fewest' or a file, found {text!r}"
        )
    return text


_OPTIONS = {
    "problem": click.option(
        "--problem", type=click.Choice(KINDS), help="The kind, where the file allows several."
    ),
    "square": click.option(
        "--square",
        type=click.Choice(("first", "second")),
        default="first",
        show_default=True,
        help="The matrix to square when a QAPLIB file is read as a Q3AP.",
    ),
    "axes": click.option(
        "--axes", metavar="ORDER", help="A dense file's indices, slowest first.  [default: ijklmr]"
    ),
    "combine": click.option(
        "--combine",
        type=click.Choice(("sum", "two-shortest")),
        help="How the three matrices of a 3AP give a cost.  [default: sum]",
    ),
    "distance": click.option(
        "--distance",
        type=_FILE,
        metavar="PLACES",
        help="A file of distances, edges or coordinates, or line, grid:RxC or torus:RxC."
        " INSTANCE then holds the flows or a graph.",
    ),
    "directed": click.option(
        "--directed/--undirected",
        default=None,
        help="Whether a row of a list counts one way only.  [default: a flow does, an edge not]",
    ),
    "hops": click.option(
        "--hops", is_flag=True, help="Take the shortest paths in the network of --distance."
    ),
    "metric": click.option(
        "--metric", type=click.Choice(METRICS), help="The distance between places with coordinates."
    ),
    "capacities": click.option(
        "--capacities",
        type=_FILE,
        help="How many items each place or label takes: one number, or a table.",
    ),
    "unmatched": click.option(
        "--unmatched",
        metavar="COST",
        type=_unmatched,
        help="Let items stay out: at one cost, at costs A,B,... or those of a table, or 'fewest'.",
    ),
    "sheets": click.option(
        "--sheet",
        "sheets",
        metavar="NAME",
        multiple=True,
        help="The sheet of a workbook. Twice: the flows, then the distances.",
    ),
    "columns": click.option(
        "--columns",
        metavar="A,B,...",
        help="A table's columns of labels, then that of costs or flows.",
    ),
    "decimal": click.option(
        "--decimal",
        type=click.Choice(("point", "comma")),
        help="The decimal mark, where the numbers leave it in doubt.",
    ),
    "encoding": click.option(
        "--encoding", metavar="NAME", help="The code page of text that is not Unicode."
    ),
}


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options of `read`, and pass their values on as one dict, `reading`."""

    @together(*_OPTIONS.values())
    @functools.wraps(command)
    def gathered(**values: Any) -> None:
        reading = {name: values.pop(name) for name in _OPTIONS}
        command(reading=reading, **values)

    return gathered


def instance_argument(command: Callable[..., None]) -> Callable[..., None]:
    """Add INSTANCE and the options of `read`, and pass on `load`, which reads the problem."""

    @click.argument("instance", type=_FILE)
    @reading_options
    @functools.wraps(command)
    def bound(instance: str, reading: dict[str, Any], **values: Any) -> None:
        command(load=functools.partial(read, instance, **reading), **values)

    return bound
