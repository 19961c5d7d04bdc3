import numpy as np
import pytest

import lutsmith
from lutsmith.estimators.cascade.variables import TableRises
from lutsmith.graph.curves import Polyline
from lutsmith.graph.knots import CrowdedKnots
from lutsmith.graph.operations import Product
from tests.support import ETF, assert_verified, make_spec, measured


def test_two_stages_beat_l1_in_verified_hardware():
    spec = make_spec(estimator={"stages": 2}, fixed_point={"search": "formats"})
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
    spec = make_spec(ETF, {"kind": "gaussian"}, estimator={"stages": 3})
    assert len(lutsmith.design(spec).graph.of_kind(Product)) == 1


def test_a_large_cascade_shares_its_matrices_and_gains_with_each_stage():
    sensing = {"kind": "gaussian", "rows": 100, "columns": 200}
    spec = make_spec(
        sensing, {"kind": "bernoulli_gaussian", "density": 0.1}, estimator={"stages": 3}
    )
    estimator = lutsmith.design(spec)
    errors = [measured(stage, spec, 1000)[0] for stage in (*estimator.earlier_stages, estimator)]
    assert errors[2] < errors[1] / 2 < errors[0] / 4
    assert len({product.matrix for product in estimator.graph.of_kind(Product).values()}) == 2


@pytest.mark.parametrize("rows", [1, 3])
def test_a_tables_rises_give_its_values_and_their_gradient(rows):
    rng, knots, rises = np.random.default_rng(0), CrowdedKnots(0.5, 3, 9.0), TableRises(0.1)
    table = Polyline(knots, np.cumsum(1 + rng.random((rows, len(knots.points))), axis=1))
    numbers = rises.numbers(table)
    assert rises.parameter(numbers, table).values == pytest.approx(table.values)
    step, by_values = 0.1 * rng.standard_normal(numbers.shape), rng.random(table.values.shape)
    change = rises.parameter(numbers + step, table).values - table.values
    assert np.vdot(change, by_values) == pytest.approx(np.vdot(rises.gradient(by_values), step))
