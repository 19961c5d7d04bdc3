"""The regression's vectors reach the corners of every operation."""

import tracemalloc

import numpy as np
import pytest

from lutsmith.graph.shapes import as_rows
from lutsmith.verification.stimulus import make_stimulus
from tests.designs import any_design, random_adaptive, random_design
from tests.transform_designs import random_fast_cascade


@pytest.mark.parametrize("coding", ["signed", "unsigned", "offset_binary"])
def test_extremes_entries_and_ties(coding):
    design = random_design(inputs=8, outputs=12, bits=9, address_bits=8, coding=coding)
    graph, stimulus = design.graph, make_stimulus(design, 1000, seed=0)
    signals, index = graph.integer(stimulus.codes), graph.operations["stage1.estimate_index"]
    sums, (low, high) = as_rows(signals[index.source]), map(as_rows, graph.bounds[index.source])
    assert (sums.min(axis=0) == low).all()
    assert (sums.max(axis=0) == high).all()
    assert len(np.unique(signals["stage1.estimate_index"])) == stimulus.entries_read == 256
    for side in (0, 2**index.shift - 1):
        assert (sums % 2**index.shift == side).any(axis=0).all()


def test_inner_sums_reach_their_true_extremes():
    design = random_design(stages=2, bits=6, address_bits=3, fraction_bits=3)
    everything = np.indices((64, 64, 64)).reshape(3, -1).T - 32
    reached, possible = map(
        design.graph.integer, (make_stimulus(design, 1000, 0).codes, everything)
    )
    for name in ("stage2.residual_sum", "stage2.estimate_sum"):
        assert np.ptp(reached[name], axis=3) == pytest.approx(np.ptp(possible[name], axis=3), 0.01)


def test_every_exponent_its_edges_and_every_amount():
    design = random_adaptive(inputs=3, stages=1)  # the level is the sum of three 12-bit magnitudes
    signals = design.graph.integer(make_stimulus(design, 600, 0).codes)
    edges = {2**octave - below for octave in range(13) for below in (0, 1)}
    assert edges <= set(signals["input.level_total"].ravel().tolist())
    assert set(signals["input.level"].ravel().tolist()) == set(range(13))
    assert set((signals["stage1.noise"].ravel() >> 2).tolist()) == set(range(16))


@pytest.mark.parametrize("seed", range(8))
def test_any_graph_gets_as_many_vectors_as_asked_for_and_only_codes(seed):
    design = any_design(seed)
    stimulus, (low, high) = make_stimulus(design, 50, 0, effort=0.02), design.input.code_range
    assert len(stimulus.codes) == min(50, (high - low + 1) ** design.input_values)
    assert (stimulus.codes.min(), stimulus.codes.max()) == (low, high)
    assert stimulus.entries_read <= stimulus.entries


@pytest.mark.parametrize("basis", ["fourier", "hadamard"])
def test_a_few_vectors_drive_every_pass_of_a_transform_further_than_noise(basis):
    design = random_fast_cascade(rows=32, size=256, stages=1, basis=basis, bits=12)
    graph, transform = design.graph, design.graph.operations["stage1.correction"]

    def sizes(codes):
        passes = transform.pass_results(graph.integer(codes), graph.parameters)
        return np.array([(-each.min(), each.max()) for each in passes])

    reached = sizes(make_stimulus(design, 24, 0, effort=0.02).codes)
    by_noise = sizes(np.random.default_rng(0).integers(-2048, 2048, (24, design.input_values)))
    assert (reached > by_noise).all()
    assert by_noise[-1].max() < 2047 < reached[-1].min()  # only they saturate the last pass


def test_the_search_for_corners_of_a_large_design_takes_little_memory():
    design = random_fast_cascade(rows=8192, size=32768, stages=3, basis="hadamard")
    assert design.graph.bounds
    tracemalloc.start()
    codes = make_stimulus(design, 8, 0, effort=0.1).codes
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(np.unique(codes, axis=0)) == 8
    assert peak < 200e6
