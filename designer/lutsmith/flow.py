"""The steps, in order: Spec → Problem → Estimator → Design → Circuit → Bundle → Verdict."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from lutsmith.bundle import models
from lutsmith.bundle.contents import Bundle, make_bundle
from lutsmith.bundle.encoder import ENCODER_FOLDER
from lutsmith.bundle.folder import install, locked, owned
from lutsmith.bundle.updating import checked_layout, image_layout, reloaded_circuit
from lutsmith.bundle.watching import record_results, watch_bundle
from lutsmith.designs.design import Design
from lutsmith.errors import InputError, LutsmithError, ProgramError, VerificationError
from lutsmith.estimators.baselines.rivals import l1_baseline, linear_baseline
from lutsmith.estimators.choice import design_estimator
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.paper.polynomial import exact_nmse
from lutsmith.estimators.streams.design import design_stream
from lutsmith.graph.graph import Graph
from lutsmith.hardware.architecture import check_hardware, estimated_cells, make_circuit
from lutsmith.hardware.circuit import Circuit
from lutsmith.quantise.detections.checks import check_detections, output_values
from lutsmith.quantise.detections.updating import check_same_list, without_list
from lutsmith.quantise.quantiser import Screen, UnreachableError, quantise
from lutsmith.quantise.updating import quantise_within, spec_within
from lutsmith.sensing.choice import behind_its_matrix, design_with_matrix
from lutsmith.sensing.statistics import behind_random
from lutsmith.sensing.updating import behind_the_encoder
from lutsmith.signals.problem import Problem, make_problem
from lutsmith.signals.stream_sources import problem_for
from lutsmith.signals.streams import StreamProblem
from lutsmith.spec.model import Spec
from lutsmith.verification.chain import check_chain, quick_simulator
from lutsmith.verification.regression import Verdict, run_regression
from lutsmith.verification.simulators import Simulator

NOT_QUANTISED_FOR_RELOADING = (
    "the design was quantised without hardware.reloadable, so its formats suit only its present "
    "constants; run `lutsmith build` on the spec with hardware.reloadable = true"
)


class Built(NamedTuple):
    bundle: Bundle
    failure: LutsmithError | None  # if the bound, the regression or a tool failed


class Trained(NamedTuple):
    """With `sensing.design`, the problem and the spec have the matrix that was chosen."""

    estimator: Estimator
    problem: Problem
    spec: Spec


def design(spec: Spec) -> Estimator:
    """The floating-point estimator that the spec asks for."""
    with _one_thread():
        return _designed(_first_problem(spec), spec)


def quantize(estimator: Estimator, spec: Spec) -> Design:
    """The cheapest fixed-point Design found within the spec's bound, with its measured error."""
    with _one_thread():
        estimator, spec = behind_its_matrix(estimator, spec)
        return quantise(estimator, problem_for(spec), spec, estimated_cells)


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
    _, verdict = verify_and_record(Path(folder), sim, vectors, seed, waves)
    if verdict.fault:
        raise VerificationError(verdict.fault)
    return verdict


def verify_and_record(
    folder: Path, sim: Simulator | None, vectors: int | None, seed: int, waves: bool
) -> tuple[Bundle, Verdict]:
    """Run the regression, and write its verdict into the bundle's report, passed or failed."""
    with locked(folder):
        bundle, watch = watch_bundle(folder)
        hashes = owned(folder)
        if bundle.report.verification["status"] == "stale":
            record_results(watch)  # the old verdict goes, even if the regression cannot run
    if not any(name.endswith(".v") for name in bundle.rtl):
        raise InputError(f"{folder / 'rtl'} holds no Verilog; `lutsmith generate` writes it again")
    if bundle.design.encoder and not bundle.encoder:
        raise InputError(
            f"{folder / ENCODER_FOLDER} holds no sound design.json; `lutsmith generate` writes it "
            "again"
        )
    core, layout, notes = bundle.report.core, None, []
    try:
        layout = image_layout(bundle) if core.control else None
    except InputError as error:
        notes.append(f"No image was loaded, since {error}.")
    verdict = run_regression(
        bundle.design, core, bundle.rtl, sim, vectors, seed, waves, hashes=hashes, layout=layout
    )
    verdict = replace(verdict, notes=(*verdict.notes, *notes))
    if encoder := bundle.encoder:
        quick = sim or quick_simulator(encoder.design, encoder.report.core)
        _, own = verify_and_record(folder / ENCODER_FOLDER, quick, vectors, seed, waves)
        verdict = _with_chain(verdict, own, bundle, sim)
    return record_results(watch, verdict)[0], verdict


def build(spec: Spec, verifies: bool, sim: Simulator | None = None) -> Built:
    """Design, quantise, emit and, if asked, verify. Nothing is written to disk."""
    trained = train(spec)
    fixed, failure = quantised(trained)
    circuit = make_circuit(fixed)
    built = Built(_bundled(fixed, circuit, trained), failure)
    return verified(built, circuit, sim) if verifies else built


def checked_problem(spec: Spec) -> Problem:
    """Refuses what no hardware can do, as far as that is known before any training."""
    with _one_thread():
        problem = _first_problem(spec)
        values = problem.input_shape.size, output_values(problem.output_shape, spec)
        inputs, outputs = (spec.sensing.channels * count for count in values)
        check_hardware(spec.hardware, inputs, outputs, problem.operator.work * problem.snapshots)
    return problem


def train(spec: Spec) -> Trained:
    problem = checked_problem(spec)
    with _one_thread():
        estimator = _designed(problem, spec)
        if spec.sensing.design:
            estimator, spec = behind_its_matrix(estimator, spec)
            problem = problem_for(spec)
    return Trained(estimator, problem, spec)


def quantised(
    trained: Trained, screen: Screen | None = None
) -> tuple[Design, LutsmithError | None]:
    """The Design, or, if the bound cannot be met, the nearest Design and the error."""
    with _one_thread():
        return _nearest(lambda: quantise(*trained, estimated_cells, screen))


def rivals(trained: Trained, fixed: Design) -> models.Models:
    """The floating-point models that a bundle keeps beside its Design."""
    estimator, problem = trained.estimator, trained.problem.aligned_with(trained.estimator.graph)
    return models.Models(
        fixed.fingerprint, estimator, linear_baseline(problem), l1_baseline(problem)
    )


def update(old: Bundle, spec: Spec, verifies: bool, sim: Simulator | None = None) -> Built:
    """Like `build`, but the result must run on the hardware of the reloadable bundle `old`."""
    if old.design.hardware.reloadable and not old.design.writable:
        raise InputError(f"this core cannot be updated: {NOT_QUANTISED_FOR_RELOADING}")
    layout = checked_layout(old, spec.hardware)
    spec, whole = spec_within(spec, old.design), replace(without_list(old.design), encoder=None)
    with _one_thread():
        spec, labelled = behind_the_encoder(spec, old.design)
        problem = problem_for(spec)
        estimator = labelled(_designed(problem, spec, like=whole.graph))
        fixed, failure = _nearest(lambda: quantise_within(whole, estimator, problem, spec))
    check_same_list(old.design, fixed)
    circuit = reloaded_circuit(old, layout, fixed)
    built = Built(_bundled(fixed, circuit, Trained(estimator, problem, spec)), failure)
    return verified(built, circuit, sim) if verifies else built


def analytic_nmse(spec: Spec, weights: ArrayLike, coefficients: ArrayLike) -> float:
    """The exact NMSE of T(Wy) for a given W and polynomial, lowest power first."""
    matrix, polynomial = np.asarray(weights, float), np.asarray(coefficients, float)
    if spec.sensing.design:
        raise InputError("analytic_nmse needs a matrix; give sensing.matrix, not sensing.design")
    return exact_nmse(make_problem(spec), matrix, polynomial)


def _one_thread() -> AbstractContextManager[object]:
    """Keep results repeatable: on more threads, BLAS rounds differently and a search diverges."""
    limit: AbstractContextManager[object] = threadpool_limits(1)
    return limit


def _first_problem(spec: Spec) -> Problem:
    """Where the matrix is still to be chosen, a random one stands in for it."""
    return problem_for(behind_random(spec) if spec.sensing.design else spec)


def _designed(problem: Problem, spec: Spec, like: Graph | None = None) -> Estimator:
    if isinstance(problem, StreamProblem):
        estimator = design_stream(problem, spec.estimator)
    elif spec.sensing.design and like is None:
        estimator = design_with_matrix(spec)
    else:
        check_detections(problem, spec)
        estimator = design_estimator(problem, spec.estimator, like)
    return replace(estimator, notes=(*spec.notes, *estimator.notes))


def _nearest(make: Callable[[], Design]) -> tuple[Design, LutsmithError | None]:
    try:
        return make(), None
    except UnreachableError as error:
        return error.design, error


def _bundled(fixed: Design, circuit: Circuit, trained: Trained) -> Bundle:
    bundle, content = make_bundle(fixed, circuit), models.dumps(rivals(trained, fixed))
    return replace(bundle, others={**bundle.others, "models.npz": content})


def verified(built: Built, circuit: Circuit, sim: Simulator | None) -> Built:
    """With the regression's verdict."""
    bundle, failure = built
    try:
        verdict = run_regression(
            bundle.design, circuit.core, bundle.rtl, sim, roms=circuit.roms, layout=circuit.layout
        )
        if encoder := bundle.encoder:
            quick = sim or quick_simulator(encoder.design, encoder.report.core)
            own = run_regression(encoder.design, encoder.report.core, encoder.rtl, quick)
            bundle = replace(bundle, encoder=encoder.with_verdict(own))
            verdict = _with_chain(verdict, own, bundle, sim)
    except ProgramError as error:
        return Built(bundle, error)
    if verdict.fault:
        failure = VerificationError(verdict.fault)
    return Built(bundle.with_verdict(verdict), failure)


def _with_chain(
    decoder: Verdict, encoder: Verdict, bundle: Bundle, sim: Simulator | None
) -> Verdict:
    """The verdict on a bundle with an encoder. If both cores pass alone, they run in a chain."""
    assert bundle.encoder is not None
    if decoder.fault or encoder.fault:
        return replace(decoder, fault=decoder.fault or f"in the encoder, {encoder.fault}")
    cores = bundle.encoder.report.core, bundle.report.core
    rtl, sim = {**bundle.encoder.rtl, **bundle.rtl}, sim or quick_simulator(bundle.design, cores[1])
    chain = check_chain(bundle.design, cores, rtl, sim, decoder.seed)
    return replace(decoder, fault=chain.fault, chain_vectors=chain.vectors)
