"""Floating-point graphs written by hand, so that the quantiser is tested apart from training."""

from dataclasses import replace

import numpy as np

from lutsmith.estimators.model import Estimator
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Polyline, Rectifier
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.operations import (
    Exponent,
    Gather,
    Input,
    Multiply,
    Product,
    Reduce,
    Requantise,
    Scale,
    Shift,
    Transform,
)


def adaptive(problem, stages=3):
    """Thresholding that follows each vector's residual, with one matrix used both ways."""
    left, strengths, rows = np.linalg.svd(problem.matrix, full_matrices=False)
    builder = Builder(Input(problem.input_shape))
    add, parameter = builder.add, builder.parameter

    def word(name, operation):
        return add(name, Requantise(add(f"{name}_exact", operation)))

    def log_energy(name, source, over):
        return add(name, Exponent(add(f"{name}_energy", Reduce(source, "square", over))))

    log_level = add("level.log", Exponent(add("level.sum", Reduce(INPUT, "magnitude", "vector"))))
    level = add("level.octaves", Requantise(log_level))
    y = word("level.normalised", Shift(INPUT, level, "right"))
    z = word("level.white", Product(y, parameter("level.whitening", (left / strengths).T)))
    basis, (measured, values) = parameter("shared.basis", rows), rows.shape
    knots = EvenKnots(-4.0, 8.0, 13)
    gain = Polyline(knots, np.clip(1.02 - 3.0 * 2**-knots.points, 0, 1)[None])
    x = None
    for stage in (f"stage{n + 1}" for n in range(stages)):
        e = z
        if x:
            fit = add(f"{stage}.fit", Product(x, basis))
            difference = builder.sum(f"{stage}.difference", [(z, 1.0), (fit, -1.0)])
            e = add(f"{stage}.residual", Requantise(difference))
        steps = np.linspace(0.7, 0.8, measured) * values / measured
        g = word(f"{stage}.step", Scale(e, parameter(f"{stage}.steps", steps)))
        back = add(f"{stage}.back", Product(g, basis, transposed=True))
        total = builder.sum(f"{stage}.total", [(back, 1.0), (x, 1.0)]) if x else back
        r = add(f"{stage}.raw", Requantise(total))
        logs = log_energy(f"{stage}.entry", r, "entry"), log_energy(f"{stage}.noise", g, "vector")
        bias = np.log2([float(problem.output_shape.entries)])
        ratio = builder.sum(f"{stage}.ratio", list(zip(logs, (1.0, -1.0), strict=True)), bias)
        x = word(f"{stage}.estimate", Multiply((r, builder.lookup(f"{stage}.gain", ratio, gain))))
    word("output.x", Shift(x, level, "left"))
    return Estimator(builder.graph(), problem.is_complex)


def hidden(problem, width=24):
    """Random rectified features beside an affine map, read out by least squares."""
    train, rng = problem.draw(20_000, "train"), np.random.default_rng(0)
    mean, y = train.measurements.mean(axis=0), train.measurements
    first = rng.standard_normal((width, y.shape[1])) / np.linalg.norm(y.std(axis=0))
    bias = rng.standard_normal(width) - first @ mean
    features = np.hstack([y - mean, np.maximum(y @ first.T + bias, 0), np.ones((len(y), 1))])
    direct, read_out, offset = np.split(
        np.linalg.lstsq(features, train.targets - train.mean, rcond=1e-3)[0].T,
        [y.shape[1], -1],
        axis=1,
    )
    offset = offset[:, 0] + train.mean - direct @ mean
    builder = Builder(Input(problem.input_shape))
    matrices = [
        builder.parameter(name, matrix)
        for name, matrix in (("hidden1.w", first), ("output.w", direct), ("output.b", read_out))
    ]
    units = builder.layer("hidden1.units", INPUT, matrices[0], bias=bias, curve=Rectifier())
    learnt = builder.add("output.learnt", Product(units, matrices[2]))
    builder.layer("output.x", INPUT, matrices[1], [(learnt, 1.0)], offset)
    return Estimator(builder.graph())


def by_transforms(problem, rows, stages=3):
    """Thresholding for a matrix of these `rows` of the DFT or of Hadamard's, over √rows.

    y lies on the whole grid behind a mask, in the order in which the forward transform gives it.
    """
    size, is_complex = problem.output_shape.entries, problem.is_complex
    forward = Transform("", "fourier" if is_complex else "hadamard")
    order = np.arange(size)
    if is_complex:  # bit-reversed
        order = np.array([int(f"{n:0{size.bit_length() - 1}b}"[::-1], 2) for n in order])
    places = np.full(size, -1)
    places[order[rows]] = np.arange(len(rows))
    builder = Builder(Input(problem.input_shape))
    add, parameter = builder.add, builder.parameter

    def word(name, operation):
        return add(name, Requantise(add(f"{name}_exact", operation)))

    def log_energy(name, source, over):
        return add(name, Exponent(add(f"{name}_energy", Reduce(source, "square", over))))

    log_level = add("level.log", Exponent(add("level.sum", Reduce(INPUT, "magnitude", "vector"))))
    level = add("level.octaves", Requantise(log_level))
    y = word("level.normalised", Shift(INPUT, level, "right"))
    z = add("level.grid", Gather(y, parameter("level.places", places)))
    mask = parameter("shared.mask", np.repeat(places >= 0, 1 + is_complex).astype(float))
    knots, boost, x = EvenKnots(-4.0, 8.0, 25), np.sqrt(size / len(rows)), None
    gain = Polyline(knots, np.clip(1.0 - 6.0 * 2**-knots.points, 0, 1)[None] ** 0.5)
    for stage in (f"stage{n + 1}" for n in range(stages)):
        e = z
        if x:
            fit = add(f"{stage}.fit", replace(forward, source=x))
            difference = builder.sum(f"{stage}.difference", [(z, 1.0), (fit, -boost)])
            e = add(f"{stage}.residual", Requantise(difference))
            e = add(f"{stage}.masked", Scale(e, mask))
        back = add(f"{stage}.back", forward.adjoint(e))
        total = builder.sum(f"{stage}.total", [(back, boost), *([(x, 1.0)] if x else [])])
        r = add(f"{stage}.raw", Requantise(total))
        logs = log_energy(f"{stage}.entry", r, "entry"), log_energy(f"{stage}.noise", e, "vector")
        bias = np.log2([float(len(rows))])
        ratio = builder.sum(f"{stage}.ratio", list(zip(logs, (1.0, -1.0), strict=True)), bias)
        x = word(f"{stage}.estimate", Multiply((r, builder.lookup(f"{stage}.gain", ratio, gain))))
    word("output.x", Shift(x, level, "left"))
    return Estimator(builder.graph(), is_complex)
