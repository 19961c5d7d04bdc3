"""Rare errors: in the test of a core, and in the floating-point estimator that sets its bound."""

from dataclasses import dataclass

import numpy as np
import pytest

import lutsmith
from lutsmith.accuracy import effort
from lutsmith.accuracy.error_budget import make_budget, vectors_for
from lutsmith.accuracy.sampling import (
    PairedErrors,
    extended,
    first_test,
    ranking_nmse,
    rough_figures,
    sampling_warnings,
)
from lutsmith.designs.measured_errors import Figure
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.single_stage import single_stage
from lutsmith.graph.curves import Curve
from lutsmith.quantise.word_lengths import Allocator
from lutsmith.signals.problem import make_problem
from tests.accuracy.test_uncertainty import samples_of
from tests.support import make_spec, measured

pytestmark = pytest.mark.usefixtures("few_samples")

QUICK = {"search": "formats"}


@dataclass(frozen=True)
class Blanked(Curve):
    """t, but `beyond` · t where |t| exceeds `limit`."""

    limit: float
    beyond: float

    def __call__(self, sums):
        return np.where(np.abs(sums) > self.limit, self.beyond * sums, sums)


@dataclass(frozen=True)
class Gate(Curve):
    """t, but 0 where |t| is below `limit`."""

    limit: float

    def __call__(self, sums):
        return np.where(np.abs(sums) > self.limit, sums, 0.0)


def passing_through(limit, beyond, **sensing):
    spec = make_spec({"matrix": np.eye(8), **sensing}, {"kind": "gaussian"}, fixed_point=QUICK)
    return spec, Estimator(single_stage(np.eye(8), Blanked(limit, beyond)))


def tail_energy(limit):
    """Of a standard Gaussian beyond ±limit."""
    t = np.linspace(limit, 10, 100_000)
    return 2 * np.trapezoid(t**2 * np.exp(-(t**2) / 2), t) / np.sqrt(2 * np.pi)


def with_long_words(limit):
    """A core that loses every value beyond ±limit. A build would prefer the linear estimator."""
    spec, estimator = passing_through(limit, 0.0)
    problem = make_problem(spec)
    return Allocator(estimator, problem, spec.fixed_point).design(1e9), estimator, problem


def test_vectors_are_drawn_until_the_standard_error_is_a_tenth():
    """About one value in 100,000 is lost, and that is nearly all of the error."""
    first = first_test(*(core := with_long_words(4.4)))
    with effort.using(effort.Effort()):
        test = extended(first, *core)
    assert test.nmse_about_mean(test.fixed) == pytest.approx(tail_energy(4.4), rel=0.3)  # 3 σ
    assert np.count_nonzero(first.fixed > 1) < 20
    assert 90 < np.count_nonzero(test.fixed > 1) < 200  # a hundred equal events give a tenth
    assert len(first.fixed) < len(extended(first, *core).fixed) < len(test.fixed)  # less effort


def test_a_common_error_needs_no_more_vectors():
    first = first_test(*(core := with_long_words(2.0)))
    assert extended(first, *core) is first
    assert first.nmse_about_mean(first.fixed) == pytest.approx(tail_energy(2.0), rel=0.03)


def test_the_reported_figure_comes_from_the_longer_test():
    """Signals this sparse leave a first batch with a few dozen values that are not 0."""
    prior = {"kind": "bernoulli_gaussian", "density": 1e-4}
    spec = make_spec(
        {"matrix": np.eye(8), "snr_db": -10}, prior, fixed_point=QUICK | {"max_nmse": 0.2}
    )
    estimator = Estimator(single_stage(np.eye(8), Gate(0.2)))
    accuracy = lutsmith.quantize(estimator, spec).accuracy
    assert accuracy.vectors > vectors_for(estimator)
    nmse, error = measured(estimator, spec, 1_000_000)
    assert accuracy.floating.nmse == pytest.approx(nmse, abs=3 * (error + accuracy.floating.error))


def test_an_error_bar_of_more_than_half_the_figure_is_mentioned():
    samples, errors = samples_of(np.ones(1000)), np.ones(1000)
    assert sampling_warnings(errors, samples) == ()
    errors[7] = 2000
    assert "more than half the figure" in sampling_warnings(errors, samples)[0]
    figures = {"linear": Figure(0.5, 0.2), "ℓ1": Figure(0.01, 0.006), "float": Figure(1e-30, 1e-30)}
    (note,) = rough_figures(figures)
    assert "of ℓ1 is more than half" in note


def test_blow_ups_of_floating_point_do_not_loosen_the_bound():
    """The noise alone gives an NMSE of 0.1. A few values in a million are 10,000 times too big."""
    spec, estimator = passing_through(4.8, 1e4, snr_db=10)
    budget = make_budget(make_problem(spec), estimator, estimator, spec.fixed_point)
    assert budget.samples.nmse(estimator.evaluate(budget.samples.measurements)) > 100
    assert 0.1 < budget.bound < 0.105


def test_the_report_counts_the_loss_from_the_ordinary_vectors():
    spec, estimator = passing_through(4.8, 1e4, snr_db=10)
    accuracy = lutsmith.quantize(estimator, spec).accuracy
    assert accuracy.floating.nmse > 100
    assert 0.1 < accuracy.bound < 0.105
    assert accuracy.fixed.nmse < 0.105
    assert any("Floating point blows up" in note for note in accuracy.notes)


def test_a_test_that_has_met_no_failure_goes_on():
    """The noise alone gives an NMSE of 1e-4 with a tiny standard error, and the lost values, one in
    100,000, raise it threefold."""
    spec, estimator = passing_through(4.4, 0.0, snr_db=40)
    problem = make_problem(spec)
    design = Allocator(estimator, problem, spec.fixed_point).design(1e9)
    firsts = (PairedErrors.on(problem.draw(2000, "test", n), design, estimator) for n in range(9))
    lucky = min(firsts, key=lambda test: test.fixed.sum())
    assert lucky.nmse_about_mean(lucky.fixed) == pytest.approx(1e-4, rel=0.1)
    with effort.using(effort.Effort(samples=0.5)):
        test = extended(lucky, design, estimator, problem)
        ranked = ranking_nmse(design, problem, 1e-4)
    truth = pytest.approx(1e-4 + tail_energy(4.4), rel=0.3)
    assert (test.nmse_about_mean(test.fixed), ranked) == (truth, truth)
