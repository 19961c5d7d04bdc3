"""The benchmarks' matrices and signals. Some are drawn here; the public ones are the user's to get.

`python benchmarks/data.py` lists the public files, and where each comes from.
"""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.io

VARIABLE = "LUTSMITH_DATA"  # names the folder of public files
RESULTS = Path(__file__).resolve().parents[1] / "generated" / "benchmarks"

_PAPER = "the results file of github.com/stli/MLSP2016_OptNonlin (S. Limmer, GPL-3.0)"
_SLOANES = "the Game of Sloanes (J. Jasper, E. J. King and D. G. Mixon, CC BY 4.0)"
_ALISTA = "github.com/VITA-Group/ALISTA (MIT)"
_ECG = (
    "record 208 of the MIT-BIH Arrhythmia Database (G. Moody and R. Mark, PhysioNet, ODC-By 1.0), "
    "in mV, as scipy.datasets.electrocardiogram gives it"
)
PUBLIC = {
    "paper/orthogonal_3x6.csv": f"the orthogonal sensing matrix in {_PAPER}",
    "paper/iid_3x6.csv": f"the i.i.d. sensing matrix in {_PAPER}",
    "paper/published_nmse.csv": f"Fig. 4's values (matrix,p,smmse_degree_9,l1), from {_PAPER}",
    "paper/published_designs.json": f"the authors' a and W for those points, from {_PAPER}",
    "frames/etf_7x28.csv": f"a real equiangular tight frame of 0 and ±1, from {_SLOANES}",
    "frames/etf_4x16_complex.npy": f"a complex equiangular tight frame, from {_SLOANES}",
    "alista/D.mat": f"the 250×500 matrix of {_ALISTA}",
    "alista/xtest_n500_p10.npy": f"the 1,000 test signals, one a column, of {_ALISTA}",
    "ecg/train.npy": f"10,118 frames of 64 samples, one a row and 8 apart, that begin {_ECG}",
    "ecg/test.npy": f"the 421 frames, 64 apart, that follow them in {_ECG}",
    "channels/tdl.csv": (
        "the paths (model,delay_ns,power_db) of 3GPP's models TDL-A30, B100 and C300, as in "
        "github.com/NVlabs/sionna (Apache-2.0)"
    ),
    "channels/uwb_cir_dw1000.npz": (
        "7,108 impulse responses `cir` of 64 taps around the first path, and the `position` of "
        "each, from github.com/marckolak/uwb-cirs-2018 (M. Kolakowski and J. Modelski, CC BY 4.0)"
    ),
}


class AbsentError(Exception):
    """A public file or an optional package is not at hand. The text says where to get it."""


def data(name: str) -> Path:
    """The file of this name: drawn now, or found in the user's folder."""
    if name in PUBLIC:
        folder = os.environ.get(VARIABLE)
        if folder and Path(folder, name).is_file():
            return Path(folder, name).resolve()
        where = f"is not in {folder}" if folder else "needs --data FOLDER"
        raise AbsentError(f"{name} {where}; it is {PUBLIC[name]}")
    path, matrix = RESULTS / "matrices" / name, DRAWN[name]()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{os.getpid()}_{path.name}")  # another process may be reading `path`
    if path.suffix == ".npy":
        np.save(draft, matrix)
    else:
        np.savetxt(draft, matrix, "%.17g", ",")
    return draft.replace(path)


def load(name: str) -> np.ndarray:
    """The array in that file."""
    path = data(name)
    if path.suffix == ".mat":
        array = scipy.io.loadmat(path)[scipy.io.whosmat(path)[0][0]]
    else:
        array = np.load(path) if path.suffix == ".npy" else np.loadtxt(path, delimiter=",")
    return array if np.iscomplexobj(array) else array.astype(float)


def _icosahedron() -> np.ndarray:
    """Its six axes, in the order of the paper's equiangular tight frame."""
    angles = 2 * np.pi / 5 * np.array([0, 1, -1, 2, -2])
    ring = np.array([np.ones(5), 2 * np.cos(angles), 2 * np.sin(angles)]) / 5**0.5
    return np.column_stack([[1, 0, 0], ring])


def _gaussian(rows: int) -> np.ndarray:
    draws = np.random.default_rng(rows).standard_normal((rows, 2 * rows))
    return np.round(draws / np.linalg.norm(draws, axis=0), 8)


def _fourier() -> np.ndarray:
    """16 pilots among 32 subcarriers."""
    pilots = np.sort(np.random.default_rng(0).choice(32, 16, replace=False))
    return np.exp(-2j * np.pi * np.outer(pilots, np.arange(32)) / 32) / 4


def _steering() -> np.ndarray:
    """8 antennas half a wavelength apart, and a direction every 4° from −60° to 60°."""
    sines = np.sin(np.radians(np.arange(-60, 61, 4)))
    return np.exp(1j * np.pi * np.outer(np.arange(8), sines))


def _signatures() -> np.ndarray:
    """A sequence of 48 QPSK chips for each of 256 users."""
    return 1j ** np.random.default_rng(256).integers(4, size=(48, 256)) / 48**0.5


def _pools() -> np.ndarray:
    """Each of 128 samples goes into 5 of 32 pools."""
    rng, matrix = np.random.default_rng(1), np.zeros((32, 128))
    for column in matrix.T:
        column[rng.choice(32, 5, replace=False)] = 1
    return matrix


def _conditioned() -> np.ndarray:
    """The ALISTA matrix, its singular values falling geometrically by 15 in all."""
    left, _, right = np.linalg.svd(load("alista/D.mat"), full_matrices=False)
    values = np.geomspace(15, 1, len(left))
    return left * (values * right.shape[1] ** 0.5 / np.linalg.norm(values)) @ right


DRAWN: dict[str, Callable[[], np.ndarray]] = {
    "paper/etf_3x6.csv": _icosahedron,
    "gaussian/gaussian_16x32.csv": lambda: _gaussian(16),
    "gaussian/gaussian_32x64.csv": lambda: _gaussian(32),
    "ecg/sensing_24x64.csv": lambda: np.random.default_rng(208).choice([-1.0, 1.0], (24, 64)),
    "sparse/fourier_16x32.npy": _fourier,
    "sparse/steering_8x31.npy": _steering,
    "sparse/qpsk_48x256.npy": _signatures,
    "sparse/pools_32x128.csv": _pools,
    "sparse/condition15_250x500.npy": _conditioned,
}

if __name__ == "__main__":
    for file_name, source in PUBLIC.items():
        print(f"{file_name}: {source}")
