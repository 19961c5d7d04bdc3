"""The Problem: y = A·s + n in real numbers, with a model of s."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, real_matrix, real_vectors
from lutsmith.errors import InputError
from lutsmith.signals.matrices import basis_matrix, sensing_matrix
from lutsmith.signals.priors import BernoulliGaussian, Laplace, LpBall, Model, Split
from lutsmith.signals.recordings import Recordings, split_in_time
from lutsmith.spec.model import PriorSpec, Spec

# Weaker directions of y, relative to the strongest, would need input words of over 26 bits.
RANK_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Samples:
    """One vector a row, in the user's units."""

    measurements: FloatArray
    coefficients: FloatArray
    targets: FloatArray  # what the estimator should give: the signal, or its coefficients

    def first(self, count: int) -> "Samples":
        return Samples(self.measurements[:count], self.coefficients[:count], self.targets[:count])


@dataclass(frozen=True, eq=False)
class Problem:
    """measurements = matrix · coefficients + noise, and targets = synthesis · coefficients.

    A complex problem is held in its real form. `synthesis` is None where it is the identity.
    """

    matrix: FloatArray
    prior: Model | Recordings
    noise_std: float = 0.0
    synthesis: FloatArray | None = None
    is_complex: bool = False
    seed: int = 0

    @property
    def is_symmetric(self) -> bool:
        """Whether −s is as likely as s, which makes the best estimator odd."""
        return not isinstance(self.prior, Recordings)

    @cached_property
    def whitened(self) -> tuple[FloatArray, FloatArray]:
        """For a model: B that makes B·y white, and B·A for coefficients of unit variance."""
        assert not isinstance(self.prior, Recordings)
        return whiten(self.matrix * self.prior.variances**0.5, self.noise_std)

    def draw(self, count: int, split: Split, batch: int = 0) -> Samples:
        """At most `count` samples: recordings can run out. Other batches give other samples.

        The splits share nothing: fit on "train", choose on "tune", and only report on "test".
        """
        rng = np.random.default_rng([self.seed, 1 + get_args(Split).index(split), batch])
        coefficients = self.prior.draw(count, split, rng)
        measurements = coefficients @ self.matrix.T
        if self.noise_std:
            measurements += self.noise_std * rng.standard_normal(measurements.shape)
        targets = coefficients if self.synthesis is None else coefficients @ self.synthesis.T
        return Samples(measurements, coefficients, targets)


def whiten(matrix: FloatArray, noise_std: float) -> tuple[FloatArray, FloatArray]:
    """B that makes B·(matrix·x + noise) white for a white x, and B·matrix."""
    rows, columns = matrix.shape
    # The smaller Gram matrix is several times faster than an SVD, and exact enough for the
    # directions that are kept.
    tall = rows > columns
    energies, vectors = np.linalg.eigh(matrix.T @ matrix if tall else matrix @ matrix.T)
    kept = energies > RANK_TOLERANCE**2 * energies[-1]
    energies, vectors = energies[kept], vectors[:, kept]
    if energies[0] < 1e-6 * energies[-1] or tall:
        left, strengths, _ = np.linalg.svd(matrix, full_matrices=False)
        vectors, energies = left[:, : len(energies)], strengths[: len(energies)] ** 2
    whitening = (vectors / np.sqrt(energies + noise_std**2)).T
    return whitening, whitening @ matrix


def make_problem(spec: Spec) -> Problem:
    sensing, (rows, columns) = spec.sensing, spec.sensing.shape
    matrix = sensing.matrix
    if matrix is None:
        assert sensing.kind is not None
        matrix = sensing_matrix(sensing.kind, rows, columns, spec.seed)
    basis = (
        basis_matrix(sensing.basis, columns) if isinstance(sensing.basis, str) else sensing.basis
    )
    is_complex = any(
        np.iscomplexobj(a) for a in (matrix, basis, spec.prior.samples) if a is not None
    )
    if basis is not None:
        matrix = matrix @ basis
        if not matrix.any():
            raise InputError("sensing.matrix measures nothing of sensing.basis; check both")
    prior: Model | Recordings
    if spec.prior.samples is None:
        prior = _model(spec.prior, matrix.shape[1], is_complex)
    else:
        prior = _recordings(spec.prior.samples, basis, rows, is_complex)
    synthesis = basis if spec.estimator.output == "signal" else None
    if is_complex:
        matrix = real_matrix(matrix)
        synthesis = None if synthesis is None else real_matrix(synthesis)
    problem = Problem(matrix, prior, 0.0, synthesis, is_complex, spec.seed)
    if sensing.snr_db is None:
        return problem
    return replace(problem, noise_std=_rms_measurement(problem) * 10 ** (-sensing.snr_db / 20))


def describe(spec: Spec, problem: Problem) -> str:
    """One line that shows what was read."""
    sensing, prior = spec.sensing, spec.prior
    rows, columns = sensing.shape
    kind = " ".join(filter(None, ["complex" * problem.is_complex, sensing.kind, "matrix"]))
    parts = [f"{rows}×{columns} {kind}"]
    if sensing.basis is not None:
        basis = sensing.basis
        parts.append(
            f"{basis if isinstance(basis, str) else '×'.join(map(str, basis.shape))} basis"
        )
    if prior.samples is not None:
        parts.append(f"{len(prior.samples):,} recorded vectors of {columns}")
    elif prior.p is not None:
        low, high = np.min(prior.p), np.max(prior.p)
        parts.append(f"ℓp ball, p = {low:g}" + (f" to {high:g}" if high > low else ""))
    elif prior.density is not None:
        parts.append(f"Bernoulli-Gaussian, density {prior.density:g}")
    else:
        parts.append(f"{prior.kind.capitalize()} prior")
    parts.append("no noise" if sensing.snr_db is None else f"SNR {sensing.snr_db:g} dB")
    return "; ".join(parts)


def _model(prior: PriorSpec, columns: int, is_complex: bool) -> Model:
    parts = 2 if is_complex else 1
    if prior.p is not None:
        return LpBall(np.repeat(np.broadcast_to(prior.p, columns), parts), prior.scale)
    size, scale = parts * columns, prior.scale / parts**0.5
    if prior.kind == "laplace":
        return Laplace(size, scale)
    return BernoulliGaussian(size, prior.density or 1.0, scale, parts)


def _recordings(
    signals: AnyArray, basis: AnyArray | None, rows: int, is_complex: bool
) -> Recordings:
    parts = split_in_time(signals, rows * (2 if is_complex else 1))
    if basis is not None:
        if (rank := np.linalg.matrix_rank(basis)) < len(basis):
            raise InputError(
                f"sensing.basis spans {rank} of {len(basis)} dimensions, so it cannot express "
                "prior.samples; give a complete basis"
            )
        analysis = np.linalg.pinv(basis)
        parts = {split: part @ analysis.T for split, part in parts.items()}
    return Recordings({s: real_vectors(p) if is_complex else p for s, p in parts.items()})


def _rms_measurement(problem: Problem) -> float:
    if isinstance(problem.prior, Recordings):
        return float(np.mean((problem.prior.parts["train"] @ problem.matrix.T) ** 2) ** 0.5)
    return float(np.mean(problem.matrix**2 @ problem.prior.variances) ** 0.5)
