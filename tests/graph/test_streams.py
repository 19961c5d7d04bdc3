"""The operations `stream` and `convolution`."""

import json

import numpy as np
import pytest

from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.graph.operations import Convolution
from lutsmith.graph.shapes import as_rows
from lutsmith.verification.streams import worst_sequences
from tests.graph.streams import evaluate_stream, stream_design

FORMS = [(1, 1, "signed"), (3, 1, "offset_binary"), (2, 2, "unsigned")]


@pytest.mark.parametrize("form", FORMS)
def test_the_golden_model_is_what_the_manual_specifies(form, tmp_path):
    stream_design(1, *form).save(tmp_path / "design.json")
    design = Design.load(tmp_path / "design.json")
    record = json.loads(design.dumps())
    assert record["format_version"] == 3
    assert design.evaluate(design.samples).tolist() == evaluate_stream(
        record, design.samples.tolist()
    )


def test_a_stream_starts_as_if_its_input_had_been_at_rest():
    design = stream_design(2)
    longer = np.vstack([np.tile(design.graph.stream.rest, (40, 1)), design.samples])
    assert np.array_equal(design.evaluate(longer)[40:], design.evaluate(design.samples))


def test_a_long_stream_has_no_seams_and_its_channels_do_not_mix():
    design = stream_design(3, channels=2)
    codes = np.random.default_rng(0).integers(-64, 64, (30_000, 2))
    whole = as_rows(design.graph.integer(codes)[design.graph.output])
    assert np.array_equal(design.evaluate(codes), whole)
    assert np.array_equal(design(0.5 * codes[:, 1]), 0.25 * whole[:, 1])


def test_the_worst_sequences_reach_the_bounds_of_a_filter_on_the_input():
    design = stream_design(4)
    graph, sequences = design.graph, worst_sequences(design, np.random.default_rng(0), 1.0)
    signals = graph.integer(np.vstack(sequences))
    for name, (low, high) in graph.bounds.items():
        assert ((low <= signals[name]) & (signals[name] <= high)).all()
    sums, (low, high) = signals["stage1.sum"], graph.bounds["stage1.sum"]
    assert np.array_equal(sums.min(axis=3), low[..., 0])
    assert np.array_equal(sums.max(axis=3), high[..., 0])
    noise = np.random.default_rng(1).integers(-64, 64, (2000, 1))
    assert np.ptp(signals["stage2.sum"]) >= np.ptp(graph.integer(noise)["stage2.sum"])


@pytest.mark.parametrize("rows", [1, 4])
def test_gradients_match_finite_differences(rows):
    rng, filters = np.random.default_rng(0), Convolution("x", "taps", length=3, delay=2)
    given = {"x": rng.normal(size=(2, 2, 1, 9)), "taps": rng.normal(size=(rows, 6))}
    traced = filters.real(given, given)
    seed = rng.normal(size=traced.output.shape)
    for name, partial in traced.partials:
        step = rng.normal(size=given[name].shape)
        moved = {**given, name: given[name] + step}
        change = np.vdot(seed, filters.real(moved, moved).output - traced.output)
        assert np.vdot(partial(seed), step) == pytest.approx(change)


@pytest.mark.parametrize(
    ("number", "change", "message"),
    [
        (0, {"rest": [64]}, "rest must hold codes from -64 to 63"),
        (0, {"rest": [0.5]}, "rest must hold codes"),
        (0, {"rest": []}, "rest must hold 1 finite"),
        (0, {"lookahead": -1}, "lookahead"),
        (1, {"length": 7}, "do not fit a length of 7"),
        (1, {"delay": 10**6}, "delay"),
        (0, {"op": "input", "rest": None, "lookahead": None}, "needs a stream"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, number, change, message):
    record = json.loads(stream_design().dumps())
    changed = record["operations"][number] | change
    record["operations"][number] = {key: v for key, v in changed.items() if v is not None}
    (tmp_path / "design.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=message):
        Design.load(tmp_path / "design.json")
