"""`q3ap-rs solve`."""

import statistics
from collections.abc import Callable
from typing import Any

import click

import q3ap_rs as qr
from q3ap_rs.cli import options
from q3ap_rs.cli.cell_options import check_cells, split_cells
from q3ap_rs.cli.instance_options import instance_argument
from q3ap_rs.cli.progress_line import progress_line
from q3ap_rs.cli.solve_outputs import Outputs
from q3ap_rs.cli.terminal import (
    INTERRUPTED,
    fixed_point,
    print_facts,
    print_json,
    print_table,
    say,
    shown,
)
from q3ap_rs.problems.sparse import SparseMatrix


@click.command("solve")
@instance_argument
@options.maximize
@click.option(
    "--method",
    default="auto",
    show_default=True,
    metavar="NAME",
    shell_complete=options.method_names,
    help="See 'q3ap-rs methods'.",
)
@options.parameters
@click.option("--init", type=click.Path(), metavar="SOLUTION", help="Start from this solution.")
@click.option(
    "--fix",
    "fixed",
    multiple=True,
    metavar="ITEM=PLACE",
    callback=check_cells,
    help="Pin an item by label or 0-based index; I=J,K with three indices. Can be repeated.",
)
@click.option(
    "--forbid",
    "forbidden",
    multiple=True,
    metavar="ITEM=PLACE",
    callback=check_cells,
    help="Forbid a cell, written as for --fix.",
)
@options.together(options.time_limit, options.iterations, options.target)
@click.option("--runs", type=int, default=1, metavar="N", help="Independent runs, one thread each.")
@click.option(
    "--best", type=int, metavar="K", help="List the K best assignments of a lap, a row each."
)
@options.together(options.seed, options.threads, options.device, options.cluster)
@click.option(
    "--out",
    type=click.Path(),
    metavar="FILE",
    help="Write the result table (.parquet, .arrow, .csv, .json) or a QAPLIB solution (.sln).",
)
@click.option(
    "--answer",
    type=click.Path(),
    metavar="FILE",
    help="Write the best assignment as a table or, with each row's cost, a workbook (.xlsx); or"
    " draw a layout (.png, .svg).",
)
@click.option(
    "--trace", type=click.Path(), metavar="FILE", help="Write the table of cost over time."
)
@click.option("--plot", type=click.Path(), metavar="FILE", help="Plot cost over time (.png, .svg).")
@options.as_json
def command(
    load: Callable[[], qr.Problem], init: str | None, as_json: bool, **settings: Any
) -> None:
    """Search for the best assignment.

    INSTANCE is a file, - for standard input, or qaplib:NAME. Ctrl-C keeps the best so far.
    """
    outputs = Outputs(*(settings.pop(name) for name in ("out", "trace", "answer", "plot")))
    given = click.get_current_context().params
    outputs.check(given[name] for name in ("instance", "distance", "capacities"))
    problem = load()
    outputs.check_problem(problem)
    settings |= {name: split_cells(settings[name], problem) for name in ("fixed", "forbidden")}
    if given["distance"] and not settings["maximize"] and _has_edges_for_distances(problem):
        say(
            "Warning: places without an edge between them are 0 apart; add --maximize to match "
            "two graphs, or --hops for the shortest paths"
        )
    if as_json or outputs.out is not None:
        # Like reading, this is done before the clock starts, so that no output waits for it.
        _ = problem.content_hash
    start = None if init is None else qr.read_solution(init, problem)
    announce = settings["time_limit"] is None and settings["iterations"] is None

    with progress_line() as draw:

        def watch(progress: qr.Progress) -> None:
            nonlocal announce
            if announce:
                say(f"Time limit: {progress.time_limit:g} s a run (set it with --time-limit).")
                announce = False
            draw(progress)
            outputs.checkpoint(progress)

        result = qr.solve(problem, init=start, callback=watch, **settings)
    try:
        outputs.write(problem, result)
    finally:
        _report(problem, result, as_json, ranked=settings["best"] is not None)
    if result.interrupted:
        raise click.exceptions.Exit(INTERRUPTED)
    if any(run.stop_reason == "device_lost" for run in result.runs):
        raise qr.DeviceError("the GPU was lost; the result is the best found until then")


def _has_edges_for_distances(problem: qr.Problem) -> bool:
    """Tell whether the distances are a graph, whose edges a least cost would only avoid."""
    if not isinstance(problem, qr.QAP):
        return False
    distances, n = problem._stacks[1][0], problem.shape[1]
    return (
        isinstance(distances, SparseMatrix)
        and len(distances.data) < n * (n - 1)
        and bool((distances.data > 0).all())
    )


def _report(problem: qr.Problem, result: qr.Result, as_json: bool, *, ranked: bool) -> None:
    for note in result.notes:
        say(f"Note: {note}")
    if as_json:
        print_json(result.to_dict())
        return
    costs = [run.cost for run in result.runs]
    hits = f"{costs.count(result.cost)} at the best cost, mean {statistics.mean(costs):.8g}"
    threads = f"{result.threads} thread{'s' * (result.threads > 1)}"
    where = threads if result.device == "cpu" else result.device
    facts: dict[str, object] = {
        "instance": f"{result.instance or 'unnamed'} ({result.problem}, n = {result.n})",
        "method": f"{result.method}, seed {result.seed}, {where}",
        "cost": shown(result.cost) + " (optimal)" * result.optimal,
        "bound": None if result.optimal else result.bound,
        "best known": result.best_known,
        "gap": None if result.gap is None else f"{fixed_point(100 * result.gap)}%",
        "guarantee": result.guarantee and f"at most {result.guarantee:.4g} times the optimum",
        "runs": f"{len(costs)}, {hits}" if len(costs) > 1 and not ranked else None,
        "stopped": f"{result.stop_reason.replace('_', ' ')}, after {result.seconds:.3f} s"
        f" and {result.iterations:,} iterations; best found at {result.seconds_to_best:.3f} s",
    }
    if ranked:
        print_facts(facts)
        click.echo()
        rows = ([run.run + 1, run.cost, _in_one_line(run)] for run in result.runs)
        print_table(("rank", "cost", "assignment"), rows)
        return
    if result.labels is None:
        count = len(result.assignment)
        names = (
            [f"row {k}" for k in range(count)] if result.problem == "planar" or count > 3 else "pqr"
        )
        facts |= {
            name: " ".join(map(str, row))
            for name, row in zip(names, result.assignment, strict=False)
        }
    elif problem.labels is not None:
        idle = (
            name
            for name, place in zip(problem.labels[0], result.assignment[0], strict=False)
            if place < 0
        )
        facts["left out"] = ", ".join(idle) or None
    print_facts(facts)
    if result.labels is not None:
        click.echo()
        print_table(result._index_names, result.labels)


def _in_one_line(run: qr.RunResult) -> str:
    if run.labels is None:
        return " ".join(map(str, run.assignment[0]))
    return ", ".join("=".join(cell) for cell in run.labels)
