import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from lutsmith import Design, InputError
from tests.designs import graphs, random_design, transform_graphs
from tests.support import EXAMPLE, ROOT

VERSION_1 = ROOT / "tests" / "fixtures" / "version_1"
CASCADE = random_design(stages=2, fraction_bits=1)


@settings(max_examples=25)
@given(graphs | transform_graphs)
def test_a_design_survives_its_file(tmp_path_factory, design):
    path = tmp_path_factory.mktemp("stored") / "design.json"
    design.save(path)
    loaded = Design.load(path)
    assert loaded.dumps() == path.read_text()
    assert loaded.graph.operations == design.graph.operations
    assert np.array_equal(loaded.evaluate(design.samples), design.evaluate(design.samples))


def edited(tmp_path, text, path, value):
    record = place = json.loads(text)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    (tmp_path / "design.json").write_text(json.dumps(record))
    return tmp_path / "design.json"


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["format_version"], 4, "version 4.*upgrade"),
        (["format_version"], "1", "no valid format_version"),
        (["format_version"], True, "no valid format_version"),
        (["name"], "a; $finish", "not a legal module name"),
        (["operations"], [], "no operation"),
        (["operations", 0, "bits"], 900, "input.y: bits"),
        (["operations", 0, "shape"], [1, 0, 1], "input.y: its shape"),
        (["operations", 0, "shape"], [1, 4, 1], "6×3 matrix does not fit"),
        (["operations", 0, "shape"], [2, 3, 1], "samples have the wrong length"),
        (["operations", 1, "source"], "stage2.residual", "a cycle"),
        (["operations", 1, "source"], "stage1.estimate_product", "a cycle"),
        (["operations", 1, "source"], "stage9.nothing", "'stage9.nothing', an unknown name"),
        (["operations", 1, "matrix"], "shared.nothing", "an unknown parameter"),
        (["operations", 1, "matrix"], "stage2.residual_sum_gains", "nothing uses|list of rows"),
        (["operations", 1, "transposed"], True, "3×6 matrix does not fit"),
        (["operations", 1, "op"], "divide", "'divide' is an unknown operation"),
        (["operations", 1, "speed"], 3, "speed"),
        (["operations", 1], {"name": "stage1.a", "op": "product"}, "has no source, matrix"),
        (["operations", 1, "name"], "input.y", "names two operations"),
        (["operations", -1, "name"], "a.b; $finish", "not a name"),
        (["operations", -1, "name"], "always.comb", "reserved"),
        (["operations", 2, "bits"], 12, "can leave its table"),
        (["operations", 5, "sources"], ["stage2.residual_product", "stage1.estimate"], "not fit"),
        (["operations", 5, "sources"], ["stage2.residual_product"], "needs 1 gains"),
        (["operations", 5, "sources"], ["input.y", "input.y"], "nothing uses"),
        (["lsbs", "input.y"], -1.0, "lsbs.input.y"),
        (["lsbs"], {"input.y": 1.0}, "no entry for stage2.estimate"),
        (["parameters", "shared.weights", 0], [1], "ragged"),
        (["parameters", "shared.weights", 0, 0], 1.5, "shared.weights"),
        (["parameters", "shared.weights", 0, 0], 2**40, "exceeds 32 bits"),
        (["parameters", "stage2.residual_sum_gains", 0], 2**255, "more than 256 bits"),
        (["parameters", "stage2.residual_sum_bias"], [1, 2], "for 2 values, not 3"),
        (["parameters", "stage1.estimate_table", 0], [0] * 7, "wrong shape"),
        (["parameters", "stage1.estimate_table", 0, 0], 10**6, "exceeds 6 bits"),
        (["writable"], {"shared.weights": [3]}, "exceeds the 3 bits"),
        (["writable"], {"stage2.residual_sum_gains": [9]}, "needs 2 widths"),
        (["samples", 0, 0], 32, "samples exceed"),
    ],
)
def test_a_damaged_graph_is_refused_and_nothing_is_written(tmp_path, cli, path, value, message):
    file = edited(tmp_path, CASCADE.dumps(), path, value)
    with pytest.raises(InputError, match=message):
        Design.load(file)
    assert cli("generate", file, "-o", "out")[0] == 2
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["input", "lsb"], -1.0, "input.y"),
        (["input", "bits"], 900, "bits"),
        (["matrices", 0, 0], [1], "ragged"),
        (["matrices", 0], [], "empty"),
        (["layers"], [], "layers"),
        (["layers", 0, "matrix"], 4, "names no matrix"),
        (["layers", 0, "skips"], [[3, 1]], "skips"),
        (["layers", 0, "table", "entries", 0], [0] * 7, "wrong shape"),
        (["layers", 0, "table", "entries", 0, 0], 10**6, "exceeds"),
    ],
)
def test_a_damaged_file_of_version_1_is_refused(tmp_path, path, value, message):
    text = (VERSION_1 / "parallel" / "design.json").read_text()
    with pytest.raises(InputError, match=message):
        Design.load(edited(tmp_path, text, path, value))


@pytest.mark.parametrize("text", ["", "[]", '{"format_version": 1, "na', "[" * 100_000], ids=len)
def test_other_text_is_refused(tmp_path, text):
    (tmp_path / "design.json").write_text(text)
    with pytest.raises(InputError, match=r"design\.json"):
        Design.load(tmp_path / "design.json")


def test_edited_integers_lose_their_measured_error(tmp_path):
    text = replace(CASCADE, accuracy=Design.load(EXAMPLE / "design.json").accuracy).dumps()
    old = (VERSION_1 / "parallel" / "design.json").read_text()
    for source, weights in ((text, ["parameters", "shared.weights"]), (old, ["matrices", 0])):
        assert Design.load(edited(tmp_path, source, ["name"], "other")).accuracy is not None
        assert Design.load(edited(tmp_path, source, [*weights, 0, 0], -77)).accuracy is None
