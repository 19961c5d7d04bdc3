"""Updating a reloadable core that gives lists: its estimator and its threshold are made anew."""

from dataclasses import replace

from lutsmith.designs.design import Design
from lutsmith.designs.lists import GATED, estimator_part, with_parts
from lutsmith.errors import InputError
from lutsmith.graph.operations import Detect
from lutsmith.graph.word_roles import follows_level, is_matrix_free


def without_list(design: Design) -> Design:
    """The Design as it was quantised, before it got its list."""
    if not design.lists:
        return design
    graph = estimator_part(design.graph)
    if not (follows_level(graph) or is_matrix_free(graph)):
        graph = with_parts(graph, 1)
    writable = {name: bits for name, bits in design.writable.items() if name in graph.parameters}
    return replace(design, graph=graph, writable=writable)


def check_same_list(old: Design, new: Design) -> None:
    for (key, has), needs in zip(_keys(old).items(), _keys(new).values(), strict=True):
        if has != needs:
            raise InputError(
                f"the spec does not fit this core: estimator.{key} is {needs} for the spec, but "
                f"{has} in the hardware; set it so, or run `lutsmith build` for new hardware"
            )


def _keys(design: Design) -> dict[str, object]:
    """The spec's keys that shape the list's hardware."""
    selection = design.graph.of_kind(Detect).get(design.graph.output)
    return {
        "detections": selection.count if selection else "absent",
        "false_alarm": "given" if GATED in design.graph.operations else "absent",
        "neighbours": selection and f"{selection.reach}{', in a circle' * selection.circular}",
    }
