"""Converters, offsets and unequal columns, as users bring them."""

import numpy as np
import pytest

import lutsmith
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.single_stage import single_stage
from lutsmith.graph.curves import Polyline
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.operations import Product
from lutsmith.hardware.architecture import make_circuit
from lutsmith.signals.problem import make_problem
from tests.support import assert_verified, make_spec, measured

pytestmark = pytest.mark.usefixtures("few_samples")

RNG = np.random.default_rng(7)
QUICK = {"search": "formats"}
LINEAR = {"nonlinearity": "linear"}
POSITIVE = RNG.uniform(0, 1, (4, 7))
PULSES = (RNG.random((3000, 7)) < 0.2) * RNG.uniform(100, 900, (3000, 7))
ADC = {"input_bits": 12, "input_lsb": 1}


def quantised(spec):
    return lutsmith.quantize(lutsmith.design(spec), spec)


def recorded(frames, estimator=LINEAR, **fixed_point):
    prior = {"kind": "data", "samples": frames}
    return make_spec({"matrix": POSITIVE}, prior, estimator=estimator, fixed_point=fixed_point)


def error_about_mean(design, frames):
    x = frames[-400:]
    return np.sum((design(x @ POSITIVE.T) - x) ** 2) / np.sum((x - x.mean(axis=0)) ** 2)


def about(design, word):
    return [warning for warning in design.accuracy.warnings if word in warning]


def test_unsigned_codes_are_named_and_then_read_rightly():
    frames = PULSES + 400
    assert 2048 < np.median(np.max(frames @ POSITIVE.T, axis=1)) < 4096
    signed, unsigned = (
        quantised(recorded(frames, **ADC, input_format=coding)) for coding in ("signed", "unsigned")
    )
    assert 'input_format = "unsigned"' in about(signed, "input_format")[0]
    assert not about(unsigned, "input_format")
    exact = error_about_mean(lutsmith.design(recorded(frames)), frames)
    assert error_about_mean(unsigned, frames) < 1.02 * exact < error_about_mean(signed, frames)
    assert_verified(unsigned)


def test_offset_binary_changes_the_codes_and_not_the_estimates():
    pins = QUICK | {"input_bits": 8}
    signed, offset = (
        quantised(make_spec(fixed_point=pins | {"input_format": coding}))
        for coding in ("signed", "offset_binary")
    )
    codes = RNG.integers(-128, 128, (200, 3))
    assert np.array_equal(offset.evaluate(codes + 128), signed.evaluate(codes))
    assert not offset.accuracy.warnings


def test_negative_measurements_behind_an_unsigned_converter_get_a_warning():
    spec = make_spec(estimator=LINEAR, fixed_point={"input_bits": 8, "input_format": "unsigned"})
    assert "are negative" in about(quantised(spec), "input_format")[0]


def test_a_converter_that_clips_gets_a_warning():
    spec = make_spec(estimator=LINEAR, fixed_point={"input_bits": 8, "input_lsb": 1e-4})
    assert "input_lsb" in about(quantised(spec), "clip in 8 bits")[0]


def test_the_core_drops_the_input_bits_that_it_does_not_need():
    def operand_bits(**pins):
        spec = make_spec(fixed_point=QUICK | pins)
        design = quantised(spec)
        assert measured(design, spec, 100_000)[0] < 0.42
        (product,) = design.graph.of_kind(Product).values()
        return design.graph.bounds[product.source].bits

    assert operand_bits(input_bits=16, input_lsb=2**-15) <= operand_bits() + 1


def test_a_pedestal_costs_nothing():
    flat, raised = (PULSES + pedestal for pedestal in (0, 2**23))
    designs = [quantised(recorded(frames, {"nonlinearity": "table"})) for frames in (flat, raised)]
    errors = [error_about_mean(*pair) for pair in zip(designs, (flat, raised), strict=True)]
    assert errors[1] == pytest.approx(errors[0], rel=0.03)
    assert errors[1] < 0.5


def test_max_nmse_is_about_the_mean():
    """Over Σ|x|², a constant output would meet this bound."""
    with pytest.raises(lutsmith.TargetError, match=r"NMSE about the mean reached is 0\.[34]"):
        quantised(recorded(PULSES + 2**15, max_nmse=1e-3))


@pytest.mark.parametrize("lengths", [(3e3, 1, 1, 1), (1e-2, 1, 30, 1e3)])
def test_a_bound_is_met_however_unequal_the_columns(lengths):
    matrix = np.random.default_rng(3).standard_normal((9, 4)) * lengths
    spec = make_spec({"matrix": matrix}, fixed_point={"max_nmse": 1e-5})
    assert measured(quantised(spec), spec)[0] <= 1e-5


@pytest.mark.parametrize("bound", [{}, {"max_nmse": 0.9}])
def test_a_core_is_not_worse_than_the_linear_estimator(bound):
    """The table gains less here than the bound allows to be lost. Linear is exactly a half."""
    spec = make_spec(prior={"kind": "laplace"}, fixed_point=QUICK | bound)
    assert (
        measured(quantised(spec), spec, 400_000)[0]
        < measured(
            lutsmith.design(make_spec(prior={"kind": "laplace"}, estimator=LINEAR)), spec, 400_000
        )[0]
    )


def test_an_estimator_that_does_harm_gives_way_to_the_linear_design():
    spec = make_spec(fixed_point=QUICK)
    weights = np.linalg.pinv(make_problem(spec).matrix)
    timid = Polyline(EvenKnots(-1.0, 1.0, 2), np.array([[-0.5, 0.5]]))
    design = lutsmith.quantize(Estimator(single_stage(weights, timid)), spec)
    assert design.accuracy.estimator == "linear"
    assert about(design, "worse than the linear estimator")
    assert measured(design, spec)[0] < 0.5 * 10**0.006


def test_a_core_is_not_worse_than_the_mean():
    """Two-bit weights cannot invert this matrix, and would amplify y instead."""
    matrix = np.exp(-0.05 * np.subtract.outer(np.arange(4), np.arange(4)) ** 2)
    spec = make_spec({"matrix": matrix}, estimator=LINEAR, fixed_point={"weight_bits": 2})
    design = quantised(spec)
    assert about(design, "worse than the signals' mean")
    assert measured(design, spec, 20_000)[0] <= 1
    assert_verified(design)


def test_the_summary_says_when_the_table_was_refitted():
    """The refit comes before the search, which takes long. Weights so wide rule it out."""
    kept, refitted = (
        quantised(make_spec(fixed_point=keys)).accuracy for keys in (QUICK, {"weight_bits": 24})
    )
    assert (kept.estimator, kept.refitted) == ("polynomial of degree 9", None)
    assert "refitted table" in refitted.estimator
    assert refitted.refitted.nmse < min(refitted.floating.nmse, refitted.fixed.nmse)
    cost = 10 * np.log10(refitted.fixed.nmse / refitted.refitted.nmse)
    assert any(f"quantising alone costs {cost:.3f} dB" in note for note in refitted.notes)


@pytest.mark.parametrize("reloadable", [False, True])
def test_a_narrow_stream_does_as_well_as_ports_of_that_width(reloadable):
    def built(pins, **hardware):
        hardware |= {"interval": 20, "reloadable": reloadable}
        sensing = {"matrix": POSITIVE.T, "snr_db": 30}
        spec = make_spec(sensing, estimator=LINEAR, fixed_point=pins, hardware=hardware)
        return quantised(spec), spec

    (free, spec), (narrow, _) = built({}), built({}, stream_bits=8)
    pinned, _ = built({"input_bits": 8, "output_bits": 8})
    assert min(free.input.bits, free.output.bits) > 8 == narrow.input.bits == narrow.output.bits
    assert measured(narrow, spec)[0] < 1.05 * measured(pinned, spec)[0]
    assert make_circuit(narrow).core.output.width == 8


def test_a_stream_that_is_too_narrow_for_the_bound_is_named():
    sections = {"fixed_point": {"max_nmse": 1e-6}, "hardware": {"stream_bits": 8}}
    with pytest.raises(lutsmith.TargetError, match=r"raise hardware\.stream_bits or the bound"):
        quantised(make_spec({"matrix": POSITIVE.T}, estimator=LINEAR, **sections))
