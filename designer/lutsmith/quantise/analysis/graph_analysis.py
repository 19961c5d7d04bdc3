"""What is known of a floating-point graph before any format is chosen."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.graph import word_roles
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup
from lutsmith.quantise.analysis.sensitivity import Sensitivity, measure_sensitivity
from lutsmith.quantise.formats.tabulation import Tabulator
from lutsmith.signals.problem import Problem


@dataclass(frozen=True, eq=False)
class GraphAnalysis:
    graph: Graph  # with a Requantise for every word that is to be chosen
    sensitivity: Sensitivity
    tabulators: Mapping[str, Tabulator]  # by the name of each Lookup

    def values(self, parameter: str) -> FloatArray:
        return np.asarray(self.graph.parameters[parameter], np.float64)


def analyse(
    graph: Graph, problem: Problem, narrows_input: bool, is_relative: bool
) -> GraphAnalysis:
    """`is_relative` says that the bound is a loss in dB, and not an NMSE."""
    graph = word_roles.with_words(graph, narrows_input)
    sensitivity = measure_sensitivity(graph, problem, is_relative)
    tabulators = {
        name: Tabulator(op.curve(graph.parameters), sensitivity.words[op.source], problem.is_odd)
        for name, op in graph.of_kind(Lookup).items()
    }
    return GraphAnalysis(graph, sensitivity, tabulators)
