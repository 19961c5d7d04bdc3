"""Steep tables of a logarithm, for which the chords of an Exponent are too coarse."""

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
from lutsmith.quantise.updating import quantise_within, spec_within
from lutsmith.signals.problem import make_problem
from tests.support import assert_verified, make_spec

pytestmark = pytest.mark.usefixtures("few_samples")


SYMBOLS = np.random.default_rng(0).choice([-1.0, 1.0], (2000, 4))


def slicer(level=1.0):
    """level · y / |y|, by a table of log₂|y|. An error in the logarithm goes straight into x̂."""
    builder, knots = Builder(Input(Shape(1, 4))), EvenKnots(-3.0, 2.0, 321)
    size = builder.add("stage1.size", Reduce(INPUT, "magnitude", "entry"))
    log = builder.add("stage1.log", Exponent(size))
    gain = builder.lookup("stage1.gain", log, Polyline(knots, level * 2 ** -knots.points[None]))
    sliced = builder.add("stage1.sliced", Multiply((INPUT, gain)))
    builder.add("stage1.estimate", Requantise(sliced))
    return Estimator(builder.graph())


def spec_for(max_nmse, level=1.0, **hardware):
    sensing, prior = {"matrix": np.eye(4), "snr_db": 18}, {"samples": level * SYMBOLS}
    pins = {"max_nmse": max_nmse, "input_bits": 12, "input_lsb": 2**-9}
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


def test_a_bound_that_chords_cannot_keep_gets_corrected_logarithms():
    """Chords alone add about 2e-4, however long the words are."""
    design = lutsmith.quantize(slicer(), spec_for(2e-5))
    assert nmse(design) < 2e-5
    assert_verified(design)


def test_a_looser_bound_needs_no_correction():
    assert len(lutsmith.quantize(slicer(), spec_for(2e-3)).graph.of_kind(Lookup)) == 1


def test_a_core_with_corrected_logarithms_can_be_updated():
    hardware = {"interval": 16, "reloadable": True}
    old = lutsmith.quantize(slicer(), spec_for(2e-5, **hardware))
    spec = spec_within(spec_for(4e-5, 1.2, **hardware), old)
    new = quantise_within(old, slicer(1.2), make_problem(spec), spec)
    assert nmse(new, 1.2) < 4e-5 < 0.01 < nmse(old, 1.2)
    assert_verified(new)
