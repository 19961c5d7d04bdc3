"""The operations `transform` and `gather`, against NumPy, SciPy and the manual's evaluator."""

import json
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.graph.builder import INPUT
from lutsmith.graph.formats import code_range
from lutsmith.graph.operations import Gather, Transform
from lutsmith.graph.shapes import GraphError, Shape
from lutsmith.graph.transforms import analysis
from lutsmith.graph.transforms.passes import butterflies, round_in_place, times_twiddles
from tests.designs import random_design
from tests.graph.specified import evaluate
from tests.graph.transforms import FORMS, integer_transform, transform_design, word_bounds

each_form = pytest.mark.parametrize("form", FORMS, ids=lambda form: "-".join(map(str, form)))


def reference(form, signal):
    basis, inverse, decimation = form
    size = signal.shape[1]
    if basis == "hadamard":
        return np.einsum("ke,sepv->skpv", scipy.linalg.hadamard(size) / size**0.5, signal)
    order = [int(f"{i:0{size.bit_length() - 1}b}"[::-1], 2) for i in range(size)]
    numbers = signal[:, :, 0] + 1j * signal[:, :, 1]
    numbers = numbers[:, order] if decimation == "time" else numbers
    result = (np.fft.ifft if inverse else np.fft.fft)(numbers, axis=1, norm="ortho")
    result = result if decimation == "time" else result[:, order]
    return np.stack([result.real, result.imag], axis=2)


@each_form
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_floating_point_is_the_unitary_transform_in_the_operands_precision(form, precision):
    for size in (2, 4, 8, 32, 512):
        signal = np.random.default_rng(size).normal(size=(2, size, 2, 3)).astype(precision)
        kept, transform = signal.copy(), Transform(INPUT, *form)
        result = transform.real({INPUT: signal}, {}).output
        assert result.dtype == precision
        assert np.abs(result - reference(form, kept)).max() < 50 * np.finfo(precision).eps
        assert np.array_equal(signal, kept)
        assert np.allclose(transform.adjoint(INPUT).unitary(result), signal, atol=1e-5)


@pytest.mark.parametrize(
    "operation",
    [*(Transform(INPUT, *form) for form in FORMS), *(Gather(INPUT, f"a.{n}") for n in "xyz")],
)
def test_gradients_match_finite_differences(operation):
    rng = np.random.default_rng(0)
    indices = {"a.x": np.array([7, -1, 2]), "a.y": np.array([3, 3, -1, 7]), "a.z": np.array([-1])}
    signal, step = rng.normal(size=(2, 2, 8, 2, 3))
    output, ((_, to_source),) = operation.real({INPUT: signal}, indices)
    weights = rng.normal(size=output.shape)
    moved = operation.real({INPUT: signal + step}, indices).output
    assert np.vdot(moved - output, weights) == pytest.approx(np.vdot(to_source(weights), step))


@pytest.mark.parametrize("seed", range(12))
def test_the_golden_model_is_what_the_manual_specifies(seed, tmp_path):
    (tmp_path / "design.json").write_text(transform_design(seed).dumps())
    design = Design.load(tmp_path / "design.json")
    extremes = np.outer(design.input.code_range, np.ones(design.input_values, int))
    record, codes = json.loads(design.dumps()), np.vstack([design.samples[:3], extremes])
    assert design.evaluate(codes).tolist() == [evaluate(record, row) for row in codes.tolist()]
    for name, signal in design.graph.integer(np.vstack([design.samples, extremes])).items():
        low, high = design.graph.bounds[name]
        assert ((low <= signal) & (signal <= high)).all()


def test_only_files_with_the_new_operations_have_version_3():
    designs = random_design(), transform_design(0)
    assert [json.loads(design.dumps())["format_version"] for design in designs] == [2, 3]


@each_form
@pytest.mark.parametrize("size", [4, 8, 256, 2048])
def test_the_integer_error_is_the_predicted_noise_and_has_no_peaks(form, size):
    transform, tables = integer_transform(form, size, 16, 20)
    signal = np.random.default_rng(0).integers(-2000, 2000, (1, size, 2, 2**16 // size))
    exact = analysis.integer_gain(size) * transform.unitary(signal)
    errors = transform.integer({INPUT: signal}, tables) - exact
    assert np.mean(errors**2) == pytest.approx(analysis.rounding_noise(transform, size), rel=0.05)
    assert np.abs(errors.mean(axis=3)).max() < 6 * errors.std() / errors.shape[3] ** 0.5


@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize(("size", "fraction_bits"), [(32, 6), (1024, 10), (65536, 12)])
def test_coarse_twiddles_cause_the_predicted_error(form, size, fraction_bits):
    transform, tables = integer_transform(form, size, 28, fraction_bits)
    signal = np.random.default_rng(0).integers(-(2**23), 2**23, (1, size, 2, 2**16 // size))
    exact = analysis.integer_gain(size) * transform.unitary(signal)
    error = np.sum((transform.integer({INPUT: signal}, tables) - exact) ** 2) / np.sum(exact**2)
    assert error == pytest.approx(analysis.twiddle_error(transform, size, fraction_bits), rel=0.1)


@each_form
def test_the_peak_level_tells_which_vectors_saturate(form):
    narrow, tables = integer_transform(form, 128, 12, 14)
    signal = np.random.default_rng(0).normal(0, 430, (1, 128, 2, 400)).astype(int)
    results = [t.integer({INPUT: signal}, tables) for t in (narrow, replace(narrow, bits=20))]
    saturates = (results[0] != results[1]).any(axis=(0, 1, 2))
    levels = analysis.peak_levels(narrow, signal.astype(float))
    assert 40 < saturates.sum() < 360
    assert levels[saturates].min() > 2044
    assert levels[~saturates].max() < 2052


@each_form
@pytest.mark.parametrize("size", [2, 32, 256, 2048])
def test_the_extreme_operands_drive_each_pass_to_both_ends(form, size):
    transform, tables = integer_transform(form, size, 10, 8)
    passes, operand = transform.passes(size), word_bounds((1, size, 2), 10)
    for index, signal in enumerate(analysis.extreme_operands(transform, operand)):
        planes = transform.as_planes(signal)
        for each in passes[: index + 1]:
            planes = butterflies(planes, each.spans, transform.is_fourier)
            sums = planes.copy()
            if each.twiddle_block:
                planes = times_twiddles(planes, transform.table(tables), each.twiddle_block)
            round_in_place(planes, transform.shift(each))
            planes = planes.clip(*code_range(10))
        # Each output of the butterflies reaches all four corners of its range.
        outputs = 2 ** len(each.spans)
        by_output = sums.reshape(2, -1, outputs, min(each.spans) * sums.shape[3])
        for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            nearer_part = (by_output * np.reshape(signs, (2, 1, 1, 1))).min(axis=0)
            assert nearer_part.max(axis=(0, 2)).min() >= 511 * outputs
    assert index == len(passes) - 1


@each_form
@pytest.mark.parametrize("size", [2, 8, 64])
def test_the_bounds_hold_for_the_extreme_operands_and_waste_at_most_a_bit(form, size):
    transform, tables = integer_transform(form, size, 20, 8)
    operand = word_bounds((1, size, 2), 6)
    signal = np.concatenate(list(analysis.extreme_operands(transform, operand)), axis=3)
    result = transform.integer({INPUT: signal}, tables)
    bounds = transform.bounds({INPUT: operand}, tables)
    assert bounds.least <= result.min() <= bounds.least / 2
    assert bounds.greatest / 2 <= result.max() <= bounds.greatest


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("stage2.spectrum", {"twiddles": "stage3.cos"}, "must hold 3 twiddles, not 5"),
        ("stage2.spectrum", {"fraction_bits": 7}, "must fall from 128 to 0"),
        ("stage2.spectrum", {"fraction_bits": 1}, "at least 2 fraction bits"),
        ("stage2.spectrum", {"decimation": "space"}, "decimation"),
        ("stage0.spread", [0, 1, 2], "3 entries, not a power of two"),
        ("stage4.spectrum", {"inverse": True}, "its own inverse"),
        ("stage4.spectrum", {"twiddles": "stage2.cos"}, "needs none"),
        ("stage4.spectrum", {"fraction_bits": 3}, "no twiddles"),
        ("stage2.cos", [64, 50, 0], "off the unit circle"),
        ("stage2.cos", [64, 2**70, 0], "must fall"),
        ("stage2.cos", [[64, 45, 0]], "a list of numbers"),
        ("stage0.spread", [0, 40], "holds 40; an index must be from -1 to 39"),
        ("stage0.spread", [-2, 0], "holds -2"),
        ("stage0.spread", [0, 2**70], "an index must be"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, name, change, message):
    record = json.loads(transform_design(0).dumps())
    if isinstance(change, dict):
        next(op for op in record["operations"] if op["name"] == name).update(change)
        if change.get("twiddles") == "stage3.cos":  # keep the other table in use
            next(op for op in record["operations"] if op["name"] == "stage3.spectrum").update(
                twiddles="stage2.cos"
            )
    else:
        record["parameters"][name] = change
    (tmp_path / "design.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=message):
        Design.load(tmp_path / "design.json")


def test_operands_and_parameters_of_the_wrong_kind_are_refused():
    fourier = Transform(INPUT, "fourier")
    with pytest.raises(GraphError, match="needs 2 parts"):
        fourier.shape_of({INPUT: Shape(1, 8)}, {})
    with pytest.raises(GraphError, match="needs twiddles"):
        fourier.bounds({INPUT: word_bounds((1, 8, 2), 8)}, {})
    with pytest.raises(GraphError, match="must hold signed integers"):
        Gather(INPUT, "a.x").shape_of({INPUT: Shape(1, 8)}, {"a.x": np.zeros(2, np.float32)})
