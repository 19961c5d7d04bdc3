"""Arrays inside MATLAB's cells and structures, in each of its file formats."""

import re
import struct

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from lutsmith.arrayfiles.reading import read_array
from lutsmith.arrayfiles.request import Request
from lutsmith.errors import InputError

A = np.array([[0.5, 0, 3], [0.0015, 2, -0.75]])
# A tuple of rows is a cell, a dict a structure, and a list an array of structures.
WORKSPACE = {
    "c": ((A, 2 * A), ("text", 1j * A)),
    "s": {"A": 3 * A, "inner": {"list": ((4 * A,),)}, "note": "text"},
    "runs": [{"A": 5 * A, "n": np.ones((1, 1))}, {"A": 6 * A, "n": np.ones((1, 1))}],
}
FACTORS = {
    "c{1}": 1, "c{3}": 2, "c{1,2}": 2, "c{2, 2}": 1j, "s.A": 3, "s(1).A": 3,
    "s.inner.list{1}": 4, "runs(1).A": 5, "runs(2).A": 6, "runs(1,2).A": 6,
}  # fmt: skip


def by_columns(rows):
    return [value for column in zip(*rows, strict=True) for value in column]


def save_v5(path, workspace, **options):
    def stored(value):
        if isinstance(value, tuple):
            cells = np.empty((len(value), len(value[0])), object)
            for row, column in np.ndindex(cells.shape):
                cells[row, column] = stored(value[row][column])
            return cells
        if isinstance(value, list):
            return np.array([tuple(v.values()) for v in value], [(k, object) for k in value[0]])
        return {k: stored(v) for k, v in value.items()} if isinstance(value, dict) else value

    scipy.io.savemat(path, stored(workspace), **options)


def save_v7(path, workspace):
    save_v5(path, workspace, do_compression=True)


def save_v73(path, workspace):
    def references(values):
        return [store(pool, f"r{next(numbers)}", value).ref for value in values]

    def store(group, name, value):
        if isinstance(value, dict | list):
            item, kind = group.create_group(name), "struct"
            for field in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    store(item, field, value[field])
                else:
                    column = np.array(references(v[field] for v in value), h5py.ref_dtype)
                    item[field] = column[:, None]
        elif isinstance(value, tuple):
            cells = np.array(references(by_columns(value)), h5py.ref_dtype)
            item, kind = group.create_dataset(name, data=cells.reshape(-1, len(value))), "cell"
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=[[ord(c)] for c in value]), "char"
        else:
            pairs = np.rec.fromarrays([value.real.T, value.imag.T], names="real,imag")
            data = pairs if np.iscomplexobj(value) else value.T
            item, kind = group.create_dataset(name, data=data), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        pool, numbers = file.create_group("#refs#"), iter(range(10**6))
        for name, value in workspace.items():
            store(file, name, value)


def save_octave(path, workspace):
    def block(name, value):
        head = f"# name: {name}\n# type: "
        if isinstance(value, str):
            return f"{head}string\n# elements: 1\n# length: {len(value)}\n{value}\n\n\n"
        if isinstance(value, dict):
            head += f"scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}\n"
            return head + "".join(block(*field) for field in value.items())
        if isinstance(value, list):
            head += f"struct\n# ndims: 2\n 1 {len(value)}\n# length: {len(value[0])}\n"
            return head + "".join(block(k, ([v[k] for v in value],)) for k in value[0])
        size = f"\n# rows: {len(value)}\n# columns: {len(value[0])}\n"
        if isinstance(value, tuple):
            return f"{head}cell{size}" + "".join(
                block("<cell-element>", v) for v in by_columns(value)
            )
        kind, form = ("complex ", " ({0.real},{0.imag})") if np.iscomplexobj(value) else ("", " {}")
        rows = ("".join(map(form.format, row)) + "\n" for row in value.tolist())
        return f"{head}{kind}matrix{size}{''.join(rows)}\n\n"

    path.write_text("# Created by Octave\n" + "".join(block(*item) for item in workspace.items()))


SAVERS = [save_v5, save_v7, save_v73, save_octave]


def read(path, variable=None):
    return read_array(Request(path, variable=variable)).tolist()


@pytest.mark.parametrize("save", SAVERS)
def test_a_variable_reaches_into_cells_and_structures(tmp_path, save):
    save(path := tmp_path / "m.mat", WORKSPACE)
    for variable, factor in FACTORS.items():
        assert read(path, variable) == (factor * A).tolist(), variable


@pytest.mark.parametrize("variable", [None, "c", "c{2}", "c{5}", "s.B", "runs.A"])
@pytest.mark.parametrize("save", SAVERS)
def test_the_message_lists_what_is_there(tmp_path, save, variable):
    save(path := tmp_path / "m.mat", WORKSPACE)
    with pytest.raises(InputError, match="choose one, as in variable=") as caught:
        read(path, variable)
    assert set(re.findall(r"(\S+) \(2×3\)", str(caught.value))) == {
        "c{1}", "c{3}", "c{4}", "s.A", "s.inner.list{1}", "runs(1).A", "runs(2).A",
    }  # fmt: skip


@pytest.mark.parametrize("save", SAVERS)
def test_the_one_array_needs_no_name(tmp_path, save):
    save(path := tmp_path / "m.mat", {"s": {"A": A, "n": np.ones((1, 1))}})
    assert read(path) == A.tolist()
    save(path, {**WORKSPACE, "top": 7 * A})
    assert read(path) == (7 * A).tolist()
    save(path, {"c": ((A,),), "p": A[:1]})
    with pytest.raises(InputError, match=r"several arrays: p \(1×3\), c\{1\} \(2×3\)"):
        read(path)


def test_a_long_cell_has_a_short_message_and_a_last_member(tmp_path):
    save_v7(path := tmp_path / "m.mat", {"c": (tuple(k * A for k in range(1, 2501)),)})
    with pytest.raises(InputError, match=r"c\{20\} \(2×3\) and more; choose"):
        read(path)
    assert read(path, "c{2500}") == (2500 * A).tolist()


def test_sparse_arrays_in_a_cell_are_sized_before_they_are_filled(tmp_path):
    cells = (
        scipy.sparse.csc_array(A),
        scipy.sparse.csc_array(A > 1),
        scipy.sparse.csc_array((10**5, 10**5)),
    )
    save_v7(path := tmp_path / "m.mat", {"c": (cells,)})
    assert (read(path, "c{1}"), read(path, "c{2}")) == (A.tolist(), (A > 1).tolist())
    with pytest.raises(InputError, match="holds an array of 100000×100000; the limit"):
        read(path, "c{3}")


def test_a_big_endian_file_that_stores_doubles_as_bytes(tmp_path):
    """MATLAB narrows whole numbers, and packs short elements into their tags."""
    body = struct.pack(">8I", 6, 8, 6, 0, 5, 8, 2, 2) + struct.pack(">HH4s", 1, 1, b"A")
    body += struct.pack(">HH4B", 4, 2, 9, 200, 7, 1)
    content = b"MATLAB 5.0".ljust(124) + b"\1\0MI" + struct.pack(">II", 14, len(body)) + body
    (path := tmp_path / "m.mat").write_bytes(content)
    assert read(path) == scipy.io.loadmat(path)["A"].tolist() == [[9, 7], [200, 1]]


def test_groups_of_plain_hdf5_even_in_a_ring(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["run 1/A"] = A
        file["run 1/again"] = file["run 1"]
    for variable in ("run 1.A", "/run 1/A", "run 1/again/again/A"):
        assert read(path, variable) == A.tolist()
    with pytest.raises(InputError, match=r"holds several arrays: run 1\.A"):
        read(path)
