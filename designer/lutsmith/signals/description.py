"""The line of the summary that describes the problem."""

import numpy as np

from lutsmith.arrays import decibels
from lutsmith.signals.problem import Problem
from lutsmith.signals.streams import StreamProblem
from lutsmith.spec.model import Spec


def describe(spec: Spec, problem: Problem) -> str:
    """The matrix, the prior and the noise as lutsmith understood them, in one line."""
    sensing, prior = spec.sensing, spec.prior
    rows, columns = sensing.shape
    origin: str | None = "fitted" if problem.sensor.is_fitted else sensing.kind
    if sensing.design:
        origin = {"signs": "chosen ±1", "binary": "chosen 0/1", "real": "chosen"}[sensing.design]
    is_complex = problem.is_complex or problem.sensor.is_real_from_complex
    kind = " ".join(filter(None, ["complex" * is_complex, origin, "matrix"]))
    parts = [f"{rows}×{columns} {kind}"]
    if isinstance(problem, StreamProblem):
        pulse = f"{kind.removesuffix('matrix')}pulse of {problem.pulse_length} samples"
        parts = [f"a stream with a {pulse}", f"lookahead {problem.lookahead}"]
        parts += [f"{problem.channels} channels"] * (problem.channels > 1)
    if problem.sensor.is_widely_linear:
        parts.append("y depends on the conjugate of x")
    if problem.snapshots > 1:
        parts.append(f"{problem.snapshots} snapshots")
    if (basis := sensing.basis) is not None:
        name = basis if isinstance(basis, str) else "×".join(map(str, basis.shape))
        parts.append("tones at any frequency" if sensing.has_tones else f"{name} basis")
    if prior.samples is not None:
        things = "pairs" if problem.has_pairs else f"vectors of {columns}"
        things = "samples" if spec.is_stream and not problem.has_pairs else things
        parts.append(f"{len(prior.samples):,} recorded {things}")
    elif prior.p is not None:
        parts.append(f"ℓp ball, p = {_span(prior.p)}")
    elif prior.density is not None:
        parts.append(f"Bernoulli-Gaussian, density {_span(prior.density)}")
    else:
        parts.append(f"{prior.kind.capitalize()} prior")
    if prior.nonnegative:
        parts.append("x ≥ 0")
    elif problem.sensor.is_real_from_complex:
        parts.append("real x")
    if isinstance(prior.scale, tuple):
        parts.append(f"scale {_span(prior.scale)}")
    if not problem.has_pairs:
        parts.append("no noise" if sensing.snr_db is None else f"SNR {_span(sensing.snr_db)} dB")
    if problem.converter and (noise := problem.converter_noise_std):
        spread = float(np.var(problem.probe().normalised().measurements, axis=0).mean())
        parts.append(f"converter's SNR {decibels(spread / noise**2):.0f} dB")
    return "; ".join(parts)


def _span(values: float | tuple[float, ...]) -> str:
    low, high = np.min(values), np.max(values)
    return f"{low:g}" + (f" to {high:g}" if high > low else "")
