"""Samples and measurements of any shape: I and Q, three or more axes, and long recordings."""

import re

import h5py
import numpy as np
import pytest
import scipy.io

from lutsmith.errors import InputError
from lutsmith.spec.model import Spec

RNG = np.random.default_rng(0)
X = RNG.integers(-900, 900, (30, 6, 2)) @ [1, 1j]  # 30 frames of 6
REAL, LONG = X.real, X.ravel()
PARTS = np.stack([X.real, X.imag], -1)
COLUMNS, ROWS = PARTS.reshape(-1, 2), PARTS.reshape(30, 12)


def table(values, titles=""):
    return (titles and f"{titles}\n") + "\n".join(",".join(map(str, r)) for r in values.tolist())


@pytest.fixture
def load(tmp_path):
    def load(content, kind="fourier", **keys):
        """A spec with `content` as its samples: text, an array, or the name of a file."""
        if isinstance(content, np.ndarray):
            np.save(path := tmp_path / "x.npy", content)
        elif "\n" in content:
            (path := tmp_path / "x.csv").write_text(content)
        else:
            path = tmp_path / content
        sensing = {"kind": kind, "rows": 3, "columns": 6}
        return Spec(sensing=sensing, prior={"samples": path, **keys})

    return load


def assert_reads(load, content, expected=X, **keys):
    assert load(content, **keys).prior.samples.tolist() == expected.tolist()


def refusal(load, content, **keys):
    with pytest.raises(InputError) as caught:
        load(content, **keys)
    return str(caught.value)


@pytest.mark.parametrize("kind", ["fourier", "gaussian"])
@pytest.mark.parametrize(
    "titles",
    [
        "I,Q", "i,q", "re,im", "real,imag", "Real Part,Imaginary Part", "Re(S11),Im(S11)",
        "I (V),Q (V)", "ch1_I,ch1_Q", "IData,QData", "In-phase,Quadrature", "rxRe,rxIm",
    ],
)  # fmt: skip
def test_two_titled_columns_in_either_order(load, titles, kind):
    assert_reads(load, table(COLUMNS, titles), kind=kind)
    assert_reads(load, table(COLUMNS[:, ::-1], ",".join(titles.split(",")[::-1])), kind=kind)


def test_titled_columns_beside_times(load):
    text = table(np.c_[np.arange(len(LONG)) / 8, COLUMNS], "time,I,Q")
    assert "prior.index = true" in refusal(load, text)
    assert_reads(load, text, index=True)


def test_titles_above_units_and_a_title_with_no_partner(load):
    assert_reads(load, table(COLUMNS[:, ::-1], "Q,I\n[mV],[mV]"))
    titles = ",".join(f"I{k},Q{k}" for k in range(6)).removesuffix(",Q5")
    assert "vectors of length 11" in refusal(load, table(ROWS[:, :-1], titles))


def test_titles_say_where_the_parts_of_a_vector_are(load):
    assert_reads(load, table(ROWS, ",".join(f"I{k},Q{k}" for k in range(6))))
    assert_reads(load, table(ROWS, ",".join(["re,im"] * 6)), kind="gaussian")
    halves = ",".join(f"{part}_{k}" for part in ("real", "imag") for k in range(6))
    assert_reads(load, table(np.c_[X.real, X.imag], halves))


def test_titles_that_only_look_like_i_and_q(load):
    assert_reads(load, table(REAL, "re0,im0,re1,im1,re2,im2"), REAL, kind="gaussian")
    assert_reads(load, table(REAL, "U,I,Q,P,f,T"), REAL)
    assert "prior.iq = true" in refusal(load, table(COLUMNS, "left,right"))
    assert "prior.iq = true" in refusal(load, np.c_[np.abs(LONG), np.angle(LONG)])


LAYOUTS = {
    "columns": COLUMNS,
    "two rows": COLUMNS.T,
    "along a row": ROWS,
    "last axis": PARTS,
    "middle axis": PARTS.transpose(0, 2, 1),
    "first axis": PARTS.transpose(2, 0, 1),
    "long recordings": PARTS.reshape(3, 60, 2).transpose(0, 2, 1),
    "packets": ROWS.reshape(10, 3, 12),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_i_and_q_with_no_titles(load, name):
    assert_reads(load, LAYOUTS[name])
    assert re.search(r"I and Q|I, Q", load(LAYOUTS[name]).notes[0])
    assert_reads(load, LAYOUTS[name], kind="gaussian", iq=True)


@pytest.mark.parametrize("content", [COLUMNS, table(COLUMNS), ROWS], ids=["npy", "text", "rows"])
@pytest.mark.parametrize("keys", [{"kind": "gaussian"}, {"real": True}])
def test_no_message_advises_dropping_i_or_q(load, content, keys):
    message = refusal(load, content, **keys)
    assert "prior.iq = true" in message
    assert not re.search("index|channel", message)


def test_the_key_gives_other_layouts(load):
    assert_reads(load, np.c_[X.real, X.imag], iq="halves")
    assert_reads(load, ROWS.ravel(), iq=True)
    assert_reads(load, ROWS.T, iq=True)
    assert_reads(load, ROWS.ravel(), ROWS.reshape(-1, 6))
    assert_reads(load, table(COLUMNS, "I,Q"), X.imag, channel=1)
    assert 'prior.iq = "interleaved"' in refusal(load, ROWS[:6])
    assert_reads(load, ROWS[:6], X[:6], iq="interleaved")
    assert_reads(load, ROWS[:6], ROWS[:6].T, iq=False)
    assert 'prior.iq = "interleaved"' in refusal(load, ROWS.reshape(15, 2, 12))
    assert_reads(load, ROWS.reshape(15, 2, 12), iq="interleaved")
    assert "cannot pair up" in refusal(load, ROWS.ravel()[1:], iq=True)


def test_i_and_q_as_fields_or_as_two_arrays(load, tmp_path):
    records = np.rec.fromarrays([X.imag, X.real], formats="i2,i2", names="q,i")
    assert_reads(load, np.array(records, records.dtype.descr))
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["capture"] = records
    np.savez(tmp_path / "x.npz", I=X.real, Q=X.imag, rate=1e6)
    scipy.io.savemat(tmp_path / "x.mat", {"x_im": X.imag, "x_re": X.real, "other": REAL})
    assert_reads(load, "x.h5")
    assert_reads(load, "x.npz")
    assert_reads(load, "x.npz", REAL, variable="I")
    assert "x_re+x_im (30×6)" in refusal(load, "x.mat")
    assert_reads(load, "x.mat", variable="x_re+x_im")


def test_a_matrix_of_i_and_q(tmp_path):
    (tmp_path / "a.csv").write_text(table(COLUMNS[:18], "re,im"))
    np.save(tmp_path / "a.npy", PARTS[:3])
    for keys in ({"matrix": tmp_path / "a.csv"}, {"matrix": tmp_path / "a.npy", "iq": True}):
        spec = Spec(sensing={"rows": 3, **keys}, prior={"p": 1})
        assert spec.sensing.matrix.tolist() == X[:3].tolist()


@pytest.mark.parametrize("place", range(4))
def test_the_vectors_lie_along_the_axis_of_the_right_length(load, place):
    array = np.moveaxis(X.reshape(5, 2, 3, 6), 3, place)
    assert_reads(load, array)
    assert_reads(load, array[None])
    spec = Spec(sensing={"matrix": np.eye(3, 6)}, prior={"samples": array})
    assert spec.prior.samples.tolist() == X.tolist()


def test_a_key_settles_a_tie(load):
    cube = X.reshape(5, 1, 6, 6)
    assert "axis 2 or 3; choose one, as in prior.axis = 3" in refusal(load, cube)
    assert_reads(load, cube, axis=-1)
    assert_reads(load, cube.swapaxes(2, 3), axis=2)
    assert_reads(load, X[:6].T, X[:6], axis=0)
    assert_reads(load, X[None, :6].swapaxes(1, 2), X[:6], axis=1)
    assert "has no axis 4" in refusal(load, cube, axis=4)
    assert "has the shape (4, 5, 9), but" in refusal(load, X.reshape(4, 5, 9))
    assert "NaN or infinity at [0, 0, 0]" in refusal(load, np.full((3, 4, 6), np.nan))


def test_several_long_recordings_are_each_cut_into_frames(load):
    recordings = np.c_[X.reshape(3, 60), np.ones((3, 4))]
    spec = load(recordings)
    assert (spec.prior.samples.tolist(), spec.recordings) == (X.tolist(), 3)
    assert not spec.is_one_recording
    assert "3 recordings of 64 samples, each cut into frames of 6" in spec.notes[0]
    assert "prior.axis = 0" in refusal(load, recordings.T)
    assert_reads(load, recordings.T, axis=0)
    assert_reads(load, recordings.T, X[10:20], channel=1)
    assert "prior.axis = 1" in refusal(load, X.reshape(10, 18))
    assert_reads(load, X.reshape(10, 18), axis=1)


def test_vectors_are_turned_only_where_the_shape_decides(load):
    assert_reads(load, X.T)
    assert_reads(load, X[:6], X[:6])


def test_pairs_of_three_axes_need_the_axis_if_no_matrix_gives_it(tmp_path):
    x, y = X.reshape(10, 3, 6), X.reshape(10, 3, 6)[..., :4].swapaxes(1, 2)
    with pytest.raises(InputError, match=r"prior\.axis = 2"):
        Spec(prior={"samples": x, "measurements": y})
    spec = Spec(prior={"samples": x, "measurements": y, "axis": 2, "measurements_axis": 1})
    assert spec.prior.measurements.tolist() == X[:, :4].tolist()


@pytest.mark.parametrize("key", ["channel", "axis", "iq", "decimal", "datatype"])
@pytest.mark.parametrize("value", [1.5, []])
def test_a_reading_key_of_the_wrong_kind(load, key, value):
    assert f"prior.{key} is {value}; it must be" in refusal(load, X, **{key: value})
