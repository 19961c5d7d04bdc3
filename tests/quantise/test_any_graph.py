"""Adaptive stages and hidden layers, written by hand, in fixed point."""

import numpy as np
import pytest

from lutsmith.accuracy.error_budget import make_budget
from lutsmith.graph.operations import Lookup, Multiply, Product, Scale
from lutsmith.quantise.word_lengths import Allocator, allocate
from lutsmith.signals.problem import make_problem
from tests.quantise import estimators
from tests.support import make_spec

FOURIER = {"kind": "fourier", "rows": 8, "columns": 12, "snr_db": 25}
GAUSSIAN = {"kind": "gaussian", "rows": 12, "columns": 16}
SPARSE = {"kind": "bernoulli_gaussian", "density": 0.15}
BOUND = {"max_loss_db": 0.1}


def allocated(make, spec):
    problem = make_problem(spec)
    estimator = make(problem)
    budget = make_budget(problem, estimator, estimator, spec.fixed_point)
    allocator = Allocator(estimator, problem, spec.fixed_point)
    return allocate(allocator, budget, lambda design: 0.0).design, estimator, problem


def loss_db(design, estimator, problem, count=20_000):
    samples = problem.draw(count, "test", batch=99)
    y, x = samples.measurements, samples.targets
    fixed = design.output.decode(design.evaluate(design.input.encode(y)))
    return 10 * np.log10(np.sum((fixed - x) ** 2) / np.sum((estimator.evaluate(y) - x) ** 2))


@pytest.fixture(scope="module")
def wide():
    spec = make_spec(FOURIER, SPARSE | {"scale": [0.001, 1.0]}, fixed_point=BOUND)
    return allocated(estimators.adaptive, spec)


@pytest.mark.parametrize("scale", [0.001, 0.03, 1.0])
def test_the_bound_holds_at_every_level_of_the_range(wide, scale):
    design, estimator, problem = wide
    assert loss_db(design, estimator, problem.at(scale=scale)) < 0.1


def test_outside_the_range_the_error_grows_gently(wide):
    design, estimator, problem = wide
    for scale, most in ((0.0005, 0.5), (0.0001, 3.0), (1.5, 0.5)):
        assert loss_db(design, estimator, problem.at(scale=scale), 2000) < most
    samples = problem.at(scale=1e6).draw(200, "test")
    estimates = design.output.decode(design.evaluate(design.input.encode(samples.measurements)))
    assert np.vdot(estimates, samples.targets) > 0


def test_zero_gives_exactly_zero(wide):
    assert not wide[0](np.zeros(8)).any()


def test_only_the_ports_pay_for_the_range(wide):
    design, graph = wide[0], wide[0].graph
    multipliers = [
        op for op in graph.operations.values() if isinstance(op, Product | Scale | Multiply)
    ]
    operands = [graph.bounds[source].bits for op in multipliers for source in op.reads]
    assert max(operands) <= 14 < design.input.bits


def test_a_matrix_used_both_ways_stays_one(wide):
    uses = [
        op.transposed
        for op in wide[0].graph.of_kind(Product).values()
        if op.matrix == "shared.basis"
    ]
    assert sorted(uses) == [False, False, True, True, True]


@pytest.mark.usefixtures("few_samples")
def test_the_bound_holds_where_the_error_is_least():
    """On average the dense and noisy vectors set the error, and would allow far shorter words."""
    sensing = GAUSSIAN | {"snr_db": [0, 50], "snapshots": 2}
    spec = make_spec(sensing, SPARSE | {"density": [0.05, 0.4]}, fixed_point={"max_loss_db": 0.2})
    design, estimator, problem = allocated(estimators.adaptive, spec)
    assert loss_db(design, estimator, problem.at(density=0.05, snr_db=50)) < 0.2


@pytest.mark.usefixtures("few_samples")
@pytest.mark.parametrize("pedestal", [0, 2**22])
def test_a_hidden_layer_needs_no_table_and_ignores_a_pedestal(pedestal):
    pulses = np.random.default_rng(1).laplace(size=(12_000, 6)) ** 2
    spec = make_spec(prior={"kind": "data", "samples": pulses + pedestal}, fixed_point=BOUND)
    design, estimator, problem = allocated(estimators.hidden, spec)
    assert loss_db(design, estimator, problem) < 0.1
    graph = design.graph
    assert not graph.of_kind(Lookup)
    assert max(graph.bounds[op.source].bits for op in graph.of_kind(Product).values()) <= 15
