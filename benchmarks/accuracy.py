"""The NMSE that the Verilog reaches, and what each build takes."""

from pathlib import Path

from common import Usage, ball, build, ecg, print_table, run_parts, skipping, sparse
from data import load
from draws import from_ball, from_signals, from_sparse
from driver import nmse, rtl_nmse
from iterative import iterations

import lutsmith
from lutsmith.arrays import decibels
from lutsmith.signals.problem import make_problem

_USAGE = ["seconds", "CPU seconds", "MB"]
_ONE_STAGE = (
    "paper/etf_3x6.csv",
    "gaussian/gaussian_16x32.csv",
    "frames/etf_4x16_complex.npy",
    "frames/etf_7x28.csv",
)
_CASCADES = (
    ("paper/etf_3x6.csv", 0.4, 1),
    ("paper/etf_3x6.csv", 0.4, 2),
    ("paper/etf_3x6.csv", 0.4, 4),
    ("paper/etf_3x6.csv", 0.6, 2),
    ("paper/iid_3x6.csv", 0.4, 4),
    ("gaussian/gaussian_32x64.csv", 0.4, 1),
    ("gaussian/gaussian_32x64.csv", 0.4, 4),
)


def in_rtl(bundle: Path, matrix: str, p: float) -> float:
    return rtl_nmse(bundle, *from_ball(load(matrix), 400_000 if "3x6" in matrix else 50_000, p))


def shown(usage: Usage) -> list[str]:
    return [f"{figure:.0f}" for figure in (usage.seconds, usage.cpu_seconds, usage.megabytes)]


def defaults(folder: Path) -> None:
    """With verification."""
    rows = []
    for matrix in _ONE_STAGE:
        with skipping(matrix):
            usage, report = build(bundle := folder / Path(matrix).stem, ball(matrix))
            errors = *map(report["nmse"].get, ("linear", "analytic")), in_rtl(bundle, matrix, 0.4)
            rows.append([matrix, *(f"{error:.4f}" for error in errors), *shown(usage)])
    print_table(["matrix", "linear", "analytic", "in RTL", *_USAGE], rows)
    with skipping("the ECG"):
        pairs = from_signals(load("ecg/sensing_24x64.csv"), load("ecg/test.npy"))
        build(folder / "ecg", ecg())
        print(f"ECG, test frames, in RTL: {decibels(rtl_nmse(folder / 'ecg', *pairs)):.2f} dB\n")


def cascades(folder: Path) -> None:
    rows = []
    for number, (name, p, stages) in enumerate(_CASCADES):
        with skipping(name):
            keys = ball(name, p) | {"estimator.nonlinearity": "table", "estimator.stages": stages}
            usage, report = build(folder / str(number), keys, "--no-verify")
            error, matrix = in_rtl(folder / str(number), name, p), load(name)
            signals, _ = from_ball(matrix, 120_000 // matrix.shape[1], p)
            errors = f"{error:.4f}", f"{report['nmse']['l1']:.3f}"
            rivals, latency = iterations(matrix, signals, error), report["latency_cycles"]
            rows.append([Path(name).stem, p, stages, *errors, *rivals, latency, *shown(usage)])
    header = ["matrix", "p", "stages", "in RTL", "ℓ1", "FISTA", "AMP", "latency", *_USAGE]
    print_table(header, rows)


def alista(folder: Path) -> None:
    """In the golden model, on fresh signals and on the benchmark's own."""
    matrix, rows = load("alista/D.mat"), []
    x, y = from_signals(matrix, load("alista/xtest_n500_p10.npy").T)
    fresh_x, fresh_y = from_sparse(matrix, 2000, 0.1)
    for stages in (4, 8, 16):
        keys = sparse("alista/D.mat") | {"estimator.stages": stages}
        usage, _ = build(folder / str(stages), keys, "--no-verify")
        design = lutsmith.Design.load(folder / f"{stages}/design.json")
        fresh, error = nmse(design(fresh_y), fresh_x), nmse(design(y), x)
        rivals = iterations(matrix, x[:200], error)
        errors = (f"{decibels(each):.1f}" for each in (fresh, error))
        rows.append([stages, *errors, *rivals, *shown(usage)])
    print_table(["stages", "fresh, dB", "its own, dB", "FISTA", "AMP", *_USAGE], rows)


def wrong_model(_: Path) -> None:
    """Signals of another kind get the power that the design expects."""
    etf = {"kind": "etf", "rows": 3, "columns": 6}
    wide = {"kind": "gaussian", "rows": 32, "columns": 64, "snr_db": 30}

    def sparse_prior(density: float) -> dict[str, object]:
        return {"kind": "bernoulli_gaussian", "density": density}

    studies = {
        "ETF 3×6, p = 0.4": (
            etf,
            {"p": 0.4},
            {f"p = {p}": (etf, {"p": p}) for p in (0.25, 0.8, 2)},
        ),
        "32×64, density 0.1, 30 dB": (
            wide,
            sparse_prior(0.1),
            {f"density {d}": (wide, sparse_prior(d)) for d in (0.05, 0.2)}
            | {f"{snr} dB": (wide | {"snr_db": snr}, sparse_prior(0.1)) for snr in (10, 50)},
        ),
    }
    rows = []
    for title, (sensing, prior, others) in studies.items():
        specs = [
            lutsmith.Spec(
                sensing=sensing, prior=prior, estimator={"nonlinearity": "table", "stages": k}
            )
            for k in (1, 4)
        ]
        designs = [lutsmith.quantize(lutsmith.design(spec), spec) for spec in specs]
        linear = lutsmith.design(
            lutsmith.Spec(sensing=sensing, prior=prior, estimator={"nonlinearity": "linear"})
        )
        expected = make_problem(specs[0]).draw(50_000, "test", batch=9)
        fed = {
            name: (gain, expected)
            for name, gain in (("as designed", 1), ("× 2", 2), ("× 0.5", 0.5), ("× 1000", 1000))
        }
        for name, (other_sensing, other_prior) in others.items():
            samples = make_problem(lutsmith.Spec(sensing=other_sensing, prior=other_prior)).draw(
                50_000, "test"
            )
            fed[name] = expected.targets.std() / samples.targets.std(), samples
        for name, (gain, samples) in fed.items():
            errors = (
                nmse(e(gain * samples.measurements), gain * samples.targets)
                for e in (linear, *designs)
            )
            rows.append(
                [title * (name == "as designed"), name, *(f"{error:.3f}" for error in errors)]
            )
    print_table(["designed for", "fed", "linear", "1 table", "4 stages"], rows)


if __name__ == "__main__":
    run_parts(defaults, cascades, alista, wrong_model)
