"""The NMSE that the Verilog reaches, by the outside judge, and what each build takes."""

from pathlib import Path

import numpy as np
from common import ALISTA, ALISTA_SIGNALS, DATA, ECG, ball, build, judge, print_table, run_parts
from iterative import iterations

import lutsmith
from lutsmith.arrays import decibels, nmse
from lutsmith.signals.problem import make_problem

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
    vectors = 400_000 if "3x6" in matrix else 50_000
    options = "--matrix", DATA / matrix, "--p", p, "--vectors", vectors, "--sim", "verilator"
    return judge(bundle, *options)["nmse"]


def defaults(folder: Path) -> None:
    """With verification."""
    rows = []
    for matrix in _ONE_STAGE:
        usage, report = build(bundle := folder / Path(matrix).stem, ball(matrix))
        errors = report["nmse"]["linear"], report["nmse"]["analytic"], in_rtl(bundle, matrix, 0.4)
        rows.append(
            [
                matrix,
                *(f"{e:.4f}" for e in errors),
                f"{usage.seconds:.0f}",
                f"{usage.megabytes:.0f}",
            ]
        )
    print_table(["matrix", "linear", "analytic", "in RTL", "seconds", "MB"], rows)
    build(folder / "ecg", ECG)
    signals = "--matrix", ECG["sensing.matrix"], "--signals", DATA / "ecg/test.npy"
    print(f"ECG, test frames, in RTL: {judge(folder / 'ecg', *signals)['nmse_db']:.2f} dB\n")


def cascades(folder: Path) -> None:
    rows = []
    for number, (matrix, p, stages) in enumerate(_CASCADES):
        keys = ball(matrix, p) | {"estimator.nonlinearity": "table", "estimator.stages": stages}
        usage, report = build(folder / str(number), keys, "--no-verify")
        error = in_rtl(folder / str(number), matrix, p)
        problem = make_problem(lutsmith.Spec(sensing={"matrix": DATA / matrix}, prior={"p": p}))
        signals = problem.draw(120_000 // problem.matrix.shape[1], "test").targets
        rows.append(
            [
                *(Path(matrix).stem, p, stages, f"{error:.4f}", f"{report['nmse']['l1']:.3f}"),
                *iterations(problem.matrix, signals, error),
                *(report["latency_cycles"], f"{usage.seconds:.0f}", f"{usage.megabytes:.0f}"),
            ]
        )
    print_table(
        ["matrix", "p", "stages", "in RTL", "ℓ1", "FISTA", "AMP", "latency", "seconds", "MB"], rows
    )


def alista(folder: Path) -> None:
    """In the golden model, on the benchmark's test signals."""
    matrix = lutsmith.Spec(
        sensing={"matrix": ALISTA["sensing.matrix"]}, prior={"p": 1}
    ).sensing.matrix
    signals, rows = np.load(ALISTA_SIGNALS).T.astype(float), []
    for stages in (4, 8, 16):
        usage, _ = build(folder / str(stages), ALISTA | {"estimator.stages": stages}, "--no-verify")
        error = nmse(
            lutsmith.Design.load(folder / f"{stages}/design.json")(signals @ matrix.T), signals
        )
        rivals = iterations(matrix, signals[:200], error)
        rows.append(
            [
                stages,
                f"{decibels(error):.1f}",
                *rivals,
                f"{usage.seconds:.0f}",
                f"{usage.megabytes:.0f}",
            ]
        )
    print_table(["stages", "dB", "FISTA", "AMP", "seconds", "MB"], rows)


def wrong_model(_: Path) -> None:
    """Signals of another kind get the power that the design expects."""
    etf = {"kind": "etf", "rows": 3, "columns": 6}
    wide = {"kind": "gaussian", "rows": 32, "columns": 64, "snr_db": 30}

    def sparse(density: float) -> dict[str, object]:
        return {"kind": "bernoulli_gaussian", "density": density}

    studies = {
        "ETF 3×6, p = 0.4": (
            etf,
            {"p": 0.4},
            {f"p = {p}": (etf, {"p": p}) for p in (0.25, 0.8, 2)},
        ),
        "32×64, density 0.1, 30 dB": (
            wide,
            sparse(0.1),
            {f"density {d}": (wide, sparse(d)) for d in (0.05, 0.2)}
            | {f"{snr} dB": (wide | {"snr_db": snr}, sparse(0.1)) for snr in (10, 50)},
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
