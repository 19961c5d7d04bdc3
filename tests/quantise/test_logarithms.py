"""Steep tables of a logarithm, for which the chords of an Exponent are too coarse."""

from dataclasses import replace

import numpy as np
import pytest

import lutsmith
from lutsmith.estimators.model import Estimator
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Polyline
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.logarithms import CHORD_VARIANCE, LogFormat, logarithm_error
from lutsmith.graph.operations import Exponent, Input, Lookup, Multiply, Reduce, Requantise
from lutsmith.graph.shapes import Shape
from lutsmith.quantise.policies.min_cost import FormatRules
from lutsmith.quantise.updating import quantise_within, spec_within
from lutsmith.quantise.word_lengths import Allocator
from lutsmith.signals.problem import make_problem
from tests.support import assert_verified, make_spec

pytestmark = pytest.mark.usefixtures("few_samples")


SYMBOLS = np.random.default_rng(0).choice([-1.0, 1.0], (2000, 4))


def slicer(level=1.0):
    """Pulls y most of the way to ±level, by a table of log₂|y|. Its NMSE is 4.1e-5."""
    builder, knots = Builder(Input(Shape(1, 4))), EvenKnots(-3.0, 2.0, 321)
    size = builder.add("stage1.size", Reduce(INPUT, "magnitude", "entry"))
    log = builder.add("stage1.log", Exponent(size))
    gain = builder.lookup(
        "stage1.gain", log, Polyline(knots, (level / 2 ** knots.points[None]) ** 0.95)
    )
    sliced = builder.add("stage1.sliced", Multiply((INPUT, gain)))
    builder.add("stage1.estimate", Requantise(sliced))
    return Estimator(builder.graph())


def spec_for(max_nmse, level=1.0, **hardware):
    sensing, prior = {"matrix": np.eye(4), "snr_db": 18}, {"samples": level * SYMBOLS}
    pins = {"max_nmse": max_nmse}
    return make_spec(sensing, prior, fixed_point=pins, hardware=hardware)


def nmse(design, level=1.0):
    x = level * np.tile(SYMBOLS, (5, 1))
    y = x + level * 10 ** (-18 / 20) * np.random.default_rng(1).standard_normal(x.shape)
    return np.sum((design(y) - x) ** 2) / np.sum(x**2)


def test_only_correction_takes_the_error_of_a_logarithm_below_the_chords():
    fractions = np.linspace(0, 1, 10_000)  # evenly spread in the logarithm
    assert np.var(fractions + 1 - 2**fractions) == pytest.approx(CHORD_VARIANCE, rel=0.02)
    assert logarithm_error(LogFormat(10))[1] == pytest.approx(CHORD_VARIANCE, rel=0.02)
    for bits in (5, 8, 10):
        assert logarithm_error(LogFormat(bits, is_corrected=True))[1] < 0.3 * 4.0**-bits


def allocator(spec):
    return Allocator(slicer(), make_problem(spec), spec.fixed_point, spec.hardware)


def test_long_words_come_near_floating_point_only_with_corrected_logarithms():
    chords, corrected = (
        allocator(spec_for(1e-3)).design(1e12, FormatRules(each)) for each in (False, True)
    )
    assert nmse(corrected) == pytest.approx(nmse(slicer()), rel=0.03)
    assert nmse(chords) > 2 * nmse(slicer())


def test_a_bound_that_chords_cannot_keep_gets_corrected_logarithms():
    design = lutsmith.quantize(slicer(), spec_for(5e-5))
    assert nmse(design) < 5e-5
    assert len(design.graph.of_kind(Lookup)) == 2
    assert_verified(design)


def test_a_looser_bound_needs_no_correction():
    assert len(lutsmith.quantize(slicer(), spec_for(1e-3)).graph.of_kind(Lookup)) == 1


def test_a_core_with_corrected_logarithms_can_be_updated():
    spec = spec_for(5e-5, 1.2, interval=16, reloadable=True)
    old = allocator(spec_for(5e-5, interval=16, reloadable=True)).design(1e11, FormatRules(True))
    old = replace(old, name="core", hardware=spec.hardware)
    new = quantise_within(old, slicer(1.2), make_problem(spec), spec_within(spec, old))
    assert nmse(new, 1.2) == pytest.approx(nmse(slicer(1.2), 1.2), rel=0.02)
    assert_verified(new)
