"""Run the suites, print their tables, and write them into the pages under docs/."""

import importlib
import os
import pkgutil
import signal
import time
from pathlib import Path

import click

import q3ap_rs as qr
from benchmarks import page, suites
from benchmarks.processes import ROOT
from benchmarks.suites import papers
from benchmarks.suites.other_build import VARIABLE
from q3ap_rs.base.atomic import check_writable

_SUITES = sorted(module.name for module in pkgutil.iter_modules(suites.__path__))
_PARTS = [f"papers.{module.name}" for module in pkgutil.iter_modules(papers.__path__)]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(_SUITES + _PARTS))
@click.option(
    "--data",
    envvar="Q3AP_DATA",
    show_envvar=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    required=True,
    help="The folder of public instances; see docs/performance.md.",
)
@click.option(
    "--page",
    "path",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A copy of docs/performance.md, or for papers of docs/papers.md, to write to instead.",
)
def main(names: tuple[str, ...], data: Path, path: Path | None) -> None:
    """Run the named suites, or all but papers and those that end in _long.

    A name such as papers.ants runs one part of that suite. Keep the machine quiet.
    """
    # A background job ignores Ctrl-C, which some suites send to time it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    has_other = bool(os.environ.get(VARIABLE))
    lacking = [name for name in _SUITES if name.startswith("other_") and not has_other]
    if needy := next((name for name in names if name in lacking), None):
        raise click.UsageError(f"{needy} needs {VARIABLE}, the Python of the other build")
    usual = [name for name in _SUITES if not name.endswith("_long") and name not in lacking]
    usual.remove("papers")
    parts = [part for name in names or usual for part in (_PARTS if name == "papers" else [name])]
    pages = {name: path or _page_of(name) for name in parts}
    try:
        for written in pages.values():
            check_writable(written, (".md",))
        for name, written in pages.items():
            _run(name, data, written)
    except (OSError, page.PageError, qr.InputError) as error:
        raise click.ClickException(str(error)) from error


def _page_of(name: str) -> Path:
    return ROOT / "docs" / ("papers.md" if name in _PARTS else "performance.md")


def _run(name: str, data: Path, path: Path) -> None:
    """Print each table as it comes. Write them once the suite has ended, so that none is mixed."""
    suite = importlib.import_module(f"{suites.__name__}.{name}")
    began, measured_on, tables = time.perf_counter(), page.machine(), []
    click.echo(f"## {name}\n")
    for table in suite.tables(data):
        click.echo(f"{table.markdown()}\n")
        tables.append(table)
    page.write(path, name, tables, measured_on)
    click.echo(f"{time.perf_counter() - began:.0f} s, on {measured_on}\n")


main()
