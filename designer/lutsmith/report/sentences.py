"""The wording that the terminal summary and the page share."""

from collections.abc import Iterable, Mapping
from typing import Any

from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Accuracy
from lutsmith.graph.operations import Convolution, Lookup
from lutsmith.hardware.circuit import Port
from lutsmith.report.record import Report
from lutsmith.report.sensing import sensing_facts, sensing_notes
from lutsmith.report.structure import layer_formats, transform_formats

LABELS = {
    "random": "random A",
    "linear": "linear",
    "l1": "ℓ1",
    "analytic": "analytic",
    "float": "float",
    "refitted": "refitted",
    "fixed": "fixed",
}
_UNITS = {"cells": "cells", "flip_flops": "flip-flops", "memories": "memories", "dsps": "DSPs"}


def counted(number: float, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def measure(accuracy: Accuracy) -> str:
    return "NMSE about the mean" if accuracy.has_mean else "NMSE"


def as_headline(accuracy: Accuracy, nmse: float) -> float:
    """Convert a plain NMSE to the headline's measure: the NMSE about the mean, if x has one."""
    floating = accuracy.floating
    return nmse * accuracy.headline(floating).nmse / floating.nmse if floating.nmse else nmse


def stage_errors(accuracy: Accuracy) -> list[float]:
    stages = accuracy.stages if len(accuracy.stages) > 1 else ()
    return [as_headline(accuracy, nmse) for nmse in stages]


def verdict(verification: Mapping[str, Any]) -> str:
    status = verification.get("status")
    if status == "failed":
        return f"FAILED: {verification.get('fault')}"
    if status == "stale":
        return "Stale: the files have changed since the last regression; run `lutsmith verify`"
    if status != "passed":
        return "Regression not run; run `lutsmith verify`"
    count, simulator = (
        verification.get("vectors", 0),
        str(verification.get("simulator")).capitalize(),
    )
    sentence = f"Verified bit-exact with {simulator}"
    if verification.get("exhaustive"):
        sentence += f", exhaustively: all {count:,} possible inputs"
    else:
        sentence += f" on {counted(count, 'vector')}"
        if entries := verification.get("entries"):
            read = verification.get("entries_read", 0)
            sentence += f", which read {read:,} of {entries:,} table entries"
    if words := verification.get("rom_words"):
        sentence += f"; all {words:,} words of its ROMs are right"
    if chained := verification.get("chain_vectors"):
        sentence += f". The encoder passed too, and so did the chain, on {chained:,} vectors"
    return sentence


def facts(report: Report, design: Design) -> list[tuple[str, str]]:
    core, resources = report.core, report.resources
    rows = [("input", _port(core.input)), ("output", _port(core.output))]
    if lists := design.lists:
        text = f"{counted(lists.detections, 'record')} of an index and "
        text += counted(lists.values, "value")
        rows.append(("list", f"{text}, from {lists.shape.entries:,} entries"))
    rows += sensing_facts(design)
    if stream := design.graph.stream:
        filters = design.graph.of_kind(Convolution).values()
        taps = sum(int((each.weights(design.graph.parameters) != 0).sum()) for each in filters)
        text = f"output t estimates x[t − {stream.lookahead}], from {counted(taps, 'tap')}"
        rows.append(("stream", f"{counted(stream.shape.snapshots, 'channel')}; {text}"))
    if layers := layer_formats(design):
        rows.append(("weights", f"{_span(layer['weight_bits'] for layer in layers)} bits"))
    if transforms := transform_formats(design):
        text = f"{_span(each['size'] for each in transforms)} points, "
        text += f"words of {_span(each['bits'] for each in transforms)} bits"
        if twiddles := [each["twiddle_bits"] for each in transforms if each["twiddle_bits"]]:
            text += f", twiddles of {_span(twiddles)} fraction bits"
        rows.append(("transform", text))
    lookups = design.graph.of_kind(Lookup).values()
    if tables := [lookup.tabulated(design.graph.parameters) for lookup in lookups]:
        interpolated = sum(table.fraction_bits > 0 for table in tables)
        text = f"{_span(2**table.address_bits for table in tables)} entries"
        if interpolated:
            text += ", interpolated" + f" in {interpolated} of {len(tables)}" * (
                interpolated < len(tables)
            )
        rows.append(("tables" if len(tables) > 1 else "table", text))
    cost = f"{counted(resources.get('multipliers', 0), 'multiplier')}, "
    if report.architecture == "parallel":
        cost += f"{counted(resources.get('adders', 0), 'adder')}, about "
        cost += f"{resources.get('estimated_cells', 0):,} iCE40 cells"
        if bits := resources.get("memory_bits"):
            cost += f", {bits:,} memory bits"
    else:
        if not resources.get("multipliers"):
            cost += f"{counted(resources.get('adders', 0), 'adder')}, "
        cost += f"{resources.get('multiplier_utilisation', 0):.0%} busy, "
        cost += f"{resources.get('memory_bits', 0):,} memory bits"
    pace = f"{core.interval_cycles:,} cycles" if core.interval_cycles > 1 else "cycle"
    rows += [
        (
            "latency",
            f"{counted(core.latency_cycles, 'cycle')}; a vector every {pace}",
        ),
        ("hardware", f"{report.architecture}, {core.interface}: {cost}"),
    ]
    if design.accuracy and design.accuracy.l1_form:
        rows.append(("ℓ1", design.accuracy.l1_form))
    if design.accuracy and (fitted := design.accuracy.fitted):
        rows.append(("ℓp fit", f"p = {fitted['p']:.3g}, scale = {fitted['scale']:.4g}"))
    return rows


def synthesis_facts(report: Report) -> list[tuple[str, str]]:
    return [(target, synthesis(result)) for target, result in report.synthesis.items()]


def synthesis(result: Mapping[str, Any]) -> str:
    parts = [
        f"{result[key]:,} {unit}" for key, unit in _UNITS.items() if result.get(key) is not None
    ]
    if result.get("area") is not None:
        parts.append(f"area {result['area']:,.0f}")
    if result.get("mhz") is not None:
        parts.append(f"{result['mhz']:.1f} MHz")
    device = f"{result['device']}: " if result.get("device") else ""
    verdicts = ["does not fit"] if result.get("fits") is False else []
    verdicts += [f"{name} check {state}" for name, state in (result.get("checks") or {}).items()]
    return "; ".join([device + ", ".join(parts), *verdicts])


def notes(report: Report, design: Design) -> list[str]:
    measured = [*sensing_notes(design), *(design.accuracy.notes if design.accuracy else ())]
    if not (measured or design.accuracy):
        measured = ["This design carries no measured error."]
    tools = [note for result in report.synthesis.values() for note in result.get("notes", ())]
    return [*measured, *report.notes, *report.verification.get("notes", ()), *tools]


def _port(port: Port) -> str:
    coding = "" if port.format == "signed" else f", {port.format.replace('_', ' ')}"
    text = f"{counted(port.values, 'value')} of {port.bits} bits{coding}, LSB {port.lsb:.4g}"
    return text + f", in {port.beats} beats of {port.lanes}" * (port.beats > 1)


def _span(numbers: Iterable[int | None]) -> str:
    values = sorted(number or 0 for number in numbers)
    return f"{values[0]:,}" + f" to {values[-1]:,}" * (values[-1] > values[0])
