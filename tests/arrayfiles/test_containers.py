"""MATLAB, Octave, NumPy, Matrix Market and Excel files."""

import pickle
import re

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from lutsmith.arrayfiles.reading import read_array
from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.writing import write_array
from lutsmith.errors import InputError

A = np.array([[0.5, 0, 3], [0.0015, 2, -0.75]])
Z = A + 1j * A[::-1]
INTEGERS = np.array([[1, -128, 0], [4, 5, 127]], np.int8)
SQUARE = np.array([[1, 2 + 1j], [2 - 1j, 3]])


def read(path, **options):
    return read_array(Request(path, **options)).tolist()


def refused(path, message, **options):
    with pytest.raises(InputError, match=re.escape(message)):
        read(path, **options)


def save_v73(path, **arrays):
    """As MATLAB lays it out: transposed, with complex numbers as pairs."""

    def stored(values):
        pairs = np.rec.fromarrays([values.real, values.imag], names="real,imag")
        return pairs if np.iscomplexobj(values) else values

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            if scipy.sparse.issparse(array):
                item = file.create_group(name)
                item.update(data=stored(array.data), ir=array.indices, jc=array.indptr)
                item.attrs["MATLAB_sparse"] = array.shape[0]
            else:
                item = file.create_dataset(name, data=stored(array.T))
            item.attrs["MATLAB_class"] = np.bytes_("double")


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


SAVERS = {
    "v4.mat": lambda path, a: scipy.io.savemat(path, {"A": a}, format="4"),
    "sparse_v4.mat": lambda path, a: scipy.io.savemat(
        path, {"A": scipy.sparse.coo_array(a * 1.0), "note": "text"}, format="4"
    ),
    "v5.mat": lambda path, a: scipy.io.savemat(path, {"A": a, "n": 3, "note": "text"}),
    "v7.mat": lambda path, a: scipy.io.savemat(path, {"A": a}, do_compression=True),
    "sparse.mat": lambda path, a: scipy.io.savemat(path, {"A": scipy.sparse.csc_array(a * 1.0)}),
    "v73.mat": lambda path, a: save_v73(path, A=a),
    "sparse_v73.mat": lambda path, a: save_v73(path, A=scipy.sparse.csc_array(a)),
    "a.npy": np.save,
    "fortran.npy": lambda path, a: np.save(path, np.asfortranarray(a)),
    "a.npz": lambda path, a: np.savez_compressed(path, A=a, seed=1),
    "sparse.npz": lambda path, a: scipy.sparse.save_npz(path, scipy.sparse.csr_array(a)),
    "dense.mtx": scipy.io.mmwrite,
    "sparse.mtx": lambda path, a: scipy.io.mmwrite(path, scipy.sparse.coo_array(a)),
    "savetxt.txt": np.savetxt,
    **dict.fromkeys(["out.csv", "out.tsv", "out.txt", "out.mat", "out.npz"], write_array),
}


@pytest.mark.parametrize("array", [A, Z, INTEGERS, SQUARE, SQUARE.real, SQUARE.imag])
@pytest.mark.parametrize("name", SAVERS)
def test_every_format_gives_the_array(tmp_path, name, array):
    SAVERS[name](tmp_path / name, array)
    assert read(tmp_path / name) == array.tolist()


@pytest.mark.parametrize("name", [name for name in SAVERS if name[-3:] in ("mat", "npy", "npz")])
def test_a_file_cut_short(tmp_path, name):
    SAVERS[name](path := tmp_path / name, np.random.default_rng(0).random((20, 30)))
    path.write_bytes(path.read_bytes()[:1500])
    refused(path, "is damaged or cut short")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.mat", lambda path, **arrays: scipy.io.savemat(path, arrays)),
        ("b.mat", save_v73),
        ("a.npz", np.savez),
        ("a.xlsx", lambda path, **s: save_workbook(path, **{n: a.tolist() for n, a in s.items()})),
    ],
)
def test_several_arrays(tmp_path, name, save):
    save(path := tmp_path / name, A=A, B=A.T)
    refused(path, 'holds several arrays: A (2×3), B (3×2); choose one, as in variable="A"')
    refused(path, 'has no array of numbers named "C"; it holds A (2×3), B (3×2)', variable="C")
    assert read(path, variable="B") == A.T.tolist()


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("matrix\n# rows: 2\n# columns: 3\n 0.5 0 3\n 0.0015 2 -0.75", A.tolist()),
        ("complex matrix\n# rows: 1\n# columns: 2\n (1,2) (3,-4)", [[1 + 2j, 3 - 4j]]),
        ("int8 matrix\n# ndims: 2\n 2 3\n 1\n 4\n -128\n 5\n 0\n 127", INTEGERS.tolist()),
        ("sparse matrix\n# nnz: 2\n# rows: 2\n# columns: 2\n2 1 5\n1 2 7", [[0, 7], [5, 0]]),
        ("diagonal matrix\n# rows: 2\n# columns: 3\n4\n5", [[4, 0, 0], [0, 5, 0]]),
    ],
)
def test_octave_text(tmp_path, body, expected):
    scalar = "# name: n\n# type: scalar\n3\n"
    (path := tmp_path / "a.mat").write_text(f"# Octave\n# name: A\n# type: {body}\n\n\n{scalar}")
    assert read(path) == expected


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("array real general\n1 2\n1.5D-03\n2", [[0.0015, 2]]),
        ("coordinate pattern symmetric\n2 2 1\n2 1", [[0, 1], [1, 0]]),
        ("array real general\n1 2\n1,5\n2", 'line 3, column 1 is "1,5"'),
        ("array real symmetric\n2 2\n1\n2", "declares 3 entries but has 2"),
        ("coordinate real general\n2 2 1\n0 1 5", "rows and columns count from 1"),
        ("coordinate real general\n2 2 1\n1 1 5 6", "line 3 has 4 values"),
        ("coordinate real symmetric\n2 2 2\n1 2 5\n2 1 5", "lists both triangles"),
    ],
)
def test_matrix_market(tmp_path, text, outcome):
    (path := tmp_path / "a.mtx").write_text(f"%%MatrixMarket matrix {text}\n")
    if isinstance(outcome, str):
        refused(path, outcome)
    else:
        assert read(path) == outcome


def test_a_workbook_with_labels_margins_and_notes(tmp_path):
    rows = [[], [None, "Title"], [None, None, 0, 1, 2], [None, 0, *A[0]], [None, 1, *A[1]]]
    save_workbook(path := tmp_path / "a.xlsx", Notes=[["measured", "today"]], Data=rows)
    assert read(path) == A.tolist()
    save_workbook(path, Data=[[str(x).replace(".", ",") for x in row] for row in A])
    assert read(path) == A.tolist()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1.5, None, 2], [3, 4, 5]], "line 1, column 2 is empty"),
        ([[1.5, 2, "=A1*2"], [3, 4, "=A2*2"]], "has formulas with no values"),
        ([["a", "b", "c"], [1.5, 2], [3, 4]], "line 2, column 3 is empty"),
        ([["1,2,3"], ["4,5,6"]], "put one number in each cell"),
    ],
)
def test_an_unclear_workbook(tmp_path, rows, message):
    save_workbook(path := tmp_path / "a.xlsx", Data=rows)
    refused(path, message)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Trap(tmp_path / "sprung")])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", A=objects)
    np.savez(tmp_path / "sparse.npz", format="csr", shape=[1, 1], data=objects)
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(objects))
    refused(tmp_path / "a.npy", "holds Python objects or text, which lutsmith never loads")
    refused(tmp_path / "a.npz", "holds no array of numbers")
    refused(tmp_path / "sparse.npz", "is damaged")
    refused(tmp_path / "a.pkl", "is a Python pickle")
    assert not (tmp_path / "sprung").exists()


def test_other_refusals(tmp_path):
    refused(tmp_path / "absent.csv", "does not exist; check the path")
    with pytest.raises(InputError, match=f"^{re.escape(str(tmp_path))} is not an ordinary file"):
        read(tmp_path)
    np.save(path := tmp_path / "a.npy", np.ones((2, 3, 4)))
    refused(path, "holds an array of shape (2, 3, 4)")
    refused(path, 'holds one array, with no name; remove variable="A"', variable="A")
    np.save(path, [[1, 2], [np.inf, 3]])
    refused(path, "has NaN or infinity in row 2, column 1")
    with path.open("ab") as file:
        np.save(file, A)
    refused(path, "holds several arrays, one after another")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(300))
    refused(path, "is not text, nor any other kind of file")
    with pytest.raises(InputError, match=r"the name must end in one of \.npy"):
        write_array(tmp_path / "a.doc", A)


def test_only_text_in_a_sheet_can_have_thousands_marks(tmp_path):
    save_workbook(path := tmp_path / "a.xlsx", Data=[[2.711, -892]])
    assert read_array(Request(path, decimal=",")).tolist() == [[2.711, -892]]
    assert read_array(Request(path)).tolist() == [[2.711, -892]]
    save_workbook(path, Data=[["2.711", -892]])
    with pytest.raises(InputError, match="may mark decimals or thousands"):
        read_array(Request(path))
