"""The steps, in order: Spec → Problem → Estimator → Design → Circuit → Bundle → Verdict."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from lutsmith.bundle import models
from lutsmith.bundle.contents import Bundle, make_bundle, read_bundle
from lutsmith.bundle.folder import install, owned
from lutsmith.errors import InputError, ProgramError, VerificationError
from lutsmith.estimators.choice import design_estimator
from lutsmith.estimators.l1 import l1_solver
from lutsmith.estimators.linear import linear_estimator
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.polynomial import exact_nmse
from lutsmith.fixedpoint.design import Design
from lutsmith.fixedpoint.quantise import UnreachableError, quantise
from lutsmith.hardware.architecture import check_hardware, estimated_cells, make_circuit
from lutsmith.signals.problem import make_problem
from lutsmith.spec.model import Spec
from lutsmith.verification.regression import Verdict, run_regression
from lutsmith.verification.simulators import Simulator


def design(spec: Spec) -> Estimator:
    """The floating-point estimator that the spec asks for."""
    # BLAS sums in another order on more threads, and a search would then end elsewhere.
    with threadpool_limits(1):
        estimator = design_estimator(make_problem(spec), spec.estimator)
    return replace(estimator, notes=(*spec.notes, *estimator.notes))


def quantize(estimator: Estimator, spec: Spec) -> Design:
    """The cheapest fixed-point Design found within the spec's bound, with its measured error."""
    with threadpool_limits(1):
        return quantise(estimator, make_problem(spec), spec, estimated_cells)


def generate(design: Design, folder: str | Path) -> None:
    """Write a bundle: the Verilog, its bench and scripts, design.json and the report."""
    install(Path(folder), make_bundle(design, make_circuit(design)).files())


def verify(
    folder: str | Path,
    *,
    sim: Simulator | None = None,
    vectors: int | None = None,
    seed: int = 0,
    waves: bool = False,
) -> Verdict:
    """Compare the files in a bundle's rtl/ with its golden model. A difference raises."""
    folder = Path(folder)
    bundle = read_bundle(folder)
    if bundle.report.verification["status"] == "stale":
        install(folder, bundle.report_files(), replaces_all=False)
    if not any(name.endswith(".v") for name in bundle.rtl):
        raise InputError(f"{folder / 'rtl'} holds no Verilog; `lutsmith generate` writes it again")
    core, hashes = bundle.report.core, owned(folder)
    verdict = run_regression(
        bundle.design, core, bundle.rtl, sim, vectors, seed, waves, hashes=hashes
    )
    files = bundle.with_verdict(verdict).report_files()
    if verdict.waves:
        files[f"waves/{bundle.design.name}{verdict.waves[0]}"] = verdict.waves[1]
    install(folder, files, replaces_all=False)
    if verdict.fault:
        raise VerificationError(verdict.fault)
    return verdict


def build(
    spec: Spec, verifies: bool, sim: Simulator | None = None
) -> tuple[Bundle, Exception | None]:
    """Every step, in memory. Also gives the error if the bound, the regression or a tool failed."""
    problem, failure = make_problem(spec), None
    sizes = problem.input_shape.size, problem.output_shape.size
    check_hardware(spec.hardware, *sizes, problem.matrix.size * problem.snapshots)
    estimator = design(spec)
    try:
        fixed = quantize(estimator, spec)
    except UnreachableError as error:
        fixed, failure = error.design, error
    rivals = models.Models(
        fixed.fingerprint, estimator, linear_estimator(problem), l1_solver(problem)
    )
    circuit = make_circuit(fixed)
    bundle = make_bundle(fixed, circuit)
    bundle = replace(bundle, others={**bundle.others, "models.npz": models.dumps(rivals)})
    if not verifies:
        return bundle, failure
    try:
        verdict = run_regression(fixed, circuit.core, bundle.rtl, sim, roms=circuit.roms)
    except ProgramError as error:
        return bundle, error
    if verdict.fault:
        return bundle.with_verdict(verdict), VerificationError(verdict.fault)
    return bundle.with_verdict(verdict), failure


def analytic_nmse(spec: Spec, weights: ArrayLike, coefficients: ArrayLike) -> float:
    """The exact NMSE of T(Wy) for a given W and polynomial, lowest power first."""
    matrix, polynomial = np.asarray(weights, float), np.asarray(coefficients, float)
    return exact_nmse(make_problem(spec), matrix, polynomial)
