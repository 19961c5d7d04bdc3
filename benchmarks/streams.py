"""Streams of piled-up pulses: cells against NMSE, beside the usual methods.

Every part takes the problem of examples/calorimeter.toml, and keeps its points for `plot`.
"""

import json
import tomllib
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.signal
from common import lutsmith, print_table, run_parts, settings
from data import RESULTS, AbsentError
from draws import Pairs
from driver import ice40_cost, nmse, running

from lutsmith.arrays import decibels
from lutsmith.report.plotting import new_figure, png

SPEC = Path(__file__).resolve().parents[1] / "examples" / "calorimeter.toml"
_KEYS = tomllib.loads(SPEC.read_text())
PULSE, LOOKAHEAD = np.array(_KEYS["sensing"]["pulse"]), _KEYS["estimator"]["lookahead"]
_TEST_SAMPLES, _WIENER_TAPS = 200_000, 48
_NNLS_SAMPLES, _NNLS_BLOCK, _NNLS_MARGIN = 40_000, 200, 40
CORES = {
    "1 stage": {"estimator.stages": 1},
    "2 stages": {"estimator.stages": 2},
    "3 stages": {},
    "5 stages": {"estimator.stages": 5},
}


def drawn(count: int, seed: int) -> Pairs:
    """x, delayed by the lookahead, and y. None of lutsmith's code draws them."""
    rng = np.random.default_rng([20_160_913, seed])
    x = np.abs(rng.standard_normal(count)) * (rng.random(count) < _KEYS["prior"]["density"])
    y = scipy.signal.lfilter(PULSE, 1, x)
    y += np.sqrt(np.mean(y**2)) * 10 ** (-_KEYS["sensing"]["snr_db"] / 20) * rng.normal(size=count)
    return np.pad(x, (LOOKAHEAD, 0))[:count], y


def baselines(folder: Path) -> None:
    """In floating point. NNLS has no limit on its lookahead."""
    (train_x, train_y), (x, y) = drawn(_TEST_SAMPLES, 1), drawn(_TEST_SAMPLES, 0)

    def history(samples: np.ndarray) -> np.ndarray:
        delayed = scipy.linalg.toeplitz(samples, np.zeros(_WIENER_TAPS))
        return np.column_stack([delayed, np.ones(len(samples))])

    taps = np.linalg.lstsq(history(train_y), train_x)[0]
    trained, filtered = history(train_y) @ taps, history(y) @ taps
    threshold = min(np.linspace(0, 1, 101), key=lambda t: nmse(trained * (trained > t), train_x))
    length, blocks = _NNLS_BLOCK + 2 * _NNLS_MARGIN, []
    sensing = scipy.linalg.convolution_matrix(PULSE, length)[:length]
    for start in range(0, _NNLS_SAMPLES, _NNLS_BLOCK):
        blocks.append(scipy.optimize.nnls(sensing, y[start : start + length])[0])
    found = np.concatenate([block[_NNLS_MARGIN:-_NNLS_MARGIN] for block in blocks])
    errors = {
        "Wiener filter": nmse(filtered, x),
        "Wiener filter and threshold": nmse(filtered * (filtered > threshold), x),
        "NNLS": nmse(found, x[_NNLS_MARGIN + LOOKAHEAD :][: len(found)]),
    }
    _keep(folder, [{"name": name, "dB": decibels(error)} for name, error in errors.items()])


def cores(folder: Path) -> None:
    """In RTL. The tables are in block RAM."""
    (x, y), points = drawn(_TEST_SAMPLES, 0), []
    for name, keys in CORES.items():
        bundle = folder / name.replace(" ", "_")
        usage = lutsmith("build", SPEC, *settings(keys), "-o", bundle, "--no-verify", "--json")
        report = json.loads(usage.output)
        with running(bundle, sim="icarus") as estimate:
            error = nmse(estimate(y[:, None])[:, 0], x)
        cost = ice40_cost(sorted((bundle / "rtl").glob("*.v")), report["top"], block_ram=True)
        facts = {"latency": report["latency_cycles"], "CPU s": round(usage.cpu_seconds)}
        points.append({"name": name, "dB": decibels(error), **cost, **facts})
    _keep(folder, points)


def network(folder: Path) -> None:
    """HGQ2 and alkaid."""
    try:
        from stream_network import costs
    except ImportError as error:
        raise AbsentError("HGQ2 is not installed; run `make hgq`") from error
    _keep(folder, costs(drawn(1_000_000, 1), drawn(_TEST_SAMPLES, 0)))


def plot(folder: Path) -> None:
    figure = new_figure(6.4, 4.0)
    axes = figure.subplots()
    labels = {"cores": "lutsmith, with tables in block RAM", "network": "HGQ2 and alkaid"}
    for part, label in labels.items():
        if points := _kept(part):
            axes.plot(
                *([point[key] for point in points] for key in ("cells", "dB")), "o-", label=label
            )
    for point in _kept("cores"):
        place = point["cells"], point["dB"]
        axes.annotate(point["name"], place, (5, 5), textcoords="offset points", fontsize=8)
    for point in _kept("baselines"):
        axes.axhline(point["dB"], color="grey", linestyle=":")
        place = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "bottom"}
        axes.text(0.99, point["dB"], f"{point['name']}, floating point", fontsize=8, **place)
    axes.set(xlabel="iCE40 logic cells", ylabel="NMSE, dB", xlim=(0, None))
    axes.legend(loc="center right")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "streams.png").write_bytes(png(figure))
    print(f"Wrote {folder / 'streams.png'}")


def _keep(folder: Path, points: list[dict]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "stream_points.json").write_text(json.dumps(points))
    rows = [[round(v, 2) if isinstance(v, float) else v for v in p.values()] for p in points]
    print_table(list(points[0]), rows)


def _kept(part: str) -> list[dict]:
    path = RESULTS / part / "stream_points.json"
    return json.loads(path.read_text()) if path.is_file() else []


if __name__ == "__main__":
    run_parts(baselines, cores, network, plot)
