"""The paper's Figures 1, 2, 4 and 5, from lutsmith's own results."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lutsmith import flow, progress
from lutsmith.arrayfiles.reading import read_array
from lutsmith.arrayfiles.request import Request
from lutsmith.designs.measured_errors import Accuracy
from lutsmith.graph.operations import Lookup, Product
from lutsmith.report.plotting import new_figure, png
from lutsmith.signals.priors import BernoulliGaussian, Laplace, LpBall, Model
from lutsmith.signals.problem import make_problem
from lutsmith.spec.model import Spec

Sensing = Mapping[str, Any]

EXPONENTS = (0.4, 0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0)
_CURVES = {"analytic": "-", "Monte Carlo": "--", "fixed point": "o", "ℓ1": ":"}


def draw_figures(matrices: Sequence[Path]) -> dict[str, bytes]:
    """PNG files by name. Figure 5 is for the first matrix."""
    sensings: dict[str, Sensing] = {
        str(path if len({p.stem for p in matrices}) < len(matrices) else path.stem): {
            "matrix": read_array(Request(path, "a file that holds the matrix alone", True))
        }
        for path in matrices
    } or {kind: {"kind": kind, "rows": 3, "columns": 6} for kind in ("etf", "orthogonal", "iid")}
    return {
        "figure1_balls.png": png(_balls()),
        "figure2_realisations.png": png(_realisations()),
        "figure4_nmse.png": png(_errors(sensings)),
        "figure5_nonlinearities.png": png(_nonlinearities(next(iter(sensings.values())))),
    }


def _balls() -> Figure:
    figure = new_figure(10, 2.9)
    angles = np.linspace(0, 2 * np.pi, 2001)
    circle = np.array([np.cos(angles), np.sin(angles)])
    for axes, p in zip(figure.subplots(1, 4), (2, 1, 0.5, 0.25), strict=True):
        axes.fill(*np.sign(circle) * np.abs(circle) ** (2 / p), alpha=0.6, edgecolor="C0")
        axes.set(title=f"p = {p}", aspect="equal", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    figure.suptitle("The unit ℓp ball in two dimensions")
    return figure


def _realisations(length: int = 128) -> Figure:
    figure, rng = new_figure(10, 5), np.random.default_rng(0)
    priors: dict[str, Model] = {
        "Gaussian": BernoulliGaussian(length, 1.0),
        "Laplace": Laplace(length),
        "compound Poisson, λ = 0.25": BernoulliGaussian(length, 1 - np.exp(-0.25)),
        "uniform on the ℓp ball, p = 0.33": LpBall(np.full(length, 0.33)),
    }
    panels = figure.subplots(2, 2, sharex=True, sharey=True).flat
    for axes, (title, prior) in zip(panels, priors.items(), strict=True):
        signal = prior.draw(1, "test", rng)[0]
        axes.stem(signal / np.linalg.norm(signal), markerfmt=".", basefmt="k-")
        axes.set_title(title)
    figure.suptitle("One realisation of each prior, scaled to unit norm")
    return figure


def _spec(sensing: Sensing, p: float) -> Spec:
    # "formats" tabulates the polynomial itself; the default search would refit the table.
    return Spec(sensing=dict(sensing), prior={"p": p}, fixed_point={"search": "formats"})


def _measured(sensing: Sensing, p: float) -> Accuracy | None:
    with progress.hidden():
        spec = _spec(sensing, p)
        return flow.quantize(flow.design(spec), spec).accuracy


def _errors(sensings: Mapping[str, Sensing]) -> Figure:
    calls = [joblib.delayed(_measured)(*point) for point in product(sensings.values(), EXPONENTS)]
    results = []
    with progress.step("Designing and measuring the points of Figure 4", len(calls)) as advance:
        for a in joblib.Parallel(-1, return_as="generator")(calls):
            results.append([a.analytic, a.floating.nmse, a.fixed.nmse, a.l1.nmse])
            advance()
    figure = new_figure(10, 4.4)
    whole, near = figure.subplots(1, 2)
    handles = []
    for index, name in enumerate(sensings):
        curves = np.array(results, float).reshape(len(sensings), len(EXPONENTS), -1)[index].T
        for (label, style), curve in zip(_CURVES.items(), curves, strict=True):
            for axes in (whole,) if label == "ℓ1" else (whole, near):
                axes.plot(
                    EXPONENTS, curve, style, color=f"C{index}", markersize=4, fillstyle="none"
                )
        handles.append(
            Line2D([], [], color=f"C{index}", linewidth=5, label=name.replace("$", r"\$"))
        )
    for label, style in _CURVES.items():
        look = {"marker": style, "linestyle": ""} if style == "o" else {"linestyle": style}
        handles.append(Line2D([], [], color="0.3", fillstyle="none", label=label))
        handles[-1].set(**look)
    for axes, title in ((whole, "Degree 9 against ℓ1 minimisation"), (near, "Without ℓ1")):
        axes.set(xlabel="p", ylabel="NMSE", title=title)
        axes.grid(alpha=0.3)
    whole.legend(handles=handles, ncols=2, fontsize=9)
    return figure


def _nonlinearities(sensing: Sensing) -> Figure:
    figure = new_figure(10, 4.4)
    whole, probable = figure.subplots(1, 2)
    for p in EXPONENTS[::2]:
        spec = _spec(sensing, p)
        with progress.hidden():
            problem, graph = make_problem(spec), flow.design(spec).graph
        (product,) = graph.of_kind(Product).values()
        weights = product.weights(graph.parameters)
        curves = [lookup.curve(graph.parameters) for lookup in graph.of_kind(Lookup).values()]
        # The paper's W has the size of 10·A†; T makes up for any other.
        scale = 10 * np.linalg.norm(np.linalg.pinv(problem.matrix)) / np.linalg.norm(weights)
        mixing = weights @ problem.matrix
        reach = np.linalg.norm(mixing, np.inf if p <= 1 else p / (p - 1), axis=1).max()
        seen = problem.draw(50_000, "test").measurements @ weights.T
        for axes, end in ((whole, reach), (probable, np.quantile(np.abs(seen), 0.999))):
            sums = np.linspace(-end, end, 400)
            axes.plot(scale * sums, curves[0](sums) if curves else sums, label=f"p = {p}")
    whole.set_yscale("symlog", linthresh=1)
    titles = "Over all that Wy can reach", "Over 99.9 % of Wy"
    for axes, title in zip((whole, probable), titles, strict=True):
        axes.set(xlabel="t", ylabel="T(t)", title=title)
        axes.grid(alpha=0.3)
    probable.legend()
    return figure
