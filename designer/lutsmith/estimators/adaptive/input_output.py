"""The operations before the first adaptive stage and after the last.

The input is centred, shifted to a standard level and whitened. The output is taken back to the
user's units and level. Since every vector has about the same level in between, words can be short.
"""

from lutsmith.estimators.adaptive.calibrating_builder import WHITENED
from lutsmith.estimators.adaptive.transform_products import TransformNormalisation
from lutsmith.estimators.normalisation import Normalisation
from lutsmith.estimators.training.batches import in_double_precision
from lutsmith.estimators.transform_steps import add_factors, add_word, is_even
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Exponent, Input, Product, Reduce, Requantise, Scale, Shift


def with_synthesis(stages: Graph, normalisation: Normalisation) -> Graph:
    """The stages, which give x, followed by the map from x to the targets."""
    synthesis, builder = normalisation.synthesis, Builder(stages)
    if isinstance(normalisation, TransformNormalisation):
        factors, parts = normalisation.output_factors, normalisation.parts
        scaled = add_factors(builder, "back.scaled", stages.output, factors, parts)
        if scaled != stages.output:
            add_word(builder, "back.coefficients", scaled)
            stages = builder.graph()
    if synthesis is None:
        return stages
    name = builder.parameter("back.synthesis", synthesis)
    operation = Product if synthesis.ndim == 2 else Scale
    builder.add("back.signal", Requantise(builder.add("back.sum", operation(stages.output, name))))
    return builder.graph()


def with_ports(inner: Graph, normalisation: Normalisation) -> Graph:
    """The graph from the user's y to x̂, built around a graph from z to the targets."""
    builder, source = Builder(Input(normalisation.shape(len(normalisation.offset)))), INPUT
    if normalisation.offset.any():
        centred = builder.sum("front.difference", [(source, 1.0)], -normalisation.offset)
        source = builder.add("front.centred", Requantise(centred))
    total = builder.add("front.total", Reduce(source, "magnitude", "vector"))
    exponent = builder.add(
        "front.exponent", Requantise(builder.add("front.level", Exponent(total)))
    )
    source = builder.add("front.aligned", Shift(source, exponent, "right"))
    if normalisation.whitening is not None:
        mantissas = builder.add("front.mantissas", Requantise(source))
        whitening = builder.parameter("front.whitening", normalisation.whitening)
        source = builder.add("front.whitened", Product(mantissas, whitening))
    if isinstance(normalisation, TransformNormalisation):
        factors = normalisation.input_factors
        if factors.imag.any() or not is_even(factors):  # they take multipliers
            source = add_word(builder, "front.mantissas", source)
        source = add_factors(builder, "front.scaled", source, factors, normalisation.parts)
    builder.operations.update({**inner.operations, WHITENED: Requantise(source)})
    builder.parameters.update(in_double_precision(inner).parameters)
    restored = builder.add("back.restored", Shift(inner.output, exponent, "left"))
    if normalisation.output_centre.any():
        restored = builder.sum("back.shifted", [(restored, 1.0)], normalisation.output_centre)
    builder.add("back.estimate", Requantise(restored))
    return builder.graph()
