import json

import numpy as np
import pytest
from hypothesis import given, settings

from lutsmith import Design, InputError
from lutsmith.fixedpoint.storage import dumps
from lutsmith.hardware.architecture import make_circuit
from tests.designs import chains
from tests.support import EXAMPLE, ROOT, assert_verified

VERSION_1 = ROOT / "tests" / "fixtures" / "version_1" / "cascade"


@settings(max_examples=25)
@given(chains)
def test_a_design_survives_its_file(tmp_path_factory, design):
    path = tmp_path_factory.mktemp("stored") / "design.json"
    design.save(path)
    loaded = Design.load(path)
    assert dumps(loaded) == path.read_text()
    assert np.array_equal(loaded.evaluate(design.samples), design.evaluate(design.samples))
    assert make_circuit(loaded).rtl == make_circuit(design).rtl


def test_format_version_1_still_opens():
    """Never renew this fixture: users hold files like it."""
    design = Design.load(VERSION_1 / "design.json")
    expected = np.loadtxt(VERSION_1 / "output_codes.txt", int)
    assert np.array_equal(design.evaluate(design.samples[: len(expected)]), expected)
    assert design.accuracy.fixed.nmse < design.accuracy.linear.nmse
    assert_verified(design)


def edited(tmp_path, path, value):
    record = place = json.loads((EXAMPLE / "design.json").read_text())
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    (tmp_path / "design.json").write_text(json.dumps(record))
    return tmp_path / "design.json"


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["format_version"], 99, "version 99.*upgrade"),
        (["format_version"], "1", "no valid format_version"),
        (["name"], "a; $finish", "not a legal module name"),
        (["input", "lsb"], -1.0, "input.lsb"),
        (["input", "bits"], 900, "input.bits"),
        (["matrices", 0, 0], [1], "ragged"),
        (["matrices", 0, 0, 0], 1.5, "matrices"),
        (["layers"], [], "layers"),
        (["layers", 0, "matrix"], 4, "names no matrix"),
        (["layers", 0, "skips"], [[3, 1]], "skips"),
        (["layers", 0, "table", "entries", 0], [0] * 7, "wrong shape"),
        (["layers", 0, "table", "entries", 0, 0], 10**6, "exceeds"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, path, value, message):
    with pytest.raises(InputError, match=message):
        Design.load(edited(tmp_path, path, value))


@pytest.mark.parametrize("text", ["", "[]", '{"format_version": 1, "na', "[" * 100_000], ids=len)
def test_other_text_is_refused(tmp_path, text):
    (tmp_path / "design.json").write_text(text)
    with pytest.raises(InputError, match=r"design\.json"):
        Design.load(tmp_path / "design.json")


def test_edited_integers_lose_their_measured_error(tmp_path):
    assert Design.load(edited(tmp_path, ["name"], "other")).accuracy is not None
    assert Design.load(edited(tmp_path, ["matrices", 0, 0, 0], -77)).accuracy is None
