"""The floating-point designer: its speed, beside the paper's method and ℓ1, and its bases."""

import csv
import sys
import time
from collections import Counter
from collections.abc import Callable
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
from common import print_table, run_parts, timed
from data import data
from scipy.optimize import linprog
from scipy.special import gammaln

import lutsmith
from lutsmith.arrays import nmse
from lutsmith.estimators.baselines.l1 import l1_solver
from lutsmith.graph.operations import Lookup, Product
from lutsmith.signals.problem import make_problem

_DESIGN = """
import sys, time, lutsmith
sensing = {"kind": "gaussian", "rows": int(sys.argv[1]), "columns": 2 * int(sys.argv[1])}
spec, design = lutsmith.Spec(sensing=sensing, prior={"p": 0.4}), lutsmith.design
start = time.perf_counter()
print(design(spec).analytic_nmse, time.perf_counter() - start)
"""


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def spec_of(matrix: str, p: float = 0.4, **estimator: object) -> lutsmith.Spec:
    return lutsmith.Spec(
        sensing={"matrix": data(f"{matrix}.csv")}, prior={"p": p}, estimator=estimator
    )


def paper(_: Path) -> None:
    points = list(csv.DictReader(data("paper/published_nmse.csv").read_text().splitlines()))
    specs = [spec_of(f"paper/{point['matrix']}_3x6", float(point["p"])) for point in points]
    ours = np.array([lutsmith.design(spec).analytic_nmse for spec in specs])
    excess = ours - [float(point["smmse_degree_9"]) for point in points]
    total = seconds(lambda: [lutsmith.design(spec) for spec in specs])
    at_04 = ", ".join(
        f"{n:.5f}" for n, point in zip(ours, points, strict=True) if point["p"] == "0.4"
    )
    header = ["points", "seconds", "most above published", "most below", "at p = 0.4"]
    print_table(
        header, [[len(specs), f"{total:.2f}", f"{excess.max():.1e}", f"{-excess.min():.1e}", at_04]]
    )


def sizes(_: Path) -> None:
    rows = []
    for count in (16, 64, 250, 500, 1000):
        usage = timed(sys.executable, "-c", _DESIGN, count)
        error, spent = map(float, usage.output.split())
        rows.append(
            [f"{count}×{2 * count}", f"{spent:.2f}", f"{usage.megabytes:.0f}", f"{error:.4f}"]
        )
    print_table(["matrix", "seconds", "MB", "NMSE"], rows)


def multi_index(_: Path) -> None:
    """One exact NMSE. The sum is vectorised, keeps only even terms, and is not timed for set-up."""
    rows, p = [], 0.4
    for columns in (6, 10):
        spec = lutsmith.Spec(
            sensing={"kind": "etf", "rows": columns // 2, "columns": columns}, prior={"p": p}
        )
        graph = lutsmith.design(spec).graph
        (product,), (lookup,) = graph.of_kind(Product).values(), graph.of_kind(Lookup).values()
        weights, a = product.weights(graph.parameters), graph.parameters[lookup.table].coefficients
        terms = [_even_terms(columns, half, p) for half in range(10)]
        mixing = weights @ make_problem(spec).matrix

        def by_sum(terms=terms, mixing=mixing, a=a) -> float:
            power = cross = 0.0
            for half, (alpha, factors) in enumerate(terms):
                monomials = np.prod(mixing[:, None] ** alpha, axis=2) * factors
                power += np.convolve(a, a)[2 * half] * monomials.sum()
                if 1 <= half <= 5:
                    cross += (
                        a[2 * half - 1]
                        * np.sum(monomials * alpha.T / np.diag(mixing)[:, None])
                        / (2 * half)
                    )
            return 1 + (power - 2 * cross) / terms[1][1].sum()

        def ours(spec=spec, weights=weights, a=a) -> float:
            return lutsmith.analytic_nmse(spec, weights, a)

        slow, fast = seconds(by_sum), seconds(ours, 20)
        figures = (
            f"{1e3 * slow:.1f}",
            f"{1e3 * fast:.2f}",
            f"{slow / fast:.0f}",
            f"{abs(by_sum() - ours()):.0e}",
        )
        rows.append([f"{columns // 2}×{columns}", *figures])
    print_table(["matrix", "multi-index, ms", "cumulants, ms", "speed-up", "difference"], rows)


def _even_terms(size: int, half: int, p: float) -> tuple[np.ndarray, np.ndarray]:
    """The even multi-indices of one order, and each one's multinomial times its moment."""
    picks = map(Counter, combinations_with_replacement(range(size), half))
    alpha = np.array([[2 * pick[n] for n in range(size)] for pick in picks])
    logs = np.sum(gammaln((alpha + 1) / p) - gammaln(1 / p) - gammaln(alpha + 1), axis=1)
    logs += gammaln(2 * half + 1) + gammaln(1 + size / p) - gammaln(1 + (size + 2 * half) / p)
    return alpha, np.exp(logs)


def against_l1(_: Path) -> None:
    rows = []
    for matrix in ("paper/etf_3x6", "gaussian/gaussian_32x64"):
        rows.append([matrix, *_times_against_l1(spec_of(matrix))])
    header = ["estimator, µs a vector", "linear program", "ratio", "batched ADMM", "ratio"]
    print_table(["matrix", *header], rows)


def _times_against_l1(spec: lutsmith.Spec) -> list[str]:
    problem, estimator = make_problem(spec), lutsmith.design(spec)
    y = problem.draw(10_000, "test").measurements
    split = np.hstack([problem.matrix, -problem.matrix])
    ours = seconds(lambda: estimator(y)) / len(y)
    program = (
        seconds(
            lambda: [linprog(np.ones(len(split.T)), A_eq=split, b_eq=v / y.std()) for v in y[:200]]
        )
        / 200
    )
    batched = seconds(lambda: l1_solver(problem).roughly(y[:2000])) / 2000
    return [
        f"{1e6 * ours:.2f}",
        *(f"{n:,.0f}" for t in (program, batched) for n in (1e6 * t, t / ours)),
    ]


def bases(_: Path) -> None:
    kinds = [("polynomial", 9), ("polynomial", 15), ("chebyshev", 9), ("chebyshev", 15)]
    kinds += [("trigonometric", 9), ("rational", 9), ("table", 9)]
    matrices, rows = ("paper/etf_3x6", "gaussian/gaussian_16x32", "gaussian/gaussian_32x64"), []
    for kind, degree in kinds:
        rows.append([kind if kind == "table" else f"{kind}, {degree}"])
        for matrix in matrices:
            spec = spec_of(matrix, nonlinearity=kind, degree=degree)
            estimator, test = lutsmith.design(spec), make_problem(spec).draw(200_000, "test")
            rows[-1].append(
                f"{estimator.analytic_nmse or nmse(estimator(test.measurements), test.targets):.3f}"
            )
    print_table(["nonlinearity, degree", *matrices], rows)


if __name__ == "__main__":
    run_parts(paper, sizes, multi_index, against_l1, bases)
