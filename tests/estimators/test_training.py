"""The trainer and the trainable curves, against closed forms and finite differences."""

from dataclasses import replace
from itertools import repeat

import numpy as np
import pytest

from lutsmith.estimators.training.adam import Schedule, Variable
from lutsmith.estimators.training.batches import Batch
from lutsmith.estimators.training.loop import train
from lutsmith.estimators.training.losses import CauchyError, RelativeError, squared_error
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Polyline
from lutsmith.graph.knots import CrowdedKnots, EvenKnots, ListedKnots
from lutsmith.graph.operations import Input
from lutsmith.graph.shapes import Shape, as_rows

KNOTS = [EvenKnots(-1, 2, 7), CrowdedKnots(0.5, 4, 2.0), ListedKnots(np.array([-2, 0.1, 0.3, 1]))]


@pytest.mark.parametrize("rows", [1, 6])
@pytest.mark.parametrize("knots", KNOTS, ids=lambda knots: type(knots).__name__)
def test_a_polyline_interpolates_and_its_gradients_match_finite_differences(knots, rows):
    rng = np.random.default_rng(0)
    curve = Polyline(knots, rng.standard_normal((rows, len(knots.points))))
    source, grad_output, shift = 2 * rng.standard_normal((3, 1, 3, 2, 200))
    output, to_source, to_curve = curve.traced(source)
    assert as_rows(output) == pytest.approx(curve(as_rows(source)))

    def loss(curve, source):
        return np.vdot(curve(as_rows(source)), as_rows(grad_output))

    change, step = rng.standard_normal(curve.values.shape), 1e-7 * shift
    rise = loss(replace(curve, values=curve.values + change), source) - loss(curve, source)
    assert rise == pytest.approx(np.vdot(to_curve(grad_output), change))
    rise = loss(curve, source + step) - loss(curve, source - step)
    assert rise == pytest.approx(2 * np.vdot(to_source(grad_output), step), rel=1e-5)


@pytest.mark.parametrize(
    ("gradient", "loss"),
    [
        (squared_error, lambda squares: squares.mean()),
        (RelativeError(), lambda squares: np.log(squares.sum())),  # at its first batch
        (CauchyError(0.3), lambda squares: np.log(squares + 0.3).mean()),
    ],
)
def test_each_loss_is_the_gradient_of_its_formula(gradient, loss):
    errors, step = np.random.default_rng(0).standard_normal((2, 2, 3, 1, 10))
    up, down = (loss(np.sum((errors + h * step) ** 2, axis=(0, 1, 2))) for h in (1e-6, -1e-6))
    assert np.vdot(gradient(errors), step) == pytest.approx((up - down) / 2e-6)


def regression(variable, schedule=None, scales=None, inputs=None):
    """A 2×3 matrix fitted by the trainer, and the data that it was fitted to."""
    rng, builder = np.random.default_rng(0), Builder(Input(Shape(1, 3)))
    builder.layer("fit.estimate", INPUT, builder.parameter("fit.matrix", np.ones((2, 3))))
    graph, (y, noise) = builder.graph(), rng.standard_normal((2, 200, 3))
    x = y @ rng.standard_normal((3, 2)) + noise[:, :2]
    schedule = schedule or Schedule(500, "cosine")
    batch = Batch.of(graph, y if inputs is None else inputs, x, scales)
    (trained,) = train(graph, {"fit.matrix": variable}, schedule, repeat(batch))
    return trained.parameters["fit.matrix"], y, x


def test_it_finds_the_weighted_least_squares_fit_in_single_precision():
    scales = np.geomspace(0.1, 1, 200)
    matrix, y, x = regression(Variable(0.05), scales=scales)
    expected = np.linalg.lstsq(y / scales[:, None], x / scales[:, None])[0].T
    assert matrix == pytest.approx(expected, abs=1e-4)
    assert matrix.dtype == np.float32


def test_a_rate_of_zero_and_the_bounds_hold():
    free, *_ = regression(Variable(0.05))
    held, *_ = regression(Variable(np.array([0.05, 0.05, 0]), least=-0.1))
    assert free.min() < -0.2
    assert held.min() == pytest.approx(-0.1)
    assert (held[:, 2] == 1).all()


def test_weight_decay_follows_the_schedule():
    variable, schedule = Variable(0.1, weight_decay=2), Schedule(3, warm_up=0)
    matrix, *_ = regression(variable, schedule, inputs=np.zeros((200, 3)))
    assert matrix == pytest.approx(np.full((2, 3), (1 - 0.15) * (1 - 0.1) * (1 - 0.05)))


def test_gradients_are_clipped_and_infinite_ones_skipped():
    schedule = Schedule(1, warm_up=0, max_gradient_norm=1e-3, epsilon=1e3)
    matrix, *_ = regression(Variable(1e5), schedule)
    assert np.linalg.norm(matrix - 1) == pytest.approx(0.5e5 * 1e-6 * 0.005**0.5, rel=1e-3)
    with np.errstate(all="ignore"):
        matrix, *_ = regression(Variable(0.1), Schedule(2), inputs=np.full((200, 3), 1e30))
    assert (matrix == 1).all()
