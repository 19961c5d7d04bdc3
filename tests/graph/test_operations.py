"""Each meaning of the operations, against something that shares no code with it."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given, settings

from lutsmith.designs.design import Design
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Curve, CurveTrace
from lutsmith.graph.operations import KINDS, Exponent, Input, Lookup, Requantise, Shift
from lutsmith.graph.shapes import Shape, as_signal
from tests.designs import (
    adaptives,
    any_design,
    cascades,
    chains,
    graphs,
    random_design,
    transform_graphs,
)
from tests.graph.specified import evaluate
from tests.support import ROOT


def with_extremes(design, count):
    extremes = np.outer(design.input.code_range, np.ones(design.input_values, int))
    return np.vstack([design.samples[:count], extremes])


@settings(max_examples=150)
@given(graphs | transform_graphs | chains | cascades | adaptives)
def test_the_golden_model_is_what_the_manual_specifies(design):
    record, codes = json.loads(design.dumps()), with_extremes(design, 4)
    assert design.evaluate(codes).tolist() == [evaluate(record, row) for row in codes.tolist()]


def test_the_random_graphs_and_the_manual_hold_every_operation():
    designs = (any_design(seed, has_transforms=seed >= 20) for seed in range(26))
    kinds = {op.kind for each in designs for op in each.graph.operations.values()}
    assert kinds == set(KINDS) - {"detect", "stream", "convolution"}  # tested in other files
    page = (ROOT / "docs" / "design-format.md").read_text()
    assert [kind for kind in KINDS if f"\n| `{kind}` |" not in page] == []


@settings(max_examples=100)
@given(graphs | transform_graphs | adaptives)
def test_no_signal_leaves_its_bounds(design):
    for name, signal in design.graph.integer(with_extremes(design, 32)).items():
        low, high = design.graph.bounds[name]
        assert low.shape[:3] == signal.shape[:3] == design.graph.shapes[name]
        assert ((low <= signal) & (signal <= high)).all()


def test_the_bounds_of_the_first_sums_are_reached():
    graph = random_design(inputs=3, outputs=4, bits=4, biased=True).graph
    sums = graph.integer(np.array(list(product(range(-8, 8), repeat=3))))["stage1.estimate_sum"]
    low, high = graph.bounds["stage1.estimate_sum"]
    assert np.array_equal(sums.min(axis=3, keepdims=True), low)
    assert np.array_equal(sums.max(axis=3, keepdims=True), high)


def test_rounding_and_saturation_equal_fxpmath():
    builder = Builder(Input(Shape(1, 1), 8))
    total = builder.sum("stage1.sum", [(INPUT, 1)], np.array([4]))
    word = builder.add("stage1.word", Requantise(total, 3, 5))
    design = Design("core", builder.graph(), {INPUT: 2.0**-4, word: 0.5}, np.zeros((1, 1), int))
    values = np.arange(-300, 300)[:, None] / 32  # every second one is a tie

    def rounded(x, bits, fraction_bits):
        options = {"rounding": "nearest_posinf", "overflow": "saturate"}
        return Fxp(x, True, bits, fraction_bits, **options).get_val()

    assert np.array_equal(design(values), rounded(rounded(values, 8, 4), 5, 1))


def test_the_two_meanings_of_an_exponent_lie_within_a_tenth_of_an_octave():
    builder = Builder(Input(Shape(1, 1)))
    builder.add("stage1.level", Exponent(INPUT, 8))
    codes = np.unique(np.geomspace(1, 2**31 - 1, 3000).astype(int))[:, None]
    exact = builder.graph().evaluate_real(codes.astype(float))
    shortfall = exact - builder.graph().evaluate_integer(codes) / 256
    assert np.allclose(exact, np.log2(codes))
    assert shortfall.min() == 0
    assert 0.086 < shortfall.max() < 0.091  # the gap between log₂ and its chords, and one step


class Squash(Curve):
    def __call__(self, sums):
        return np.tanh(sums)

    def traced(self, source):
        return CurveTrace(self(source), lambda grad_output: grad_output * (1 - self(source) ** 2))


@pytest.mark.filterwarnings("ignore:overflow")  # before the amounts are held
@pytest.mark.parametrize("seed", range(40))
def test_gradients_match_finite_differences(seed):
    rng, graph = np.random.default_rng(seed), any_design(seed).graph
    tables = {lookup.table for lookup in graph.of_kind(Lookup).values()}
    arrays = {
        n: rng.normal(0, 0.5, a.shape) for n, a in graph.parameters.items() if n not in tables
    }
    graph = replace(graph, parameters=arrays | dict.fromkeys(tables, Squash()))
    y = as_signal(rng.standard_normal((7, graph.shapes[INPUT].size)), graph.shapes[INPUT])
    trace = graph.trace({INPUT: y})
    # Shifts jump with their amounts, so those are held.
    amounts = [shift.amount for shift in graph.of_kind(Shift).values()]
    held = {name: np.clip(trace[name].output, -3, 3) for name in amounts}
    trace = graph.trace({INPUT: y} | held)
    grad_output = rng.standard_normal(trace[graph.output].output.shape)
    gradients = graph.gradients(trace, {graph.output: grad_output}, {INPUT, *arrays})

    def loss(name, step):
        moved = graph if name == INPUT else graph.with_parameters({name: arrays[name] + step})
        given = {INPUT: y + step if name == INPUT else y} | held
        return np.vdot(moved.trace(given)[graph.output].output, grad_output)

    for name, value in {INPUT: y, **arrays}.items():
        step = 1e-7 * rng.standard_normal(value.shape)
        expected = 2 * np.vdot(gradients.get(name, 0 * step), step)
        noise = 1e-12 * (1 + abs(loss(name, 0)))
        assert loss(name, step) - loss(name, -step) == pytest.approx(expected, rel=1e-3, abs=noise)
