"""What `q3ap-rs harq` prints for people to read."""

import textwrap
from collections.abc import Mapping
from contextlib import suppress

import click
import numpy as np

from q3ap_rs import harq
from q3ap_rs.base.deadline import unless_late
from q3ap_rs.cli.terminal import page_width, print_facts, print_table
from q3ap_rs.harq._design import LOOSE_ABOVE, UNCODED_FIELDS

_Required = Mapping[str, tuple[float, ...] | None]

_SCHEMES = {"design": "designed", "repeat": "repeated", "rearranged": "rearranged"}
# A smaller loss is within the error of the ratings.
_NOTABLE_DB = 0.03
# About what the comparison of receivers takes for each transmission, and for each point and pair
# of transmissions. It is left out if that is more than this share of the time limit.
_STAGE_SECONDS, _POINT_SECONDS, _COMPARISON_SHARE = 0.05, 2.5e-4, 0.25


def report(
    design: harq.Design,
    simulations: Mapping[str, harq.Simulation],
    *,
    show_mappings: bool,
    threads: int | None,
) -> None:
    """Print the coded figures if the link has a code rate, and the uncoded if it has an SNR.

    Those that `check_time` gives up are left out.
    """
    link = design.link
    facts: dict[str, object] = {
        "link": link,
        "search": f"{design.seconds:.2f} s, seed {design.seed}",
    }
    required = {} if link.code_rate is None else design._required_in_time()[0]
    if required.get("design") and required["repeat"]:
        print_facts(facts | {"gain": _coded_gain(design, required)})
        _print_required(link, required)
        with suppress(TimeoutError):
            _compare_receivers(design, threads)
        facts = {}
    if link.snr_db and (uncoded := unless_late(lambda: _uncoded_facts(design, simulations))):
        click.echo("" if facts else "\n", nl=False)
        print_facts(facts | uncoded)
        with suppress(TimeoutError):
            _print_bounds(design)
    elif facts:
        print_facts(facts)
    if show_mappings:
        click.echo("\nThe point of each label, in order (--out gives I and Q):")
        rows = enumerate(design.mappings.tolist(), start=1)
        print_facts({f"transmission {sent}": " ".join(map(str, row)) for sent, row in rows})


def comparison_seconds(link: harq.Link, time_limit: float | None) -> float:
    """Return the part of a time limit that is kept for the report's comparison of receivers."""
    count = link.transmissions
    if time_limit is None or link.code_rate is None or not _has_other_receiver(link):
        return 0.0
    seconds = count * (_STAGE_SECONDS + _POINT_SECONDS * len(link.points) * count)
    return seconds if seconds <= _COMPARISON_SHARE * time_limit else 0.0


def _has_other_receiver(link: harq.Link) -> bool:
    return link.combining == "joint" and link.transmissions > 1


def is_rated(design: harq.Design) -> bool:
    """Say whether all figures of a design are at hand, or can be before `check_time` raises."""
    if design.link.code_rate is not None and not design._required_in_time()[1]:
        return False
    figures = (getattr(design, name) for name in UNCODED_FIELDS if design.link.snr_db)
    return unless_late(lambda: list(figures)) is not None


def _coded_gain(design: harq.Design, required: _Required) -> str:
    last = {name: levels[-1] for name, levels in required.items() if levels}
    rivals = {"rearranged": "the rearrangement", "repeat": design.link._plain_scheme}
    gains = [
        f"{last[key] - last['design']:.2f} dB over {rivals[key]}" for key in rivals if key in last
    ]
    return f"{' and '.join(gains)}, after transmission {design.link.transmissions}"


def _print_required(link: harq.Link, required: _Required) -> None:
    columns = {_SCHEMES[key]: levels for key, levels in required.items() if levels}
    if link.transmissions == 1:
        columns = {"designed": columns["designed"], "given": columns["repeated"]}
    click.echo("\nRequired SNR (Es/N0 of one transmission, in dB):")
    _print_columns(columns, ".2f")


def _compare_receivers(design: harq.Design, threads: int | None) -> None:
    link = design.link
    if not _has_other_receiver(link) or design.interrupted:
        return
    rival, rows = "the rearrangement", link.rearrangement
    if rows is None:
        rival, rows = "repetition", link.repetition
    own, theirs = (
        np.array(link.required_snr_db(mappings, combining="llr", threads=threads))[1:]
        for mappings in (design.mappings, rows)
    )
    loss = own - link.required_snr_db(design.mappings)[1:]
    verdict = "loses to" if (own - theirs).max() > _NOTABLE_DB else "does not lose to"
    _note(
        "\nThese figures are for a receiver that demaps all copies jointly. One that adds the bit "
        f"LLRs of each copy needs {_levels(own)} after the retransmissions, which is up to "
        f"{max(loss.max(), 0):.2f} dB more. There this design {verdict} {rival}, which needs "
        f"{_levels(theirs)}. --combining llr designs for such a receiver."
    )


def _uncoded_facts(
    design: harq.Design, simulations: Mapping[str, harq.Simulation]
) -> dict[str, object]:
    bounds = f"{design.ber_bound:.4e} designed, {design.repeat_ber_bound:.4e} repeated"
    gains = f"{design.gain_db:.2f} dB over {design.link._plain_scheme}"
    if design.rearranged_ber_bounds is not None:
        bounds += f", {design.rearranged_ber_bounds[-1]:.4e} rearranged"
        gains += f", {design.gain_over_rearranged_db:.2f} dB over the rearrangement"
    simulated = {f"BER {name}": f"simulated {run}" for name, run in simulations.items()}
    name = "gain" if design.link.code_rate is None else "uncoded gain"
    return {"BER bound": bounds, name: gains, **simulated}


def _print_bounds(design: harq.Design) -> None:
    columns = {"bound, designed": design.ber_bounds, "bound, repeated": design.repeat_ber_bounds}
    if design.rearranged_ber_bounds is not None:
        columns["bound, rearranged"] = design.rearranged_ber_bounds
    click.echo()
    _print_columns(columns, ".4e")
    if max(design.ber_bounds[0], design.repeat_ber_bounds[0]) > LOOSE_ABOVE:
        click.echo(f"Bounds above {LOOSE_ABOVE} can be far above the true error rate.")
    if design.link.code_rate is None:
        _note(
            "The gain is uncoded. With a channel code it is smaller, and can be a loss. "
            "--code-rate designs for a coded link."
        )


def _print_columns(columns: Mapping[str, tuple[float, ...]], style: str) -> None:
    rows = enumerate(zip(*columns.values(), strict=True), start=1)
    print_table(
        ["after transmission", *columns],
        [[sent, *(format(value, style) for value in row)] for sent, row in rows],
    )


def _levels(levels: np.ndarray) -> str:
    return f"{', '.join(f'{level:.2f}' for level in levels)} dB"


def _note(text: str) -> None:
    click.echo(textwrap.fill(text, page_width(), break_on_hyphens=False, replace_whitespace=False))
