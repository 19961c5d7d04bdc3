"""Each trait that an operation declares, or leaves out, against what the operation does."""

from dataclasses import replace

import numpy as np
import pytest

from lutsmith.graph.formats import code_range
from lutsmith.graph.operations import Role, Trait
from tests.designs import any_design

SEEDS = range(26)  # enough for every kind, as test_operations.py checks


def operations_with_operands(seed):
    design = any_design(seed, has_transforms=seed >= 20)
    graph, signals = design.graph, design.graph.integer(design.samples)
    for name, operation in graph.operations.items():
        if operation.reads:
            yield graph, name, operation, {source: signals[source] for source in operation.reads}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_linear_operation_keeps_midpoints(seed):
    rng = np.random.default_rng(seed)
    for graph, name, operation, operands in operations_with_operands(seed):
        if Trait.LINEAR in operation.traits:
            one, other = ({n: rng.normal(size=s.shape) for n, s in operands.items()} for _ in "12")
            middle = {n: (one[n] + other[n]) / 2 for n in one}
            a, b, c = (
                operation.real(given, graph.parameters).output.astype(float)
                for given in (one, other, middle)
            )
            assert np.abs(a + b - 2 * c).max() <= 1e-9 * np.abs(a).max(), name


@pytest.mark.parametrize("seed", SEEDS)
def test_a_linear_operation_that_does_not_round_has_one_meaning(seed):
    for graph, name, operation, operands in operations_with_operands(seed):
        if Trait.LINEAR in operation.traits and Trait.ROUNDS not in operation.traits:
            exact = {source: signal.astype(object) for source, signal in operands.items()}
            real = operation.real(exact, graph.parameters).output
            assert np.array_equal(real, operation.integer(operands, graph.parameters)), name


@pytest.mark.parametrize("seed", SEEDS)
def test_a_result_depends_on_other_entries_and_vectors_only_where_declared(seed):
    for graph, name, operation, operands in operations_with_operands(seed):
        result = operation.integer(operands, graph.parameters)
        if Trait.STATEFUL not in operation.traits:
            backwards = {source: signal[..., ::-1] for source, signal in operands.items()}
            assert np.array_equal(operation.integer(backwards, graph.parameters), result[..., ::-1])
        if not operation.traits & (Trait.MIXES_ENTRIES | Trait.SUMMARISES):
            changed = {source: signal.copy() for source, signal in operands.items()}
            for signal in changed.values():
                signal[:, 1:] = signal[:, 1:, :, ::-1].copy()
            first = operation.integer(changed, graph.parameters)[:, 0]
            assert np.array_equal(first, result[:, 0]), name


@pytest.mark.parametrize("seed", SEEDS)
def test_a_word_fits_its_width_and_writable_settings_their_bounds(seed):
    for graph, name, operation, operands in operations_with_operands(seed):
        if Trait.WORD in operation.traits:
            low, high = code_range(operation.word_bits)
            assert low <= graph.bounds[name].least <= graph.bounds[name].greatest <= high
        low, high = operation.bounds_at_any_setting(graph.bounds, graph.parameters)
        for step in (0, 1, 5):
            moved = {key: getattr(operation, key) + step for key in operation.writable_settings}
            result = replace(operation, **moved).integer(operands, graph.parameters)
            assert ((low <= result) & (result <= high)).all(), name


def test_every_parameter_has_a_role():
    for seed in SEEDS:
        graph = any_design(seed, has_transforms=seed >= 20).graph
        assert {n for role in Role for n in graph.parameters_in(role)} == set(graph.parameters)
