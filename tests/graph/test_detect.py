"""The operation `detect`, against the manual's evaluator and a case worked by hand."""

import json

import numpy as np
import pytest

from lutsmith import Design, InputError
from lutsmith.graph.operations import Detect
from tests.graph.lists import any_list_design, list_design
from tests.graph.specified import evaluate


@pytest.mark.parametrize(
    ("settings", "records"),
    [
        ((3,), [1, -4, 2, 4, 5, 4]),
        ((6,), [1, -4, 2, 4, 5, 4, 0, 3, 4, 1, -1, 0]),
        ((3, 1), [1, -4, 5, 4, -1, 0]),
        ((3, 2, True), [1, -4, -1, 0, -1, 0]),
    ],
)
def test_records_come_by_energy_with_ties_to_the_lower_index(settings, records):
    signal = np.array([3, -4, 4, 0, 1, 4]).reshape(1, 6, 1, 1)
    assert Detect("x", *settings).integer({"x": signal}, {}).ravel().tolist() == records


@pytest.mark.parametrize("seed", range(20))
def test_it_is_what_the_manual_specifies_and_keeps_its_bounds(seed, tmp_path):
    design = any_list_design(seed)
    design.save(tmp_path / "design.json")
    record, codes = json.loads(design.dumps()), design.samples[:12]
    found = Design.load(tmp_path / "design.json").evaluate(codes)
    assert record["format_version"] == 3
    assert found.tolist() == [evaluate(record, row) for row in codes.tolist()]
    low, high = (end.ravel() for end in design.graph.bounds[design.graph.output])
    assert ((low <= found) & (found <= high)).all()


def test_a_full_list_gives_back_the_whole_estimate():
    design = list_design(shape=(2, 5, 2), count=5)
    y = design.samples.astype(float).view(complex)
    whole = design.graph.up_to("stage1.estimate").evaluate_integer(design.samples)
    whole = whole.astype(float).view(complex).reshape(-1, 2, 5)
    assert np.array_equal(design(y), whole.reshape(-1, 10))
    table = design.detect(y)
    vectors, indices = table[:, :2].real.astype(int).T
    assert np.array_equal(table[:, 2:], whole[vectors, :, indices])
    assert len(table) == whole.any(axis=1).sum()


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"count": 8}, "at least 8 entries"),
        ({"reach": 4}, "at least 9 entries"),
        ({"bits": 3}, "an index exceeds 3 bits"),
        ({"bits": 5}, "can exceed 5 bits"),
    ],
)
def test_a_damaged_list_is_refused(change, fault, tmp_path):
    record = json.loads(list_design(bits=6).dumps())
    record["operations"][-1] |= change
    (tmp_path / "design.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=fault):
        Design.load(tmp_path / "design.json")
