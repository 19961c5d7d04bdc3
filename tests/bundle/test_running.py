"""`run` with every input format and with snapshots, and what it warns of."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lutsmith
from lutsmith.bundle.contents import read_bundle
from lutsmith.bundle.levels import input_warnings
from lutsmith.bundle.running import run_model
from lutsmith.designs.design import Design
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.formats import Format
from lutsmith.graph.operations import Input, Product, Requantise
from lutsmith.graph.shapes import Shape

WEIGHTS = np.array([[1, 2, 0], [0, -1, 3]])


def core(typical, coding="signed", lsb=1.0, snapshots=1):
    """x̂ = WEIGHTS · y behind a 10-bit converter."""
    builder = Builder(Input(Shape(snapshots, 3), 10, coding))
    product = builder.add("stage1.sum", Product(INPUT, builder.parameter("stage1.matrix", WEIGHTS)))
    output = builder.add("stage1.estimate", Requantise(product, 0, 14))
    samples = Format(10, lsb, coding).encode(typical)
    return Design("core", builder.graph(), {INPUT: lsb, output: lsb}, samples)


def around(mean, std, count=200, values=3, seed=0):
    return np.rint(np.random.default_rng(seed).normal(mean, std, (count, values)))


def ran(design, y, folder):
    lutsmith.generate(design, folder / "out")
    return run_model(read_bundle(folder / "out"), folder / "out", y, Path("y.csv"), "fixed", None)


@pytest.mark.parametrize(
    ("coding", "least", "most"),
    [("signed", -256, 255.5), ("offset_binary", -256, 255.5), ("unsigned", 0, 511.5)],
)
def test_every_format_takes_y_and_clips_at_its_own_ends(coding, least, most, tmp_path):
    y = around(100, 300, seed=1) / 2
    run = ran(core(around(100, 30), coding, 0.5), y, tmp_path)
    assert np.array_equal(run.estimates, y.clip(least, most) @ WEIGHTS.T)
    assert run.clipped == np.count_nonzero(y != y.clip(least, most))
    assert f"{least:g} to {most:g}" in run.warnings[0]


def test_a_row_may_hold_a_vector_or_one_snapshot(tmp_path):
    design, y = core(around(0, 50, values=12), snapshots=4), around(0, 50, 20)
    assert np.array_equal(ran(design, y, tmp_path).estimates, y @ WEIGHTS.T)
    whole = ran(design, y.reshape(5, 12), tmp_path).estimates
    assert np.array_equal(whole, (y @ WEIGHTS.T).reshape(5, 8))
    with pytest.raises(lutsmith.InputError, match=r"y\.csv: 19 rows.* multiple of 4"):
        ran(design, y[:19], tmp_path)


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (2, 1, 0), (1, 2, 0)])
def test_snapshots_stay_together_whatever_the_order_of_the_axes(cli, axes):
    lutsmith.generate(core(around(0, 50, values=12), snapshots=4), "out")
    y = around(0, 50, 20)
    np.save("y.npy", y.reshape(5, 4, 3).transpose(axes))
    assert cli("run", "out", "y.npy", "-o", "x.npy")[0] == 0
    assert np.array_equal(np.load("x.npy"), y @ WEIGHTS.T)


@pytest.mark.parametrize(
    ("design", "y", "words"),
    [
        (core(around(0, 80)), around(0, 80, seed=1) / 1000, "100% of the values round to 0"),
        (core(around(0, 80)), around(0, 5, seed=1), "far too small"),
        (core(around(0, 80)), around(512, 80, seed=1), "unsigned or offset binary"),
        (core(around(0, 80), "offset_binary"), around(512, 80, seed=1), "subtract 512"),
        (core(around(500, 80), "unsigned"), around(0, 80, seed=1), 'input_format = "signed"'),
        (core(around(0, 80) / 100, lsb=0.01), around(0, 80, seed=1), "multiply by 0.01"),
        (core(around(0, 80)), around(0, 800, seed=1), "check their units"),
        (core(around(400, 5)), around(300, 5, seed=1), "check their offset"),
    ],
)
def test_inputs_that_do_not_suit_the_core_get_their_cause(design, y, words):
    (warning,) = input_warnings(y, design)
    assert words in warning


@pytest.mark.parametrize("level", [0.01, 0.1, 1])
def test_inputs_within_a_range_of_levels_get_no_warning(level):
    design = core(around(0, 100) * np.geomspace(0.01, 1, 200)[:, None])
    y = level * around(0, 100, seed=1)
    y[::3] = 0
    assert input_warnings(y, design) == ()
    assert input_warnings(0 * y, design) == ()


def test_a_few_clipped_values_are_usual_for_a_word_that_was_made_to_clip():
    design, y = core(around(0, 200, 2000)), around(0, 200, 2000, seed=1)
    assert design.input.count_clipped(y) > 30
    assert input_warnings(y, design) == ()
    assert input_warnings(y, replace(design, samples=design.samples // 2)) != ()
