from dataclasses import replace

import numpy as np
import pytest

import lutsmith
from lutsmith.estimators.cascade.grid import Grid
from lutsmith.estimators.cascade.stage import Batch, Stage, backward, run
from tests.support import ETF, assert_verified, make_spec, measured


def test_two_stages_beat_l1_in_verified_hardware():
    spec = make_spec(estimator={"stages": 2})
    estimator = lutsmith.design(spec)
    design = lutsmith.quantize(estimator, spec)
    first, both = design.accuracy.stages
    assert first < 0.409
    assert measured(design, spec)[0] < 0.226 < design.accuracy.l1.nmse
    assert design.accuracy.fixed.nmse <= both * 10**0.005
    assert np.abs(design([9e9, -9e9, 9e9])).max() < 2
    assert_verified(design, 200)


def test_training_is_seeded():
    specs = [make_spec(estimator={"nonlinearity": "table"}, seed=seed) for seed in (0, 0, 1)]
    first, again, other = (lutsmith.design(spec)([0.02, 0.01, 0.03]).tolist() for spec in specs)
    assert first == again != other


def test_own_tables_help_where_the_entries_differ():
    prior, errors = {"p": [0.3, 0.3, 0.5, 0.5, 2, 2]}, []
    for per_output in (False, True):
        spec = make_spec(
            prior=prior, estimator={"nonlinearity": "table", "table_per_output": per_output}
        )
        errors.append(measured(lutsmith.design(spec), spec)[0])
    assert errors[1] < errors[0]


def test_stages_that_gain_nothing_are_left_out():
    spec = make_spec(ETF, {"kind": "gaussian"}, estimator={"stages": 16})
    assert len(lutsmith.design(spec).layers) == 1


def test_a_large_cascade_shares_its_matrices_and_gains_with_each_stage():
    sensing = {"kind": "gaussian", "rows": 100, "columns": 200}
    spec = make_spec(
        sensing, {"kind": "bernoulli_gaussian", "density": 0.1}, estimator={"stages": 3}
    )
    estimator = lutsmith.design(spec)
    errors = [measured(stage, spec, 1000)[0] for stage in (*estimator.earlier_stages, estimator)]
    assert errors[2] < errors[1] / 2 < errors[0] / 4
    assert len({id(layer.matrix) for layer in estimator.layers}) == 2


def test_the_gradient_of_a_chain_matches_finite_differences():
    rng, grid = np.random.default_rng(0), Grid(0.5, 6, 9.0)
    shapes = {
        "sensing": (3, 5),
        "weights": (5, 3),
        "bias": (5, 1),
        "level": (1, 1),
        "rises": (1, 14),
    }
    stages = [
        Stage(
            grid,
            {name: rng.normal(0, 0.4, shape) for name, shape in (shapes | {"gains": n}).items()},
            1.0,
        )
        for n in (1, 2, 3)
    ]
    batch, pull = (
        Batch(rng.standard_normal((3, 40)), np.zeros((5, 40))),
        rng.standard_normal((5, 40)),
    )
    gradients = backward(stages, run(stages, batch), pull, frozenset({"sensing", "weights"}))

    def loss(index, name, change):
        moved = list(stages)
        arrays = stages[index].arrays
        moved[index] = replace(stages[index], arrays=arrays | {name: arrays[name] + change})
        return np.vdot(run(moved, batch)[-1].result.estimates[0], pull)

    for index, gradient in enumerate(gradients):
        for name, expected in gradient.items():
            step = 1e-7 * rng.standard_normal(expected.shape)
            rise = loss(index, name, step) - loss(index, name, -step)
            assert rise == pytest.approx(2 * np.vdot(expected, step), rel=1e-4)
