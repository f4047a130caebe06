"""Constellations, and the bound against formulas that share no code with it."""

import csv
import itertools
import math

import numpy as np
import pytest
from scipy.special import erfc
from scipy.stats import ncx2

from q3ap_rs import InputError, harq
from q3ap_rs.harq import _spectrum


def random_mappings(link, seed=0):
    random = np.random.default_rng(seed)
    return np.array([random.permutation(len(link.points)) for _ in range(link.transmissions)])


def hamming(size):
    return np.array([[(a ^ b).bit_count() for b in range(size)] for a in range(size)])


def union(link, mappings, pair_error):
    """Sum `pair_error` of z[transmission, label, label] over all pairs."""
    sent, size = link.points[mappings], len(link.points)
    snr = 10 ** (np.array(link.snr_db[: len(mappings)]) / 10)
    z = np.abs(sent[:, :, None] - sent[:, None, :]) ** 2 * snr[:, None, None] / 4
    return (hamming(size) * pair_error(z)).sum() / (size * math.log2(size))


@pytest.mark.parametrize("name", harq.CONSTELLATIONS)
def test_constellations_have_unit_energy_and_neighbors_differ_in_few_bits(name):
    points = harq.Link(name, snr_db=0).points
    assert name.startswith(str(len(points)))
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    assert abs(points.mean()) < 1e-12
    gaps = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    nearest = gaps < gaps.min(axis=1, keepdims=True) + 1e-9
    bits = ((hamming(len(points)) * nearest).sum(axis=1) / nearest.sum(axis=1)).mean()
    assert bits <= {"32qam": 7 / 6 + 1e-9, "128qam": 1.066, "32apsk": 1.25}.get(name, 1)


@pytest.mark.parametrize(("name", "side", "corner"), [("32qam", 6, 1), ("128qam", 12, 2)])
def test_a_cross_is_a_square_without_its_corners(name, side, corner):
    points = harq.Link(name, snr_db=0).points
    odd = range(1 - side, side, 2)
    expected = {(i, q) for i in odd for q in odd if min(abs(i), abs(q)) < side - 2 * corner}
    scaled = points / np.abs(points.real).min()
    assert {(round(point.real), round(point.imag)) for point in scaled} == expected


@pytest.mark.parametrize("name", ["4psk", "16apsk", "64qam"])
@pytest.mark.parametrize("snr_db", [-25, 0, 10, 22, (12, 3, -4)])
def test_the_awgn_bound_is_the_sum_of_erfc(name, snr_db):
    link = harq.Link(name, snr_db=snr_db)
    for mappings in (random_mappings(link), link.repetition, random_mappings(link)[:1]):
        expected = union(link, mappings, lambda z: erfc(np.sqrt(z.sum(axis=0))) / 2)
        assert link.ber_bound(mappings) == pytest.approx(expected, rel=2e-7, abs=0)


@pytest.mark.parametrize("transmissions", [2, 3, 7])
@pytest.mark.parametrize("snr_db", [-10, 8, 40])
def test_the_rayleigh_bound_of_repetition_is_the_closed_form(transmissions, snr_db):
    def equal_branches(z):
        mu = np.sqrt(z[0] / (1 + z[0]))
        terms = (
            math.comb(transmissions - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(transmissions)
        )
        return ((1 - mu) / 2) ** transmissions * sum(terms)

    link = harq.Link("16qam", channel="rayleigh", snr_db=snr_db, transmissions=transmissions)
    expected = union(link, link.repetition, equal_branches)
    assert link.ber_bound(link.repetition) == pytest.approx(expected, rel=2e-7, abs=0)


def test_the_rician_bound_is_the_average_over_the_noncentral_chi_square():
    k_factor = 4.0
    link = harq.Link("4psk", channel="rician", k_factor=k_factor, snr_db=6, transmissions=2)
    power = ncx2(4, 4 * k_factor, scale=1 / (2 + 2 * k_factor))
    faded = np.vectorize(lambda z: power.expect(lambda gain: erfc(math.sqrt(z * gain)) / 2))
    z = 10**0.6 / 2
    expected = faded(z) + faded(2 * z)
    assert link.ber_bound(link.repetition) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
@pytest.mark.parametrize("snr_db", [(0, 0), (14, 9, 5), (10, 10, 10, 10)])
def test_the_q3ap_costs_what_the_bound_is(channel, snr_db):
    link = harq.Link("16qam", channel=channel, snr_db=snr_db)
    mappings = random_mappings(link)
    problem = link.problem(mappings[:-2] if len(mappings) > 2 else None)
    assert problem.cost(mappings[-2:]) == pytest.approx(link.ber_bound(mappings), rel=1e-6, abs=0)


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_a_fitted_rule_keeps_its_tolerance_with_few_terms(channel):
    link = harq.Link("128qam", channel=channel, snr_db=16)
    mappings = random_mappings(link)
    rule = link._bound.spectrum(mappings).sampled().fitted_rule(5e-7)
    flow, first, second = link._bound.factors(mappings, (1, 2), rule)
    p, q = (np.ix_(row, row) for row in mappings[1:])
    cost = (flow * first[:, *p] * second[:, *q]).sum()
    assert len(rule.nodes) <= 7
    assert cost == pytest.approx(link.ber_bound(mappings), rel=1e-6, abs=0)


def test_repetition_agrees_with_the_reference(public_data):
    rows = list(csv.DictReader((public_data / "harq_reference.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        levels = [float(row["snr_db"])] * int(row["transmissions"])
        link = harq.Link(row["constellation"], channel=row["channel"], snr_db=levels)
        assert link.ber_bound(link.repetition) == pytest.approx(float(row["repeat_ber_bound"]))


@pytest.mark.parametrize(
    ("constellation", "options", "message"),
    [
        ("17qam", {}, "unknown constellation '17qam'"),
        ([1, 2, 3], {}, "power of two"),
        ([1, 2, 3, 1], {}, "points 0 and 3 are the same"),
        ([1, 2, np.nan, 4], {}, "point 2 is not finite"),
        (np.ones((4, 3)), {}, "shape"),
        ("qpsk", {"channel": "rician"}, "needs its K factor"),
        ("qpsk", {"channel": "rician", "k_factor": -3}, "at least 0"),
        ("qpsk", {"k_factor": 3}, "belongs to the rician"),
        ("qpsk", {"channel": "raleigh"}, "did you mean 'rayleigh'"),
        ("qpsk", {"transmissions": 0}, "at least 1"),
        ("qpsk", {"snr_db": [1, 2], "transmissions": 3}, "one for each of 3"),
        ("qpsk", {"snr_db": math.nan}, "expected an SNR from"),
    ],
)
def test_a_bad_link_is_refused(constellation, options, message):
    with pytest.raises(InputError, match=message):
        harq.Link(constellation, **{"snr_db": 8} | options)


@pytest.mark.parametrize(
    "mappings", [[0, 1, 2, 3], [[0, 1, 2, 2]], [[0, 1, 2, 3.5]], [[0], [1, 2]]]
)
def test_bad_mappings_are_refused(mappings):
    with pytest.raises(InputError, match="mappings"):
        harq.Link("qpsk", snr_db=8).ber_bound(mappings)


@pytest.mark.filterwarnings("ignore::q3ap_rs.harq.LooseBoundWarning")
@pytest.mark.filterwarnings("ignore:the first transmission got worse")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("k_factor", [0, 3, 1e4, None])
@pytest.mark.parametrize("snr_db", [-30, 0, 15, 40, 80])
def test_the_fast_bounds_equal_the_plain_ones(k_factor, snr_db, monkeypatch):
    monkeypatch.setattr(_spectrum, "_BLOCK", 1024)
    channel = "awgn" if k_factor is None else "rician"
    link = harq.Link("32qam", channel=channel, k_factor=k_factor, snr_db=snr_db, transmissions=16)
    mappings = random_mappings(link)
    design = harq.design(link, init=mappings, iterations=0)
    for rows, bounds in (
        (mappings, design.ber_bounds),
        (link.repetition, design.repeat_ber_bounds),
    ):
        expected = [link.ber_bound(rows[: sent + 1]) for sent in range(16)]
        assert bounds == pytest.approx(expected, rel=1e-6, abs=0)
    spectrum = link._bound.spectrum(mappings)
    z = spectrum.z / 0.3
    logs = (
        -z
        if k_factor is None
        else -np.log1p(z / (1 + k_factor)) - k_factor * z / (1 + k_factor + z)
    )
    np.testing.assert_allclose(
        spectrum._log_integrands(0.3), spectrum.log_weights + logs.sum(axis=0)
    )
    reached = link._bound.spectrum(link.repetition).shifted(design.gain_db).log_bound()
    assert reached == pytest.approx(spectrum.log_bound(), rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
@pytest.mark.parametrize("snr_db", [-30, 10, 80])
def test_the_shift_to_a_bound_is_found_from_afar(channel, snr_db):
    link = harq.Link("16qam", channel=channel, snr_db=snr_db)
    spectrum = link._bound.spectrum(random_mappings(link))
    for goal_db, precision in itertools.product((-20, 3, 25, 60), (1e-6, 0.1)):
        goal = spectrum.shifted(goal_db - snr_db).log_bound()
        assert spectrum.shift_to(goal, precision) == pytest.approx(goal_db - snr_db, abs=precision)
