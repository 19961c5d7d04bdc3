"""Specs from TOML, from overrides and from code, and the wording of their errors."""

import re
import unicodedata

import numpy as np
import pytest
import scipy.sparse

from lutsmith.errors import InputError
from lutsmith.spec.model import Spec
from lutsmith.spec.names import module_name, name_from_file
from lutsmith.spec.settings import parse_value

A = [[0.5, -1.25, 3.0], [0.0015, 2.0, -0.75]]
SPEC = '[sensing]\nmatrix = "A.csv"\n[prior]\np = 0.4\n'


@pytest.fixture
def load(tmp_path):
    np.savetxt(tmp_path / "A.csv", A, delimiter=",")

    def load(text=SPEC, overrides=None, encoding="utf-8"):
        (tmp_path / "my étf.toml").write_bytes(text.encode(encoding))
        return Spec.load(tmp_path / "my étf.toml", overrides)

    return load


def test_defaults(load):
    spec = load()
    assert (spec.name, spec.sensing.matrix.tolist(), spec.prior.p) == ("my_etf", A, 0.4)
    assert (spec.estimator.nonlinearity, spec.hardware.interface) == ("polynomial", "axis")
    assert load(SPEC + "[estimator]\nstages = 3").estimator.nonlinearity == "table"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("path", [r'"new é\tab.csv"', r'"new é\\tab.csv"', "“new é/tab.csv”"])
def test_specs_from_windows(load, tmp_path, encoding, path):
    folder = tmp_path / unicodedata.normalize("NFD", "new é")
    folder.mkdir()
    (tmp_path / "A.csv").rename(folder / "tab.csv")
    text = SPEC.replace('"A.csv"', path) + 'kind = "LP-Ball"\n[hardware]\ninterface = "Plain"'
    spec = load(text.replace("\n", "\r\n"), encoding=encoding)
    assert (spec.sensing.matrix.tolist(), spec.hardware.interface) == (A, "plain")


@pytest.mark.parametrize(
    ("path", "name"),
    [(r'"5\" lens.csv" # "a"', '5" lens.csv'), (r'"\u00b5\U0001F52C.csv"', "µ\U0001f52c.csv")],
)
def test_escapes_in_a_path(load, tmp_path, path, name):
    (tmp_path / "A.csv").rename(tmp_path / name)
    assert load(SPEC.replace('"A.csv"', path)).sensing.matrix.tolist() == A


def test_each_file_has_its_own_reading_keys(load, tmp_path):
    samples = np.arange(15.0).reshape(5, 3)
    np.savez(tmp_path / "all.npz", D=A, B=np.eye(3), X=samples.T)
    text = '[sensing]\nmatrix = "all.npz"\nvariable = "D"\nbasis = "all.npz"\n{}\n'
    text += '[prior]\nkind = "data"\nsamples = "all.npz"\nvariable = "X"\n'
    spec = load(text.format('basis_variable = "B"'))
    assert spec.sensing.basis.tolist() == np.eye(3).tolist()
    assert spec.prior.samples.tolist() == samples.tolist()
    with pytest.raises(InputError, match=r'choose one, as in sensing\.basis_variable = "D"'):
        load(text.format(""))
    assert (
        load(text.format('basis_variable = "B"'), {"prior.kind": "Laplace"}).prior.samples is None
    )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"prior.p": 0}, "prior.p is 0; it must be above 0"),
        ({"prior.p": "0,4"}, 'prior.p is "0,4"; it must be a number, with a decimal point'),
        ({"prior.p": True}, "prior.p must be a number"),
        ({"prior.p": float("nan")}, "prior.p is nan; it must be a finite number"),
        ({"prior.p": [1, -1, 1]}, "prior.p[1] is -1; it must be above 0"),
        ({"prior.p": [1, 1]}, "prior.p lists 2 exponents, but the signal has 3"),
        ({"prior.p": []}, "prior.p lists 0 exponents"),
        ({"prior.p": None}, 'a prior of kind "lp_ball" needs prior.p'),
        ({"prior.density": 0.1}, 'remove it, or set prior.kind = "bernoulli_gaussian"'),
        ({"prior": None}, "the section [prior] is missing"),
        ({"prior": 3}, "prior is 3; it must be a section"),
        ({"estimator.degre": 3}, "estimator.degre is not a key; did you mean estimator.degree?"),
        ({"degree": 3}, "degree is not a key; did you mean estimator.degree?"),
        ({"sensing.varable": "A"}, "did you mean sensing.variable?"),
        ({"estimator.degree": 26}, "estimator.degree is 26; it must be at most 25"),
        ({"estimator.degree": 2.5}, "estimator.degree is 2.5; it must be a whole number"),
        ({"estimator.stages": 33}, "estimator.stages is 33; it must be at most 32"),
        ({"fixed_point.address_bits": 17}, "it must be at most 16"),
        ({"fixed_point.max_loss_db": 1000}, "it must be at most 100"),
        ({"hardware.interface": "axi"}, 'is "axi"; it must be "axis" or "plain"'),
        ({"sensing.header": "yes"}, 'sensing.header is "yes"; it must be true or false'),
        ({"sensing.matrix": "B.csv"}, "B.csv does not exist"),
        ({"sensing.matrix": [[1, 2], [3]]}, "sensing.matrix must have rows of equal length"),
        ({"sensing.matrix": [[0, 0]]}, "holds only zeros"),
        ({"sensing.matrix": scipy.sparse.coo_array((10**6, 10**6))}, "must have at most"),
        ({"sensing.basis": "wavelet"}, 'sensing.basis is "wavelet"; it must be "dct", "haar", '),
        ({"sensing.basis": [[1, 2], [3]]}, "sensing.basis must have rows of equal length"),
        ({"sensing.kind": "etf"}, "sensing.kind needs sensing.rows and sensing.columns"),
        ({"name": "!!"}, "name must hold a letter"),
        ({"fixed_point.input_lsb": 1e-300}, "input_lsb is 1e-300; it must be at least 1e-30"),
        ({"fixed_point.input_lsb": 1e300}, "input_lsb is 1e+300; it must be at most 1e+30"),
        ({"fixed_point.max_nmse": 5e-324}, "max_nmse is 5e-324; it must be at least 1e-30"),
        ({"estimator.degree": 1e300}, "degree is 1e+300; it must be a far smaller whole number"),
        ({"seed": -1}, "seed is -1; it must be at least 0"),
    ],
)
def test_errors_name_the_file_the_key_and_the_rule(load, overrides, message):
    with pytest.raises(InputError, match=rf"my étf\.toml: .*{re.escape(message)}"):
        load(overrides=overrides)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("scale = 0,4", "write numbers with a decimal point"),
        ("scale = .4", "write a digit on each side"),
        ("header = True", "write true and false in lower case"),
        ("kind = lp_ball", "write key = value, with text in quotes"),
    ],
)
def test_bad_toml_shows_the_line(load, line, advice):
    with pytest.raises(InputError, match=f"is not valid TOML: .*line 5.*: {line}; {advice}"):
        load(f"{SPEC}{line}\n")


def test_overrides(load, tmp_path, monkeypatch):
    spec = load(overrides={"sensing.kind": "etf", "sensing.rows": 3, "sensing.columns": 6})
    assert (spec.sensing.matrix, spec.sensing.shape) == (None, (3, 6))
    monkeypatch.chdir(tmp_path)
    spec = Spec.load(None, {"sensing.matrix": "A.csv", "prior.p": 1})
    assert (spec.name, spec.sensing.matrix.tolist()) == ("A", A)
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "A.csv").write_text("1,2,3")
    monkeypatch.chdir(tmp_path / "other")
    with pytest.raises(InputError, match="give an absolute path"):
        load(overrides={"sensing.matrix": "A.csv"})


def test_values_from_the_command_line():
    texts = ["3", "0.5", "[1, 2]", "True", "none", "my file.csv", '"7"']
    assert list(map(parse_value, texts)) == [3, 0.5, [1, 2], True, None, "my file.csv", "7"]


def test_a_spec_in_code_keeps_its_own_copy():
    matrix = np.array(A)
    spec = Spec(sensing={"matrix": matrix}, prior={"p": np.array([0.4, 1, 2])})
    matrix[0, 0] = 9
    assert (spec.sensing.matrix.tolist(), spec.prior.p) == (A, (0.4, 1, 2))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("etf_3x6", "etf_3x6"),
        ("3x6", "core_3x6"),
        ("module", "core_module"),
        ("logic", "core_logic"),
        ("clk", "core_clk"),
        ("verilator lint_off", "core_verilator_lint_off"),
        ("Größe é", "Gro_e_e"),
        ("a */ b\n[exit]; <i>$x", "a_b_exit_i_x"),
        ("x" * 500, "x" * 64),
    ],
)
def test_names_are_made_legal(text, name):
    assert module_name(text) == name == module_name(name)


def test_a_file_name_with_no_latin_letters():
    assert name_from_file("行列") == "estimator"
