"""Designs of random integers that end in a list of detections."""

from dataclasses import replace

import numpy as np

from lutsmith.graph.builder import INPUT
from lutsmith.graph.operations import Detect, Lookup
from lutsmith.graph.shapes import Shape
from tests.designs import Sketch


def list_design(seed=0, *, shape=(1, 7, 1), count=3, reach=0, circular=False, bits=3, **hardware):
    """A matrix, and a table that is 0 around its middle. Short words make ties common."""
    rng, (snapshots, entries, parts) = np.random.default_rng(seed), shape
    sketch = Sketch(rng, Shape(snapshots, 3, parts), 5)
    sketch.samples >>= rng.integers(0, 4, (len(sketch.samples), 1))
    matrix = sketch.constants("stage1.weights", 4, (entries * parts, 3 * parts))
    index = sketch.word("stage1.index", sketch.affine("stage1.guess", INPUT, matrix), 3)
    top = 2 ** (bits - 1)
    table = sketch.parameter("stage1.table", np.array([[-top, -2, -1, 0, 0, 1, top - 1, 2]]))
    estimate = sketch.add("stage1.estimate", Lookup(index, table, 0, bits))
    width = max(bits, entries.bit_length() + 1)
    name = sketch.add("detection.records", Detect(estimate, count, reach, circular, width))
    design = sketch.design(**hardware)
    return replace(design, lsbs={**design.lsbs, name: 1.0}, is_complex=parts == 2)


def any_list_design(seed, **hardware):
    rng = np.random.default_rng(seed)
    shape = int(rng.choice([1, 1, 2, 3])), int(rng.integers(2, 12)), int(rng.integers(1, 3))
    return list_design(
        seed,
        shape=shape,
        count=int(rng.integers(1, shape[1] + 1)),
        reach=int(rng.integers(0, min(2, (shape[1] - 1) // 2) + 1)),
        circular=bool(rng.integers(2)),
        bits=int(rng.choice([3, 3, 9, 32])),
        **hardware,
    )
