"""The report's figures, each against a measurement that shares no code with it."""

from itertools import product

import numpy as np
import pytest

import lutsmith
from lutsmith import Spec
from lutsmith.accuracy import effort

QUICK = {"search": "formats"}
GAUSSIAN = np.random.default_rng(0).standard_normal((6, 12)) / 6**0.5
SPARSE = {"kind": "bernoulli_gaussian", "density": 0.15}


@pytest.fixture(autouse=True)
def _fewer_samples():
    with effort.using(effort.Effort(samples=0.2)):
        yield


def built(spec):
    estimator = lutsmith.design(spec)
    return estimator, lutsmith.quantize(estimator, spec)


def sparse(count, seed=1, density=0.15):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((count, 12)) * (rng.random((count, 12)) < density)


def pulses(count, seed):
    rng = np.random.default_rng(seed)
    return rng.integers(20, 60, (count, 12)) * (rng.random((count, 12)) < 0.1)


def error(model, x, y):
    return np.sum(np.abs(model(y) - x) ** 2)


@pytest.fixture(scope="module")
def cascade():
    keys = {"sensing": {"matrix": GAUSSIAN}, "prior": SPARSE, "estimator": {"stages": 2}}
    return keys, lutsmith.design(Spec(**keys))


@pytest.mark.parametrize(
    ("part", "pin"),
    [
        ("weights", {"weight_bits": 4}),
        ("table", {"address_bits": 2, "output_bits": 14}),
        ("output", {"output_bits": 3}),
    ],
)
def test_a_part_that_alone_is_coarse_gets_the_whole_loss(cascade, part, pin):
    keys, estimator = cascade
    design = lutsmith.quantize(estimator, Spec(**keys, fixed_point=QUICK | pin))
    x = sparse(40_000)
    loss = 10 * np.log10(error(design, x, x @ GAUSSIAN.T) / error(estimator, x, x @ GAUSSIAN.T))
    shares = dict(design.accuracy.loss_db)
    assert loss > 0.2
    assert shares.pop(part) == pytest.approx(loss, rel=0.2)
    assert max(map(abs, shares.values())) < 0.3 * loss


def test_the_inputs_share_is_what_rounding_y_costs_floating_point(cascade):
    keys, estimator = cascade
    design = lutsmith.quantize(estimator, Spec(**keys, fixed_point=QUICK | {"max_loss_db": 1.5}))
    x, lsb, half = sparse(40_000), design.input.lsb, 2 ** (design.input.bits - 1)
    y = x @ GAUSSIAN.T
    rounded = lsb * np.round(y / lsb).clip(-half, half - 1)
    loss = 10 * np.log10(error(estimator, x, rounded) / error(estimator, x, y))
    assert loss > 0.02
    assert design.accuracy.loss_db["input"] == pytest.approx(loss, rel=0.3)


def test_a_converter_is_noise_that_the_design_knows():
    """Smooth rows make A so ill-conditioned that its inverse would amplify the rounding."""
    matrix = np.exp(-(((np.arange(12) - np.linspace(2, 9, 6)[:, None]) / 9) ** 2))
    pins = QUICK | {"input_bits": 10}
    _, design = built(Spec(sensing={"matrix": matrix}, prior=SPARSE, fixed_point=pins))
    x = sparse(40_000)
    y = design.input.lsb * np.round(x @ matrix.T / design.input.lsb).clip(-512, 511)
    least = np.sum((y @ np.linalg.lstsq(y, x)[0] - x) ** 2)
    assert error(design, x, y) < 1.005 * least
    assert design.accuracy.fixed.nmse == pytest.approx(error(design, x, y) / np.sum(x**2), rel=0.02)
    assert design.accuracy.loss_db["input"] == pytest.approx(0, abs=0.01)
    assert design.accuracy.analytic == pytest.approx(design.accuracy.floating.nmse, rel=0.1)


def test_unsigned_codes_need_their_key_and_say_so_without_it():
    matrix = (GAUSSIAN > 0).astype(float)
    x, fresh = (100 + 20 * pulses(2000, seed) for seed in (1, 2))
    keys = {"sensing": {"matrix": matrix}, "prior": {"samples": x.astype(np.uint16)}}
    errors, advice = [], []
    for coding in ("signed", "unsigned"):
        pins = QUICK | {"input_bits": 12, "input_lsb": 1, "input_format": coding}
        _, design = built(Spec(**keys, estimator={"nonlinearity": "linear"}, fixed_point=pins))
        errors.append(error(design, fresh, fresh @ matrix.T))
        advice.append(any("input_format" in warning for warning in design.accuracy.warnings))
    y = np.column_stack([np.minimum(fresh @ matrix.T, 4095), np.ones(len(fresh))])
    assert errors[1] == pytest.approx(np.sum((y @ np.linalg.lstsq(y, fresh)[0] - fresh) ** 2), 0.03)
    assert errors[0] > 1.02 * errors[1]
    assert advice == [True, False]


def test_a_pedestal_changes_no_figure_about_the_mean():
    matrix, found, fresh = np.sign(GAUSSIAN), [], pulses(5000, seed=2)
    for base in (0, 2**23):
        prior = {"samples": (pulses(3000, seed=1) + base).astype(np.int32)}
        _, design = built(Spec(sensing={"matrix": matrix}, prior=prior, fixed_point=QUICK))
        accuracy = design.accuracy
        true = error(design, fresh + base, (fresh + base) @ matrix.T) / fresh.var() / fresh.size
        shown = accuracy.headline(accuracy.fixed)
        assert abs(shown.nmse - true) < 3 * shown.error < 0.5 * true
        assert np.ptp(accuracy.example["signal"]) >= 20
        found.append([true, accuracy.l1.nmse_about_mean, accuracy.linear.nmse_about_mean])
    assert 10 * np.log10(np.divide(*found)) == pytest.approx(0, abs=0.5)


def test_rare_errors_on_few_frames_are_found_by_drawing_the_noise_again():
    rng, matrix = np.random.default_rng(0), np.eye(4) + 0.2
    symbols = rng.choice([-1.0, 1.0], (1500, 4))
    sensing = {"matrix": matrix, "snr_db": 13}
    estimator = {"nonlinearity": "table"}
    spec = Spec(sensing=sensing, prior={"samples": symbols}, estimator=estimator, fixed_point=QUICK)
    _, design = built(spec)
    x = np.tile(list(product([-1.0, 1.0], repeat=4)), (20_000, 1))
    y = x @ matrix.T
    y += np.sqrt(np.mean(y**2)) * 10 ** (-13 / 20) * rng.standard_normal(y.shape)
    true, shown = error(design, x, y) / x.size, design.accuracy.fixed
    assert true < 0.01
    assert abs(shown.nmse - true) < 3 * shown.error < 0.5 * true
    assert design.accuracy.frames < 230 < design.accuracy.vectors / 100


def test_a_core_behind_l1_says_so_and_names_the_key(cascade):
    keys = cascade[0] | {"estimator": {"nonlinearity": "linear"}}
    accuracy = built(Spec(**keys, fixed_point=QUICK))[1].accuracy
    (warning,) = accuracy.warnings
    gap = 10 * np.log10(accuracy.fixed.nmse / accuracy.l1.nmse)
    assert float(warning.split()[3]) == pytest.approx(gap, abs=0.3)
    assert "behind ℓ1; try estimator.adaptive = true" in warning
    keys["prior"] = {"kind": "gaussian"}
    accuracy = built(Spec(**keys, fixed_point=QUICK))[1].accuracy
    assert not any("ℓ1" in sentence for sentence in accuracy.warnings + accuracy.notes)


def test_trends_give_the_error_of_the_core_at_each_condition():
    prior = SPARSE | {"scale": [0.1, 1], "density": [0.1, 0.2]}
    keys = {"sensing": {"matrix": GAUSSIAN, "snr_db": [5, 20]}, "prior": prior}
    _, design = built(Spec(**keys, estimator={"nonlinearity": "linear"}, fixed_point=QUICK))
    trends, rng = design.accuracy.trends, np.random.default_rng(3)
    assert set(trends) == {"scale", "density", "snr_db"}
    for trend in trends.values():
        assert trend.values[0] < trend.designed[0] < trend.designed[1] < trend.values[-1]
    assert np.all(np.diff(trends["snr_db"].l1) < 0)
    assert trends["density"].l1[0] < trends["density"].l1[-1]
    x = sparse(20_000)
    y = x @ GAUSSIAN.T
    noise = y.std() * rng.standard_normal(y.shape)
    mixed = y + noise * 10 ** (-rng.uniform(5, 20, (len(y), 1)) / 20)
    for level, shown in zip(trends["scale"].values, trends["scale"].fixed, strict=True):
        true = error(design, level * x, level * mixed) / np.sum((level * x) ** 2)
        assert shown == pytest.approx(true, rel=0.04)
    assert trends["scale"].fixed[-1] > 1.1 * trends["scale"].fixed[4]  # it clips
    for snr_db, shown in zip(trends["snr_db"].values, trends["snr_db"].fixed, strict=True):
        true = error(design, x / 3, (y + noise * 10 ** (-snr_db / 20)) / 3) / np.sum((x / 3) ** 2)
        assert shown == pytest.approx(true, rel=0.04)
