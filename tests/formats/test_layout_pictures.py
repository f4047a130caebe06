"""Pictures of layouts, checked through the text of their SVG."""

from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.sparse import csr_array

import q3ap_rs as qr
from q3ap_rs.formats.results.floor_plans import Flows

pytest.importorskip("matplotlib")
# An old matplotlib calls its parser by names that a new one deprecates.
pytestmark = pytest.mark.filterwarnings(
    "error", "ignore::DeprecationWarning:(matplotlib|pyparsing)"
)

FLOW = np.array([[0, 9, 1], [9, 0, -4], [1, -4, 0]])
CORNERS = [[0, 0], [5, 0], [0, 5], [5, 5]]
ITEMS = ["saw", "$a_$ <&>", "oven\x00"]


def plant(**details):
    labels = [ITEMS, ["A", "B", "C", "D"]]
    return qr.QAP(FLOW, 1 - np.eye(4), coordinates=CORNERS, labels=labels, **details)


def texts(problem, p, folder):
    """Where each text of a picture stands, as x + iy with y upward."""
    qr.draw_layout(problem, p, folder / "layout.svg")
    found = ElementTree.parse(folder / "layout.svg").iter("{http://www.w3.org/2000/svg}text")
    return {text.text: complex(float(text.get("x", 0)), -float(text.get("y", 0))) for text in found}


def test_items_stand_on_their_places(tmp_path):
    at = texts(plant(name="shop"), [3, 0, 1], tmp_path)
    assert {"shop: cost 12", "flow 9", "flow -4", "C"} <= at.keys()
    step = at["oven "] - at["$a_$ <&>"]
    assert step.real > 50
    assert at["saw"] - at["oven "] == pytest.approx(1j * step, abs=0.5)


def test_items_gather_around_a_shared_place(tmp_path):
    at = texts(plant(capacities=2), [3, 0, 3], tmp_path)
    assert at["saw"].real == pytest.approx(at["oven "].real) == at["D"].real
    assert at["saw"].imag > at["oven "].imag > at["D"].imag > at["$a_$ <&>"].imag


def test_the_picture_says_what_it_leaves_out(tmp_path):
    n = 400
    problem = qr.QAP(np.ones((n + 1, n + 1)), np.eye(n), coordinates=np.c_[range(n), [0] * n])
    said = " ".join(texts(problem, [-1, *range(n)], tmp_path))
    for sentence in ("800 heaviest of 79,800 flows", "of 400 items.", "400 of 401 items have"):
        assert sentence in said


@pytest.mark.parametrize(
    "points", [[[0, 0]] * 3, [[0, 0], [0, 1], [0, 9]], [[-1e308, 0], [1e308, 1e-300], [0, 0]]]
)
@pytest.mark.parametrize("flow", [FLOW, 0 * FLOW])
def test_odd_places_are_drawn(points, flow, tmp_path):
    problem = qr.QAP(flow, np.eye(3), coordinates=points, labels=[["x", "y", "z"], range(3)])
    assert {"x", "y", "z"} <= texts(problem, [0, 1, 2], tmp_path).keys()


@pytest.mark.parametrize("storage", [np.asarray, csr_array])
def test_the_heaviest_flows_are_those_of_the_plain_sum(storage):
    rng = np.random.default_rng(0)
    layers, placed = rng.normal(size=(2, 300, 300)), np.arange(10, 300)
    flows = Flows.heaviest(qr.QAP(list(map(storage, layers)), layers)._stacks[0], placed)
    total = layers.sum(axis=0) + layers.sum(axis=0).T
    assert flows.amounts == pytest.approx(total[flows.tails, flows.heads])
    heaviest = np.sort(np.abs(np.triu(total[10:, 10:], 1)), axis=None)[-580:]
    assert np.abs(flows.amounts) == pytest.approx(heaviest)


def test_letters_that_the_font_lacks_give_one_warning(tmp_path):
    problem = qr.QAP(FLOW, FLOW, coordinates=CORNERS[:3], labels=[["倉庫", "b", "c"], range(3)])
    assert "倉庫" in texts(problem, [0, 1, 2], tmp_path)
    with pytest.warns(qr.InputWarning, match="lacks some letters") as caught:
        qr.draw_layout(problem, [0, 1, 2], tmp_path / "layout.png")
    assert len(caught) == 1


def test_the_command_draws_or_refuses_before_it_searches(cli, examples, tmp_path):
    qr.write(plant(), tmp_path / "plant.npz")
    assert cli("solve", tmp_path / "plant.npz", "--answer", tmp_path / "a.PNG").exit_code == 0
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    for kind, message in (("qap", "needs the coordinates"), ("q3ap", "only a qap")):
        done = cli(
            "solve", examples / "nug8.dat", "--problem", kind, "--answer", tmp_path / "b.svg"
        )
        assert (done.exit_code, done.stdout) == (2, "")
        assert message in done.stderr
    assert not (tmp_path / "b.svg").exists()
