"""Whatever is too large is refused before memory is taken for it."""

import os
import tracemalloc
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from lutsmith.arrayfiles.reading import read_array
from lutsmith.arrayfiles.request import Request
from lutsmith.errors import InputError

SIDE = 100_000
EMPTY = scipy.sparse.csc_array((SIDE, SIDE))


def npy_header(file):
    header = {"descr": "<f8", "fortran_order": False, "shape": (SIDE, SIDE)}
    np.lib.format.write_array_header_1_0(file, header)


def npy(path):
    with path.open("wb") as file:
        npy_header(file)


def npz(path):
    with zipfile.ZipFile(path, "w") as archive, archive.open("A.npy", "w") as file:
        npy_header(file)


def sparse_npz(path):
    with path.open("wb") as file:
        scipy.sparse.save_npz(file, EMPTY)


def mat(path):
    scipy.io.savemat(path, {"A": EMPTY}, appendmat=False, do_compression=True)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("A", (SIDE, SIDE), float, chunks=(8, 8))


def market(path):
    path.write_text(f"%%MatrixMarket matrix coordinate real general\n{SIDE} {SIDE} 1\n1 1 1\n")


def octave(path):
    path.write_text(f"# name: A\n# type: sparse matrix\n# rows: {SIDE}\n# columns: {SIDE}\n")


def workbook(path):
    book = openpyxl.Workbook()
    for row in range(1, 300):
        book.active.cell(row, 16384, 1.5)
    book.save(path)


def long_text(path):
    path.write_text("1,2\n" * 1000)
    os.truncate(path, 2**31)


DECLARING = [npy, npz, sparse_npz, mat, hdf5, market, octave, workbook, long_text]


def refusal(path, is_matrix):
    """The message, and the most memory in use."""
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit") as caught:
            read_array(Request(path, is_matrix=is_matrix))
        return str(caught.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("is_matrix", [True, False])
@pytest.mark.parametrize("save", DECLARING)
def test_a_small_file_that_declares_a_huge_array(tmp_path, save, is_matrix):
    save(tmp_path / "file")
    assert refusal(tmp_path / "file", is_matrix)[1] < 100e6


@pytest.mark.parametrize(
    ("row", "rows"),
    [("1,0,1\n", 8193), ("1 0 1\r", 10**5), ("[1, 0]", 10**6), ("0," * 10**5 + "1\n", 200)],
    ids=["one over", "tall", "brackets", "wide"],
)
def test_a_table_too_large_for_a_matrix(tmp_path, row, rows):
    (tmp_path / "a.csv").write_text(row * rows, newline="")
    message, peak = refusal(tmp_path / "a.csv", is_matrix=True)
    assert "the limit is 8192 a side and 16,777,216 entries" in message
    assert peak < 30e6


def test_the_longest_side_is_read(tmp_path):
    (tmp_path / "a.csv").write_text("Title\na,b,c\n" + "1,0,1\n" * 8192)
    assert read_array(Request(tmp_path / "a.csv", is_matrix=True)).shape == (8192, 3)
