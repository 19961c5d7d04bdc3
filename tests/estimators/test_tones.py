"""sensing.basis = "fourier": tones and paths that lie between the points of any grid."""

import numpy as np
import pytest

import lutsmith
from lutsmith.errors import InputError
from lutsmith.estimators.baselines.l1 import l1_solver
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.choice import design_estimator
from lutsmith.estimators.tones.design import design_tones
from lutsmith.graph.operations import Product, Role, Transform
from lutsmith.hardware.architecture import make_circuit
from lutsmith.signals.problem import make_problem
from lutsmith.signals.tones import off_grid

SIZE, EFFORT = 48, 0.04
SCATTERED = np.sort(np.random.default_rng(3).choice(SIZE, 24, replace=False))


def gaussian(shape, rng):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / 2**0.5


def channels(count, seed, band=(0.0, 0.2)):
    """Two paths, each turning by a share of a cycle from one subcarrier to the next."""
    rng = np.random.default_rng(seed)
    tones = np.exp(-2j * np.pi * rng.uniform(*band, (count, 2, 1)) * np.arange(SIZE))
    return np.sum(gaussian((count, 2, 1), rng) * tones, axis=1) / 2**0.5


def pilot_spec(keep, samples, **sections):
    sensing = {"kind": "identity", "columns": SIZE, "keep": keep, "basis": "fourier", "snr_db": 20}
    return lutsmith.Spec(sensing=sensing, prior={"samples": samples}, **sections)


def prior_spec(sensing=(), prior=(), **sections):
    keys = {"kind": "identity", "columns": SIZE, "rows": 24, "basis": "fourier", "snr_db": 25}
    sparse = {"kind": "bernoulli_gaussian", "density": 0.03}
    return lutsmith.Spec(sensing=keys | dict(sensing), prior=sparse | dict(prior), **sections)


def error_db(estimate, x, keep):
    y = x[:, keep] + 0.1 * gaussian((len(x), len(keep)), np.random.default_rng(9))
    return 20 * np.log10(np.linalg.norm(estimate(y) - x) / np.linalg.norm(x))


@pytest.mark.parametrize(
    ("keep", "band", "transform"),
    [
        (np.arange(1, SIZE, 2), (0.0, 0.3), "fast"),
        (np.arange(SIZE - 1, 0, -2), (0.6, 0.9), "fast"),  # in falling order, and an alias
        (np.arange(2, SIZE, 3), (-0.1, 0.1), "fast"),  # the grid holds the aliases too
        (SCATTERED, (0.0, 0.3), "fast"),
        (SCATTERED, (0.0, 0.3), "dense"),
    ],
)
def test_paths_between_the_taps_are_found_better_than_linearly(keep, band, transform):
    spec = pilot_spec(keep, channels(600, 0, band), estimator={"transform": transform})
    problem, x = make_problem(spec), channels(400, 1, band)
    estimator = design_tones(problem, spec.estimator, effort=EFFORT)
    assert error_db(estimator, x, keep) < error_db(linear_estimator(problem), x, keep) - 0.5
    assert bool(estimator.graph.of_kind(Transform)) == (transform == "fast")
    assert bool(estimator.graph.of_kind(Product)) == (transform == "dense")
    y = x[:5, keep]
    assert estimator(y * 1e-3) == pytest.approx(1e-3 * estimator(y), rel=1e-6, abs=1e-12)
    assert not estimator(0 * y).any()


@pytest.mark.parametrize(
    ("sensing", "prior"),
    [({}, {"scale": [0.1, 1.0]}), ({"snapshots": 2}, {}), ({"kind": "gaussian"}, {"real": True})],
)
def test_a_sparse_prior_needs_no_samples(sensing, prior):
    spec = prior_spec(sensing, prior, estimator={"stages": 4})
    problem = make_problem(spec)
    test = problem.draw(300, "test")
    assert (
        test.nmse(design_tones(problem, spec.estimator, effort=0.02).evaluate(test.measurements))
        < 0.1
    )
    assert test.nmse(l1_solver(problem).roughly(test.measurements)) < 0.1
    assert test.nmse(linear_estimator(problem).evaluate(test.measurements)) > 0.4


def test_a_drawn_tone_has_one_frequency_anywhere_in_its_bin():
    amplitudes = np.zeros((500, 2, 16), complex)
    amplitudes[:, :, 3] = 2, 1j
    rows = amplitudes.reshape(500, -1).view(float)
    x = off_grid(rows, 2, True, np.random.default_rng(0)).view(complex).reshape(500, 2, 16)
    turns = np.angle(x[..., 1:] / x[..., :-1]) * 16 / (2 * np.pi)
    assert np.abs(x) == pytest.approx(np.broadcast_to([[0.5], [0.25]], x.shape), abs=1e-7)
    assert np.ptp(turns, axis=(1, 2)).max() < 1e-6
    assert np.quantile(turns, [0, 0.5, 1]) == pytest.approx([2.5, 3, 3.5], abs=0.06)


@pytest.mark.parametrize("real", [False, True])
def test_drawn_tones_have_the_linear_error_and_the_snr_of_theory(real):
    problem = make_problem(prior_spec({"snr_db": 3}, {"density": 0.2, "real": real}))
    test, linear = problem.draw(3000, "test"), linear_estimator(problem)
    clean = problem.sensor.measure(test.targets)
    assert test.nmse(linear.evaluate(test.measurements)) == pytest.approx(
        linear.analytic_nmse, 0.02
    )
    assert np.var(clean) / np.var(test.measurements - clean) == pytest.approx(10**0.3, 0.04)


def test_pilots_that_alias_get_a_warning_and_no_worse_than_the_linear_estimator():
    keep = np.arange(0, SIZE, 4)
    for band, is_aliased in (((0.0, 0.2), False), ((0.0, 0.5), True)):
        spec = pilot_spec(keep, channels(600, 0, band))
        problem, x = make_problem(spec), channels(400, 1, band)
        estimator = design_estimator(problem, spec.estimator, effort=0.01)
        assert any("multiple of 4 apart" in text for text in estimator.warnings) == is_aliased
        assert error_db(estimator, x, keep) <= error_db(linear_estimator(problem), x, keep) + 0.02


@pytest.mark.parametrize("transform", ["fast", "dense"])
def test_new_samples_keep_the_operations_of_a_core(transform):
    keep, options = np.arange(0, SIZE, 2), {"estimator": {"transform": transform}}
    old, new = (pilot_spec(keep, channels(300, 0, (0, top)), **options) for top in (0.3, 0.2))
    like = design_tones(make_problem(old), old.estimator, effort=0.005).graph
    estimator = design_tones(make_problem(new), new.estimator, like, effort=0.02)
    assert (estimator.graph.operations, estimator.graph.shapes) == (like.operations, like.shapes)
    for name in like.parameters_in(Role.INDICES):
        assert np.array_equal(like.parameters[name], estimator.graph.parameters[name])
    assert error_db(estimator, channels(200, 1), keep) < -20


@pytest.mark.usefixtures("few_samples")
def test_a_core_keeps_the_error_of_its_estimator_and_stores_no_matrix():
    keep = np.arange(1, SIZE, 2)
    spec = pilot_spec(keep, channels(600, 0), estimator={"stages": 3}, hardware={"interval": 1024})
    estimator = design_tones(make_problem(spec), spec.estimator, effort=EFFORT)
    design, x = lutsmith.quantize(estimator, spec), channels(400, 1)
    assert error_db(design, x, keep) < error_db(estimator, x, keep) + 0.15
    assert not design.graph.of_kind(Product)
    assert make_circuit(design).core.interval_cycles <= 1024


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prior": {"nonnegative": True}}, "does not go with prior.nonnegative"),
        ({"estimator": {"output": "coefficients"}}, "does not go with estimator.output"),
        ({"estimator": {"hidden": [8]}}, "does not go with estimator.hidden"),
        ({"estimator": {"adaptive": False}}, "does not go with estimator.adaptive"),
        ({"estimator": {"transform": "fast"}, "prior": {"real": True}}, "because x is real"),
        ({"estimator": {"transform": "fast"}, "sensing": {"kind": "iid"}}, "some entries of x"),
    ],
)
def test_keys_that_do_not_go_with_tones_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        make_problem(prior_spec(**arguments))


def test_a_basis_needs_to_span_only_the_samples():
    basis = np.exp(-2j * np.pi * np.outer(np.arange(SIZE), np.arange(-10, 35)) / 128)
    sensing = {"kind": "identity", "columns": SIZE, "rows": 24, "basis": basis}
    x = channels(300, 0).astype(np.complex64)
    train = make_problem(lutsmith.Spec(sensing=sensing, prior={"samples": x})).draw(50, "train")
    assert train.targets.view(complex) == pytest.approx(x[train.frames], abs=1e-4)
    assert np.abs(train.coefficients).max() < 100
    with pytest.raises(InputError, match=r"of the energy of prior\.samples lies outside"):
        make_problem(lutsmith.Spec(sensing=sensing, prior={"samples": channels(300, 0, (0, 0.5))}))
