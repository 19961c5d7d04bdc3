"""Damages files of every kind at random: each must give an array or a clear error, and soon.

python -m tests.arrayfiles.fuzzing [CASES] [FIRST_SEED]
"""

import io
import random
import re
import sys
import tempfile
import time
import tracemalloc
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.sparse

from lutsmith.arrayfiles.reading import read_array
from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.vectors import read_vectors
from lutsmith.errors import InputError
from lutsmith.spec.model import Spec
from tests.arrayfiles import recordings, test_containers, test_variables

MAX_CPU_SECONDS = 5  # several times what the slowest case needs; only a runaway exceeds it
MAX_BYTES = 2**29  # a damaged size may still declare the largest matrix allowed, as complex numbers
MAX_MESSAGE = 2000
TEXTS = [
    "0.5,-1.25,3\n0.0015,2,-0.75\n",
    'sep=;\nTitle\n;a;b;note\n0;"1.234,5";2;fine\n1;0,5;-3;\nTotal;1235;-1;\n',
    "# comment\nnm a b\n400 1.5D-03 2\n420 3 1 + 2i % why\n440 (1+2j) 4\n",
    "time;ch1_I;ch1_Q\n1;-892;2.711\n2;1.234.567;5\n",
    "re0,im0,re1,im1,re2,im2\n1,2,3,5,8,1\n0.5,0,1,7,2,2\n",
    "A = [0.5 -1.25; 3 4];",
    "array([[1. +2.j, 3.5-4.j ],\n [1, 2]])",
    "// mask\n0000_1100\n1110_0111\n",
    "t\ta\tb\n" + "".join(f"{k / 8}\t{k % 7}\t{k % 3}.5\n" for k in range(420)),
]
SPEC = f"""name = "a"
[sensing]
matrix = [[1, 2, 3], [4, 6, 5]]
snr_db = [10, 20]
rows = 2
[prior]
samples = [{"1, 2, 5, " * 4}]
[estimator]
hidden = [4]
[hardware]
stream_bits = 64
"""
WORDS = [
    *'\n\r\t ,;|"\'[](){}#%.-+eEij0\0=', "\ufeff", "−", "\u0661", "²", "1e999", "1e308", "nan",
    "-1", "99999999999", "true", "[]", "{a = 1}", "1979-05-27", "Total", "sep=", "%%MatrixMarket",
    "# name: ", "# type: cell\n", "\n[prior]\n", "\nindex = 1\n", "\norder = 'rows'\n",
    "null", "data", "ds64", '"core:header_bytes": 9, ', '"core:offset": 1, ', "I", "Q", ".000",
]  # fmt: skip
OPTIONS = {
    "is_matrix": [True], "variable": [None] * 6 + ["A", "c{3}", "runs(2).A", "s.inner.list{1}"],
    "header": [None] * 4 + [True, False], "index": [None] * 4 + [True, False, 2],
    "totals": [None] * 4 + [True, False], "columns": [0, 0, 3], "is_flat": [False] * 4 + [True],
    "decimal": [None] * 6 + [".", ","], "iq": [None] * 9 + [True, False, "halves"],
}  # fmt: skip
VECTOR_OPTIONS = {
    "columns": [0, 1, 3, 3, 6], "snapshots": [1, 1, 1, 3], "is_complex": [False, True],
    "channel": [None] * 4 + [0, 1, 9], "axis": [None] * 6 + [0, -1, 2],
    "iq": [None] * 6 + [True, False, "halves", "interleaved"],
    "datatype": [None] * 18 + ["cu8", "rf32_be"],
}  # fmt: skip


def sound_files(folder):
    """Their content, by name. HDF5 is left out, since libhdf5 parses all of it."""
    matrix = test_containers.Z
    for name, save in test_containers.SAVERS.items():
        if "v73" not in name:
            save(folder / name, matrix)
    for save in (test_variables.save_v5, test_variables.save_v7, test_variables.save_octave):
        cells = {"sparse": ((scipy.sparse.csc_array(matrix),),)} if "v5" in save.__name__ else {}
        save(folder / f"{save.__name__}.mat", {**test_variables.WORKSPACE, **cells})
    test_containers.save_workbook(folder / "a.xlsx", Data=[["a", "b", "c"], *matrix.real.tolist()])
    np.save(folder / "axes.npy", np.arange(36).reshape(3, 2, 1, 6) % 7)
    np.savez(folder / "parts.npz", I=matrix.real, Q=matrix.imag)
    files = {path.name: _undated(path.read_bytes()) for path in sorted(folder.iterdir())}
    files |= {f"{place}.csv": text.encode() for place, text in enumerate(TEXTS)}
    files |= {"utf16.csv": TEXTS[1].encode("utf-16"), "a.toml": SPEC.encode()}
    return files | sound_recordings()


def sound_recordings():
    samples = np.arange(48).reshape(24, 2) % 7
    data = recordings.interleaved(samples, "<i2")
    captures = [{"sample_start": 0, "header_bytes": 4}, {"sample_start": 5, "header_bytes": 4}]
    annotations = [{"sample_start": 2, "sample_count": 3}]
    pair = recordings.sigmf(data, "ci16_le", "a", captures, annotations, num_channels=2)
    return pair | {
        "a.sigmf": recordings.archive(pair),
        "a.sigmf.xz": recordings.archive(pair, "xz"),
        "a.sigmf.zip": recordings.archive(pair, "zip"),
        "a.cfile": recordings.interleaved(samples, "<f4"),
        "a.wav": recordings.wav(samples, 24, is_extensible=True),
        "rf64.wav": recordings.wav(samples[:, 0], 32, "RF64", tag=3),
    }


def _undated(content):
    return re.sub(rb"(?<=Created on: ).{24}", b" " * 24, content)


def damaged(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.8:  # inside, where no checksum shows it
        with zipfile.ZipFile(io.BytesIO(content)) as old:
            members = {name: old.read(name) for name in old.namelist()}
        name = rng.choice([n for n in members if "sheet1" in n or n.endswith((".npy", "-meta"))])
        members[name] = damaged(members[name], rng)
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
            for name, member in members.items():
                new.writestr(name, member)
        return packed.getvalue()
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(data) + 1)
        end, word = start + rng.choice([0, 1, 4, 30]), rng.choice(WORDS).encode()
        match rng.randrange(7):
            case 0:
                data[start : start + 1] = [rng.randrange(256)]
            case 1:
                start -= start % 4
                data[start : start + 4] = rng.choice([0, 1, 14, 2**31 - 1, 2**32 - 1]).to_bytes(
                    4, "little"
                )
            case 2:
                del data[start : rng.choice([end, len(data)])]
            case 3:  # long runs find the patterns that backtrack
                data[start:start] = rng.choice([word, data[start:end]]) * rng.choice([2, 30, 3000])
            case _:
                data[start:end] = word
    return bytes(data)


def outcome(seed, files, folder):
    """Whether the file was "read" or "refused". Anything else is raised, with the seed."""
    rng = random.Random(seed)
    name = rng.choice(sorted(files))
    (path := folder / name).write_bytes(damaged(files[name], rng))
    for partner in {"a.sigmf-meta", "a.sigmf-data"} - {name}:
        (folder / partner).write_bytes(files[partner])
    as_vectors = bool(re.search("sigmf|cfile|wav|axes", name)) or rng.random() < 0.3
    choices = VECTOR_OPTIONS if as_vectors else OPTIONS
    options = {option: rng.choice(values) for option, values in choices.items()}
    # Only these files hold several arrays.
    options["variable"] = rng.choice(OPTIONS["variable"]) if name.startswith("save_") else None
    tracemalloc.start()
    start = time.process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            if name.endswith(".toml"):
                array = Spec.load(path).sensing.matrix
            elif as_vectors:
                array = read_vectors(Request(path, **options)).values
            else:
                array = read_array(Request(path, **options))
        assert array.ndim == 2
        assert array.size
        assert np.isfinite(array).all()
        message = None
    except InputError as error:
        message = str(error)
    except Exception as error:
        error.add_note(f"seed {seed}, {name}, {options}")
        raise
    finally:
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert seconds < MAX_CPU_SECONDS, f"seed {seed}, {name}: {seconds:.1f} s"
    assert peak < MAX_BYTES, f"seed {seed}, {name}: {peak:,} bytes"
    if message is None:
        return "read"
    assert name in message, f"seed {seed}: {message}"
    assert len(message) < MAX_MESSAGE, f"seed {seed}: {message[:300]}"
    return "refused"


def fuzz(seeds, folder):
    files = sound_files(folder)
    return Counter(outcome(seed, files, folder) for seed in seeds)


if __name__ == "__main__":
    cases, first = (*map(int, sys.argv[1:]), *(50_000, 0)[len(sys.argv) - 1 :])
    with tempfile.TemporaryDirectory() as scratch:
        print(dict(fuzz(range(first, first + cases), Path(scratch))))
