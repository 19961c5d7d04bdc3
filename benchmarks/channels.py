"""Radio channels from their pilots, beside interpolation, OMP and linear estimators.

A core's errors come from its golden model, which gives the bits of the Verilog.
"""

import runpy
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import build, print_table, run_parts
from data import data
from driver import nmse

from lutsmith import Design
from lutsmith.arrays import decibels

_MAKER = runpy.run_path(str(Path(__file__).resolve().parents[1] / "examples" / "make_channels.py"))
_TRAINING, _VECTORS = 6000, 500
_SNRS_DB = 10, 20
_OMP_OVERSAMPLING = 8
_HARDWARE = {"hardware.interval": 4096, "hardware.latency": 7000}
_ERRORS = ["channels", "SNR", "interpolation", "OMP", "linear", "lutsmith", "linear, with profile"]
_COSTS = ["estimator", "latency", "multipliers", "memory bits", "CPU seconds", "MB"]


@dataclass(frozen=True)
class ChannelSet:
    name: str
    x: np.ndarray
    profile: np.ndarray | None = None  # the covariance of x, for one who knows the paths


def profiles(folder: Path) -> None:
    """3GPP's models, none of which is among the training channels."""
    table = np.genfromtxt(data("channels/tdl.csv"), None, delimiter=",", names=True, encoding=None)
    rng, frequencies, tests = np.random.default_rng(1), _MAKER["SPACING_HZ"] * np.arange(624), []
    for model in ("A30", "B100", "C300"):
        paths = table[table["model"] == model]
        delays, powers = 1e-9 * paths["delay_ns"], 10 ** (paths["power_db"] / 10)
        rows = (np.tile(row, (_VECTORS, 1)) for row in (delays, powers))
        tones = np.exp(-2j * np.pi * np.outer(frequencies, delays))
        covariance = tones * (powers / powers.sum()) @ tones.conj().T
        tests.append(ChannelSet(model, _MAKER["responses"](*rows, 624, rng), covariance))
    train = _MAKER["channels"](_TRAINING, 624, 0)
    _compare(folder, train, np.arange(2, 624, 4), tests, _HARDWARE)


def scattered(folder: Path) -> None:
    """Pilots at random subcarriers, on new channels of the kind that trains."""
    pilots = np.sort(np.random.default_rng(0).choice(624, 156, replace=False))
    train, test = _MAKER["channels"](4000, 624, 0), _MAKER["channels"](_VECTORS, 624, 1)
    _compare(folder, train, pilots, [ChannelSet("random", test)], {"hardware.interval": 8192})


def uwb(folder: Path) -> None:
    """Measured responses, at 240 frequencies in the radio's band. Every third position tests."""
    with np.load(data("channels/uwb_cir_dw1000.npz")) as measured:
        taps, positions = measured["cir"], measured["position"]
    x = np.fft.fft(taps, 512)[:, np.arange(-120, 120)]
    x /= np.sqrt(np.mean(np.abs(x) ** 2))
    is_test = np.isin(positions, np.unique(positions)[1::3])
    rng = np.random.default_rng(0)
    test = ChannelSet("UWB", rng.permutation(x[is_test])[:_VECTORS])
    _compare(folder, x[~is_test], np.arange(2, 240, 4), [test], {"hardware.interval": 4096})


def grid(folder: Path) -> None:
    """What a model of taps on a grid loses when the paths lie between them: 16 pilots of 32."""
    rng, carriers = np.random.default_rng(0), np.arange(32)
    pilots = np.sort(rng.choice(32, 16, replace=False))
    gains = _noise((10_000, 32), rng) * (rng.random((10_000, 32)) < 0.1)
    signals = [
        sum(gains[:, [k]] * np.exp(-2j * np.pi * delays[:, [k]] * carriers / 32) for k in carriers)
        for delays in (carriers + spread * rng.uniform(-0.5, 0.5, gains.shape) for spread in (0, 1))
    ]
    keys = {"sensing.columns": 32, "sensing.keep": pilots.tolist(), "sensing.snr_db": 25}
    keys |= {"prior.kind": "bernoulli_gaussian", "prior.density": 0.1, "hardware.interval": 2048}
    on_taps = {"sensing.kind": "fourier", "estimator.adaptive": True}
    rows = []
    for name, more, unit, responses in (
        ("taps", on_taps, 16**-0.5, np.fft.fft),
        ("tones", {"sensing.kind": "identity", "sensing.basis": "fourier"}, 32**-0.5, None),
    ):
        build(folder / name, keys | more, "--no-verify")
        estimate = Design.load(folder / name / "design.json")
        found = [estimate(unit * _at_pilots(x, pilots, 25, rng)) for x in signals]
        found = [responses(each) if responses else each / unit for each in found]
        rows.append([name, *map(_db, found, signals)])
    print_table(["model", "paths on the taps", "paths anywhere"], rows)


def _compare(
    folder: Path, train: np.ndarray, pilots: np.ndarray, tests: list[ChannelSet], keys: dict
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.save(folder / "train.npy", train)
    keys = keys | {"sensing.kind": "identity", "sensing.columns": train.shape[1]}
    keys |= {"sensing.keep": pilots.tolist(), "sensing.basis": "fourier", "sensing.snr_db": [5, 25]}
    usage, report = build(
        folder / "core", keys | {"prior.samples": folder / "train.npy"}, "--no-verify"
    )
    estimate = Design.load(folder / "core" / "design.json")
    print_table(_ERRORS, list(_errors(estimate, train, pilots, tests)))
    resources, timing = report["resources"], report["latency_cycles"]
    costs = [timing, resources["multipliers"], resources["memory_bits"]]
    print_table(
        _COSTS, [[report["estimator"], *costs, round(usage.cpu_seconds), round(usage.megabytes)]]
    )


def _errors(
    estimate, train: np.ndarray, pilots: np.ndarray, tests: list[ChannelSet]
) -> Iterator[list]:
    """Every rival but interpolation is told the SNR. lutsmith's core is not."""
    rng, train = np.random.default_rng(2), train.astype(complex)
    covariance, power = train.T @ train.conj() / len(train), np.mean(np.abs(train) ** 2)
    for snr_db in _SNRS_DB:
        noise = power * 10 ** (-snr_db / 10)
        for test in tests:
            x = test.x.astype(complex)
            y = x[:, pilots] + noise**0.5 * _noise((len(x), len(pilots)), rng)
            straight = [np.interp(np.arange(x.shape[1]), pilots, row) for row in y]
            told = test.profile is not None
            yield [
                test.name,
                snr_db,
                _db(np.array(straight), x),
                _db(omp(y, pilots, train, noise), x),
                _db(wiener(y, pilots, covariance, noise), x),
                _db(estimate(y), x),
                _db(wiener(y, pilots, test.profile, noise), x) if told else "",
            ]


def wiener(y: np.ndarray, pilots: np.ndarray, covariance: np.ndarray, noise: float) -> np.ndarray:
    measured = covariance[np.ix_(pilots, pilots)] + noise * np.eye(len(pilots))
    return (covariance[:, pilots] @ np.linalg.solve(measured, y.T)).T


def omp(y: np.ndarray, pilots: np.ndarray, train: np.ndarray, noise: float) -> np.ndarray:
    """Orthogonal matching pursuit over the delays at which the training channels have power. It
    stops when the best delay left is no stronger than noise alone would make one."""
    size = train.shape[1]
    length = _OMP_OVERSAMPLING * size
    powers = np.mean(np.abs(np.fft.ifft(train[:2000] * np.hanning(size), length)) ** 2, axis=0)
    delays = np.flatnonzero(powers > 1e-6 * powers.max())
    tones = np.exp(-2j * np.pi * np.outer(np.arange(size), delays) / length)
    atoms, estimates = tones[pilots], np.zeros((len(y), size), complex)
    matched = np.ascontiguousarray(atoms.conj().T)
    threshold = noise * len(pilots) * np.log(len(delays) / _OMP_OVERSAMPLING)
    for row, estimate in zip(y, estimates, strict=True):
        residual, chosen, gains = row, [], np.zeros(0)
        while len(chosen) < len(pilots) // 2:
            matches = np.abs(matched @ residual) ** 2
            if matches.max() < threshold:
                break
            chosen.append(matches.argmax())
            gains = np.linalg.lstsq(atoms[:, chosen], row, rcond=None)[0]
            residual = row - atoms[:, chosen] @ gains
        estimate[:] = tones[:, chosen] @ gains
    return estimates


def _at_pilots(x: np.ndarray, pilots: np.ndarray, snr_db: float, rng) -> np.ndarray:
    std = np.sqrt(np.mean(np.abs(x) ** 2)) * 10 ** (-snr_db / 20)
    return x[:, pilots] + std * _noise((len(x), len(pilots)), rng)


def _noise(shape: tuple[int, int], rng) -> np.ndarray:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / 2**0.5


def _db(estimates: np.ndarray, x: np.ndarray) -> str:
    return f"{decibels(nmse(estimates, x)):.1f}".replace("-", "−")


if __name__ == "__main__":
    run_parts(profiles, scattered, uwb, grid)
