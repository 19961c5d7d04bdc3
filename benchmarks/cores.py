"""Varied cores, on which the estimates of cells, block RAMs and DSPs are tuned and tested."""

from pathlib import Path
from typing import NamedTuple

EXAMPLES = Path(__file__).parents[1] / "examples"


class Core(NamedTuple):
    name: str
    keys: dict[str, object]
    spec: Path | None = None


def _sparse(kind: str, rows: int, columns: int, density: float = 0.1) -> dict[str, object]:
    sensing = {"sensing.kind": kind, "sensing.rows": rows, "sensing.columns": columns}
    return sensing | {
        "sensing.snr_db": 30,
        "prior.kind": "bernoulli_gaussian",
        "prior.density": density,
        "fixed_point.search": "formats",
    }


def _pulse(*taps: float) -> dict[str, object]:
    keys = {"sensing.pulse": list(taps), "sensing.snr_db": 25, "fixed_point.max_loss_db": 0.7}
    return keys | {"prior.kind": "bernoulli_gaussian", "prior.density": 0.1}


def _stages(count: int, interval: int | None = None, **hardware: object) -> dict[str, object]:
    keys = {f"hardware.{key}": value for key, value in hardware.items()}
    return {"estimator.stages": count, **keys} | (
        {"hardware.interval": interval} if interval else {}
    )


_LEVELS = {"prior.scale": [0.1, 1.0]}
_FAST = {**_LEVELS, "estimator.transform": "fast"}
_LOOSE = {"fixed_point.max_loss_db": 0.5}

# The constants of hardware/estimates/families.py are fitted to these.
TUNING = (
    Core("parallel_3x6", {}, EXAMPLES / "etf_3x6.toml"),
    Core("parallel_cascade", _sparse("gaussian", 4, 8, 0.15) | _stages(2) | _LOOSE),
    Core("parallel_adaptive", _sparse("gaussian", 3, 5, 0.2) | _stages(2) | _LEVELS | _LOOSE),
    Core("stream", {}, EXAMPLES / "calorimeter.toml"),
    Core(
        "stream_channels",
        _pulse(0.5, 1, 0.4) | _stages(2, 4, max_dsps=4) | {"sensing.channels": 4},
    ),
    Core("folded_cascade", _sparse("gaussian", 16, 32) | _stages(4, 512)),
    Core("folded_wide", _sparse("gaussian", 12, 24) | _stages(2, 40) | _LOOSE),
    Core("folded_adaptive", _sparse("gaussian", 32, 64) | _stages(6, 2000) | _LEVELS),
    Core("folded_logic", _sparse("gaussian", 24, 48) | _stages(4, 1500, max_dsps=3) | _LEVELS),
    Core("folded_reloadable", _sparse("gaussian", 16, 32) | _stages(3, 700, reloadable=True)),
    Core("folded_complex", {}, EXAMPLES / "sparse_taps.toml"),
    Core("folded_list", {}, EXAMPLES / "multiuser.toml"),
    Core("folded_hidden", {}, EXAMPLES / "spectrometer.toml"),
    Core("folded_inline", _sparse("gaussian", 8, 16) | _stages(2, 100, memories="inline")),
    Core("hadamard", _sparse("hadamard", 64, 256, 0.04) | _stages(4, 2100) | _FAST),
    Core("fourier", _sparse("fourier", 32, 128, 0.04) | _stages(3, 1000) | _FAST),
)

# No constant is fitted to these.
HELD_OUT = (
    Core("parallel_5x9", _sparse("orthogonal", 5, 9, 0.15) | _stages(1, interface="plain")),
    Core("parallel_3_stages", _sparse("bernoulli", 4, 7, 0.15) | _stages(3) | _LOOSE),
    Core("stream_long", _pulse(0.2, 0.7, 1, 0.6, 0.3, 0.1) | _stages(2)),
    Core("stream_pair", _pulse(1, 0.6, 0.2) | _stages(3) | {"sensing.channels": 2}),
    Core("folded_recorded", {}, EXAMPLES / "recorded.toml"),
    Core("folded_signs", _sparse("bernoulli", 40, 100) | _stages(5, 5000) | _LEVELS),
    Core("folded_64x128", _sparse("gaussian", 64, 128) | _stages(7, 6000, max_dsps=16) | _LEVELS),
    Core(
        "folded_reloadable_adaptive",
        _sparse("gaussian", 20, 40) | _stages(4, 1500, reloadable=True) | _LEVELS,
    ),
    Core(
        "folded_snapshots", _sparse("gaussian", 10, 20) | _stages(3, 400) | {"sensing.snapshots": 3}
    ),
    Core(
        "folded_linear",
        _sparse("gaussian", 48, 60) | {"estimator.nonlinearity": "linear"} | _stages(1, 300),
    ),
    Core("hadamard_1024", _sparse("hadamard", 256, 1024, 0.035) | _stages(5, 6000) | _FAST),
    Core("fourier_256", _sparse("fourier", 64, 256, 0.035) | _stages(4, 2500) | _FAST),
    Core("tones", {}, EXAMPLES / "ofdm_channel.toml"),
)
