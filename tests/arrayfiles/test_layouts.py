"""Flat lists, rows of bits, axes and totals: read rightly, or asked about."""

import re

import numpy as np
import pytest
import scipy.fft
import scipy.linalg

from lutsmith.errors import InputError
from lutsmith.spec.model import Spec

RNG = np.random.default_rng(0)
A = RNG.standard_normal((3, 6)).round(6)
NOISE = RNG.standard_normal((12, 5)).round(6)
PEAKS = np.exp(-0.5 * (np.arange(12)[:, None] - np.arange(1, 11, 2)) ** 2 / 4).round(9)
BITS = RNG.integers(2, size=(6, 12))
STEPS = np.arange(12.0)
AXES = {
    "wavelengths": 400 + 20 * STEPS,
    "calibrated": (400 + 19.3 * STEPS + 0.21 * STEPS**2).round(2),
    "wavenumbers": 4000 - 130 * STEPS - STEPS**2,
    "decades": 10 ** (STEPS / 2),
    "seconds": STEPS / 10,
    "microseconds": STEPS * 1e-6,
    "jittered seconds": (STEPS + RNG.uniform(-0.2, 0.2, 12)).round(3) / 10,
    "angles": 15 * STEPS - 90,
    "timestamps": 1.7e9 + np.cumsum(RNG.integers(1, 60, 12)),
}


def text_of(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in np.asarray(rows).tolist())


@pytest.fixture
def load(tmp_path):
    def load(content, name="A.csv", **keys):
        if isinstance(content, str):
            (tmp_path / name).write_text(content)
        else:
            np.save(tmp_path / (name := "A.npy"), content)
        return Spec(sensing={"matrix": tmp_path / name, **keys}, prior={"p": 0.4})

    return load


def refused(load, content, message, **keys):
    with pytest.raises(InputError, match=rf"A\.\w+.*{re.escape(message)}"):
        load(content, **keys)


def assert_reads(load, content, expected, **keys):
    assert load(content, **keys).sensing.matrix.tolist() == np.asarray(expected).tolist()


@pytest.mark.parametrize(
    "flat",
    [text_of(A.reshape(-1, 1)), text_of(A.reshape(1, -1), " "), str(A.ravel().tolist()), A.ravel()],
    ids=["column", "line", "brackets", "npy"],
)
def test_a_flat_list(load, flat):
    refused(load, flat, "flat list of 18 numbers; give its shape with sensing.rows and sensing.col")
    refused(load, flat, "cannot fill a matrix with sensing.rows = 4", rows=4)
    assert_reads(load, flat, A, rows=3, columns=6)
    assert_reads(load, flat, A, columns=6, order="rows")
    assert_reads(load, flat, A.reshape(6, 3).T, rows=3, columns=6, order="columns")
    assert_reads(load, flat, A.reshape(1, 18), rows=1)
    assert "row after row" in load(flat, rows=3).notes[0]


@pytest.mark.parametrize("per_line", [2, 8])
def test_a_flat_list_broken_into_lines(load, per_line):
    text = "\n".join(text_of([A.flat[at : at + per_line]]) for at in range(0, 18, per_line))
    with pytest.raises(InputError, match=r"sensing\.order"):
        load(text, rows=3, columns=6)
    assert_reads(load, text, A, rows=3, columns=6, order="rows")
    refused(load, text_of(A), "already has 3 rows and 6 columns", order="columns")


def test_a_flat_list_may_be_longer_than_a_side(load):
    matrix = RNG.integers(2, 9, (100, 200))
    assert_reads(load, text_of(matrix.reshape(-1, 1)), matrix, rows=100)
    assert_reads(load, text_of(matrix.reshape(1, -1)), matrix, rows=100)


def test_rows_of_bits(load):
    assert_reads(load, "// mask\n" + text_of(BITS, ""), BITS, name="A.mem")
    assert_reads(load, "1101_0011\n1110_0000\n", [[1, 1, 0, 1, 0, 0, 1, 1], [1, 1, 1] + [0] * 5])
    assert_reads(load, text_of([BITS.ravel()], ""), BITS, rows=6)
    refused(load, text_of(BITS.T, ""), "12 rows of 6 bits, or a flat list of 12 binary words")
    assert_reads(load, text_of(BITS.T, ""), BITS.T, columns=6)
    refused(load, "0101 1100\n1111 0000\n", "holds bits in groups")
    refused(load, "0101\n110\n", "rows of unequal length")
    refused(load, "0012\n1e00\n0300\n0004\n", "holds a memory's words", name="A.hex", rows=2)
    assert_reads(load, "10 11\n11 100\n", [[10, 11], [11, 100]])


@pytest.mark.parametrize("data", [NOISE, PEAKS, 3000 * PEAKS], ids=["noise", "peaks", "counts"])
@pytest.mark.parametrize("name", AXES)
def test_an_axis(load, name, data):
    table = np.c_[AXES[name], data]
    for content in (text_of(table), "x,a,b,c,d,e\n" + text_of(table), table):
        if name == "wavenumbers" and data.max() > 1000:  # falls, unevenly, among the data's values
            content = "wavenumber,a,b,c,d,e\n" + text_of(table)
        refused(load, content, "may be an axis or data; set sensing.index = true to skip it")
        assert_reads(load, content, data, index=True)
        assert_reads(load, content, table, index=False)


@pytest.mark.parametrize("name", AXES)
def test_an_axis_along_the_top(load, name):
    table = np.c_[AXES[name], PEAKS].T
    for content in (text_of(table), ",".join("abcdefghijkl") + "\n" + text_of(table), table):
        refused(load, content, "may be an axis or data; set sensing.header = true to skip it")
        assert_reads(load, content, PEAKS.T, header=True)
        assert_reads(load, content, table, header=False)


@pytest.mark.parametrize("axis", [[400, 550, 700], [450, 520, 530, 700], [10, 100, 1e3, 1e4, 1e5]])
def test_a_short_axis(load, axis):
    refused(load, text_of(np.c_[axis, NOISE[: len(axis)]]), "may be an axis or data")


def test_axes_on_two_sides_or_after_an_index(load):
    table = np.c_[AXES["wavelengths"], NOISE]
    both = "999,10,20,30,40,50\n" + text_of(table)
    refused(load, both, "sensing.index = true")
    refused(load, both, "sensing.header = true", index=True)
    assert_reads(load, both, NOISE, index=True, header=True)
    lines = text_of(table).splitlines(keepends=True)
    pandas = ",nm,a,b,c,d,e\n" + "".join(f"{at},{line}" for at, line in enumerate(lines))
    refused(load, pandas, 'column 2 ("nm") runs 400, 420, 440 …, so it may be an axis or data')
    refused(load, pandas, "set sensing.index = 2 to skip it, or 1 to read it", index=True)
    assert_reads(load, pandas, NOISE, index=2)
    assert_reads(load, pandas, table, index=1)


def test_an_axis_beside_a_long_recording(tmp_path):
    values = RNG.standard_normal(1000)
    (tmp_path / "x.csv").write_text("time,mV\n" + text_of(np.c_[np.arange(1000) / 360, values]))
    sections = {"sensing": {"matrix": A}, "prior": {"samples": tmp_path / "x.csv"}}
    with pytest.raises(InputError, match=r"x\.csv: .*set prior\.index = true"):
        Spec(**sections)
    sections["prior"]["index"] = True
    spec = Spec(**sections)
    assert spec.is_one_recording
    assert spec.prior.samples.tolist() == values[:996].reshape(-1, 6).tolist()


def test_a_list_of_entries(load):
    entries = [[row + 1, column + 1, A[row, column]] for row, column in np.ndindex(3, 6)]
    refused(load, text_of(entries), "seems to list a row, a column and a value on each line")


@pytest.mark.parametrize("digits", [2, 6])
@pytest.mark.parametrize("data", [A, NOISE, PEAKS, BITS])
def test_totals_with_no_title(load, data, digits):
    with_row, with_column = np.r_[data, [data.sum(0)]], np.c_[data, data.sum(1)]
    for table in (with_row, with_column, np.c_[with_row, with_row.sum(1)]):
        text = text_of(table.round(digits))
        refused(load, text, "may be totals or data; set sensing.totals = true to skip it")
        assert_reads(load, text, data.round(digits), totals=True)
        assert_reads(load, text, table.round(digits), totals=False)


def test_totals_with_a_title(load):
    def labelled(labels, rows):
        return "".join(f"{label},{text_of([row])}" for label, row in zip(labels, rows, strict=True))

    for labels in (["a", "b", "c", "Total"], ["0", "1", "2", "Sum:"]):
        spec = load(",u,v,w,x,y,z\n" + labelled(labels, [*A, A.sum(0)]))
        assert spec.sensing.matrix.tolist() == A.tolist()
        assert spec.notes == ("A.csv: skipped the totals on line 5.",)
    assert_reads(load, labelled(["a", "b", "c", "mean"], [*A, A.mean(0)]), A)
    assert_reads(load, "u,v,w,x,y,z,Total\n" + text_of(np.c_[A, A.sum(1)]), A)
    pools = labelled(["a", "b", "c", "all"], [*A, np.ones(6)])
    refused(load, pools, 'line 4 is called "all", so it may be totals or data')
    assert_reads(load, pools, [*A, np.ones(6)], totals=False)
    assert_reads(load, pools, A, totals=True)


def test_an_empty_last_column(load):
    text = text_of(A).replace("\n", ",\n")
    for content in (text, "a,b,c,d,e,f,\n" + text):
        assert_reads(load, content, A)
        assert load(content).notes == (
            "A.csv: skipped an empty last column, which leaves 6 columns.",
        )
    assert_reads(load, "a,b,c,d,e,f,notes\n" + text, A)
    refused(load, "a,b,c,d,e,f,g\n" + text, 'is empty, as is all of the last column, "g"')
    with pytest.raises(InputError, match=r"is 3×6, which .*sensing\.columns"):
        load(text, columns=7)


def ordinary_matrices(rows, columns):
    rng = np.random.default_rng([rows, columns])
    row, column = np.linspace(0, 1, rows)[:, None], np.linspace(0, 1, columns)
    yield from (rng.standard_normal((rows, columns)) for _ in range(20))
    yield from (rng.random((rows, columns)).round(2) for _ in range(20))
    yield from (rng.choice([-1, 1], (rows, columns)) for _ in range(40))
    yield from (rng.random((rows, columns)) * np.logspace(0, 6, columns) for _ in range(5))
    yield np.exp(-((row - column) ** 2) / 0.02)
    yield 1 / (1 + (row - column) ** 2 / 0.1)
    yield np.exp(-row * np.logspace(-1, 1, columns))
    yield 0.9 ** np.abs(np.arange(rows)[:, None] - np.arange(columns))
    yield np.exp(1j * np.pi * np.arange(rows)[:, None] * np.sin(3 * column - 1.5))
    yield np.vander(1 + row[:, 0], columns)
    yield np.eye(rows, columns) + np.tri(rows, columns)
    yield np.r_[np.eye(rows - 1, columns), np.ones((1, columns))]
    yield scipy.linalg.hilbert(64)[:rows, :columns]
    yield scipy.linalg.hadamard(64)[:rows, :columns]
    for transform in (scipy.fft.dct, scipy.fft.idct, scipy.fft.dst, scipy.fft.fft):
        yield transform(np.eye(max(rows, columns)), axis=0, norm="ortho")[:rows, :columns]


@pytest.mark.parametrize("shape", [(2, 4), (3, 6), (4, 8), (5, 10), (8, 16), (16, 5), (24, 48)])
def test_ordinary_matrices_are_not_asked_about(load, shape):
    for matrix in ordinary_matrices(*shape):
        assert_reads(load, text_of(matrix), matrix)
