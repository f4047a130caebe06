"""`q3ap-rs harq`."""

import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from q3ap_rs import harq
from q3ap_rs.base.atomic import check_writable
from q3ap_rs.base.checks import whole_number
from q3ap_rs.base.errors import InputError
from q3ap_rs.base.figures import check_plot_path
from q3ap_rs.cli import options
from q3ap_rs.cli.harq_report import comparison_seconds, is_rated, report
from q3ap_rs.cli.paths import check_apart, load_arrow
from q3ap_rs.cli.progress_line import progress_line
from q3ap_rs.cli.terminal import INTERRUPTED, print_json, say
from q3ap_rs.harq._checks import CHANNELS
from q3ap_rs.harq._designer import default_seconds
from q3ap_rs.harq._export import POINT_SUFFIXES, SUFFIXES
from q3ap_rs.harq._gmi import COMBININGS
from q3ap_rs.harq._link import SYMBOLS
from q3ap_rs.harq._square import BIT_ORDERS

_SIMULATED = {"simulation": "designed", "repeat_simulation": "repeated"}
_LINK = ("channel", "k_factor", "snr_db", "transmissions", "code_rate", "combining", "bit_order")


def _numbers(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> list[float] | None:
    try:
        return [float(level) for text in texts for level in text.split(",")] or None
    except ValueError:
        raise click.BadParameter(
            f"expected a number, or one a transmission as in 8,6,6; found {','.join(texts)!r}"
        ) from None


@click.command("harq")
@click.option(
    "--constellation",
    required=True,
    metavar="NAME|FILE",
    help=f"{', '.join(harq.CONSTELLATIONS)}, or a file with I and Q of each point.",
)
@click.option(
    "--channel",
    type=click.Choice(CHANNELS, case_sensitive=False),
    default="awgn",
    show_default=True,
    help="Fading is independent between transmissions.",
)
@click.option(
    "--k-factor",
    type=float,
    metavar="K",
    help="For rician: direct over scattered power, not in dB.",
)
@click.option(
    "--code-rate",
    metavar="R",
    help="The channel code's rate, as 0.75 or 3/4. Designs for the least SNR at which it decodes.",
)
@click.option(
    "--combining",
    type=click.Choice(COMBININGS, case_sensitive=False),
    default="joint",
    show_default=True,
    help="With --code-rate: the receiver demaps the copies jointly, or adds their bit LLRs.",
)
@click.option(
    "--weights",
    multiple=True,
    metavar="W[,W...]",
    callback=_numbers,
    help="With --code-rate: how much each retransmission's SNR counts.  [default: equal]",
)
@click.option(
    "--snr-db",
    multiple=True,
    metavar="DB[,DB...]",
    callback=_numbers,
    help="Es/N0 of one transmission, or of each. Needed without --code-rate.",
)
@click.option(
    "--transmissions",
    type=int,
    metavar="N",
    help="How often a symbol is sent. 1 designs a labeling.  "
    "[default: as in --snr-db or --init, else 3]",
)
@click.option(
    "--keep-first", is_flag=True, help="Keep the first mapping Gray with two transmissions too."
)
@click.option(
    "--init",
    type=click.Path(),
    metavar="FILE",
    help="Start from these mappings. With --iterations 0, only rate them.",
)
@click.option(
    "--bit-order",
    type=click.Choice(BIT_ORDERS, case_sensitive=False),
    default="native",
    show_default=True,
    help="Of square QAM's labels, in all that is read and written. 3gpp interleaves I and Q bits.",
)
@options.together(
    options.time_limit, options.iterations, options.seed, options.threads, options.device
)
@click.option(
    "--simulate", is_flag=True, help="Measure the uncoded error rates by Monte Carlo too."
)
@click.option(
    "--symbols",
    type=int,
    metavar="N",
    help=f"Simulate at most N symbols.  [default: {SYMBOLS:,}]",
)
@click.option(
    "--out",
    type=click.Path(),
    multiple=True,
    metavar="FILE",
    help="Write the mapping table (.csv, .parquet, .arrow, .json), or the points by label "
    "(.npy, .mat, .h). May be repeated.",
)
@click.option(
    "--plot",
    type=click.Path(),
    metavar="FILE",
    help="Draw the mappings and the GMI or the error rate against SNR (.png, .svg).",
)
@options.as_json
def command(
    *,
    simulate: bool,
    symbols: int | None,
    out: tuple[str, ...],
    plot: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Design symbol mappings for Hybrid-ARQ retransmissions.

    Chooses the point that each label is sent as in each transmission, so that a receiver that
    combines them decodes at the least SNR (with --code-rate), or makes the fewest uncoded bit
    errors (with --snr-db alone). Ctrl-C keeps the best so far.
    """
    check_apart((*dict.fromkeys(out), plot), [settings["constellation"]])
    link = _link(settings)
    _check_outputs(out, plot)
    if symbols is not None:
        simulate, symbols = True, whole_number(symbols, "symbols", 1)
    if simulate and not link.snr_db:
        raise InputError("--simulate measures uncoded error rates at one SNR, so it needs --snr-db")
    if settings["time_limit"] is None and settings["iterations"] is None:
        seconds = default_seconds(link, settings["device"])
        say(f"Time limit: {seconds:g} s (set it with --time-limit).")
    if kept := 0.0 if as_json else comparison_seconds(link, settings["time_limit"]):
        settings["time_limit"] -= kept
    with progress_line() as draw:
        design = harq.design(link, callback=draw, **settings)
    if not design.interrupted:
        # No time limit applies to a simulation, and so none to what follows it.
        design = replace(design, _due=math.inf if simulate else design._due + kept)

    simulations: dict[str, harq.Simulation] = {}
    try:
        for path in out:
            design.write(path)
        if simulate and not design.interrupted:
            for name, mappings in zip(_SIMULATED, (design.mappings, link.repetition), strict=True):
                simulations[name] = link.simulate(
                    mappings,
                    symbols=symbols or SYMBOLS,
                    seed=design.seed,
                    threads=settings["threads"],
                )
    finally:
        with design._within_limits():
            if as_json:
                measured = {name: asdict(run) for name, run in simulations.items()}
                print_json(design.to_dict() | dict.fromkeys(_SIMULATED) | measured)
            else:
                named = {_SIMULATED[name]: run for name, run in simulations.items()}
                report(design, named, show_mappings=not out, threads=settings["threads"])
            if not is_rated(design):
                say(
                    "Note: there was no time to rate the mappings in full, so figures are missing"
                    " or only estimated. --init FILE --iterations 0 rates saved mappings."
                )
    if design.interrupted:
        raise click.exceptions.Exit(INTERRUPTED)
    if plot is not None:
        design.plot(plot, threads=settings["threads"])


def _link(settings: dict[str, Any]) -> harq.Link:
    """Take the link's options out of the settings, and replace the path in `init` by mappings."""
    given = {name: settings.pop(name) for name in _LINK}
    link = harq.Link(constellation := settings.pop("constellation"), **given)
    if (path := settings["init"]) is not None:
        from q3ap_rs.harq._files import read_mappings

        rows = read_mappings(path, link.points, link.bit_order)
        if given["transmissions"] is None and len(given["snr_db"] or ()) <= 1:
            given["transmissions"] = len(rows)
            link = harq.Link(constellation, **given)
        settings["init"] = link._checked(rows, path, count=link.transmissions)
    return link


def _check_outputs(out: tuple[str, ...], plot: str | None) -> None:
    for path in out:
        check_writable(path, SUFFIXES)
    if any(Path(path).suffix.lower() not in POINT_SUFFIXES for path in out):
        load_arrow(converting=True)
    if plot is not None:
        check_plot_path(plot)
