"""New constants for the core of an existing bundle, whose Verilog stays as it is."""

import re

import numpy as np

from lutsmith.bundle.contents import Bundle
from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.graph.formats import signed_bits
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.circuit import Circuit
from lutsmith.hardware.images.contents import memory_words
from lutsmith.hardware.images.layout import LAYOUT_FILE, ImageLayout
from lutsmith.hardware.images.released import released_layout
from lutsmith.spec.model import HardwareSpec
from lutsmith.verification.scenes import is_current

# What a layout that is damaged, or is about another design, may raise as it is applied.
_MISMATCHES = (ValueError, LookupError, TypeError, AssertionError, MemoryError)


def image_layout(bundle: Bundle) -> ImageLayout:
    """The layout of a reloadable bundle's image. Raises an InputError if it cannot be known."""
    design = bundle.design
    try:
        if LAYOUT_FILE in bundle.others:
            layout = ImageLayout.loads(bundle.others[LAYOUT_FILE].decode())
            layout.loading(design.graph)
            return layout
    except _MISMATCHES:
        raise _damaged(f"{LAYOUT_FILE} is damaged, or is about another design") from None
    if is_current(bundle.report.core, bundle.rtl) and (today := make_circuit(design).layout):
        return today
    try:
        return released_layout(design, _texts(bundle))
    except _MISMATCHES as error:
        cause = str(error) if str(error).startswith("rtl/") else "rtl/ does not suit design.json"
        raise _damaged(f"the bundle has no {LAYOUT_FILE}, and {cause}") from None


def checked_layout(old: Bundle, asked: HardwareSpec) -> ImageLayout:
    """The layout to update with. Keys that the spec leaves out stay as they are."""
    has = old.design.hardware
    if not has.reloadable:
        raise InputError(
            f"the core {old.design.name} cannot be reloaded; "
            "build it with hardware.reloadable = true"
        )
    for key in sorted(asked.model_fields_set):
        if getattr(asked, key) != getattr(has, key):
            raise InputError(
                f"the spec does not fit this core: hardware.{key} is {getattr(asked, key)}, and "
                f"the core's {getattr(has, key) or 'is not set'}; remove the key, or build anew"
            )
    layout, texts = image_layout(old), _texts(old)
    identity = rf"IDENTITY(\(| = )32'(h0*{layout.identity:x}|d{layout.identity})\b"
    if not any(re.search(identity, text) for text in texts.values()):
        raise _damaged("rtl/ does not hold the core that the image's layout is about")
    for memory in layout.memories:
        try:
            words = memory_words(texts.get(memory.file, ""))
        except ValueError:
            words = []
        if words != memory.contents.words(old.design.graph):
            raise _damaged(f"rtl/{memory.file} does not hold the constants of design.json")
    return layout


def reloaded_circuit(old: Bundle, layout: ImageLayout, design: Design) -> Circuit:
    """The old bundle's Verilog, with this design's constants in its memory files and its image."""
    _check_constants(old.design, design)
    report, rtl = old.report, _texts(old) | layout.memory_files(design.graph)
    today = make_circuit(design) if is_current(report.core, old.rtl) else None
    return Circuit(
        report.core,
        "folded",
        rtl,
        report.resources,
        report.notes,
        today.roms if today and today.layout == layout else None,
        report.hardware_warnings,
        layout,
        layout.loading(design.graph),
        estimates=report.estimates,
    )


def _check_constants(old: Design, new: Design) -> None:
    """What is built in must be the same, and what is written must fit its words."""
    for name in old.graph.parameters:
        widths = old.writable.get(name, (0,))
        parts = (np.asarray(d.graph.parameters[name]).reshape(len(widths), -1) for d in (old, new))
        for bits, was, now in zip(widths, *parts, strict=True):
            fits = signed_bits(now.min(), now.max()) <= bits if bits else np.array_equal(was, now)
            if not fits:
                raise InputError(
                    f"the spec does not fit this core: its Verilog cannot take the new {name}; "
                    "`lutsmith build` makes new hardware"
                )


def _texts(bundle: Bundle) -> dict[str, str]:
    """Bytes that are no UTF-8 survive the way back."""
    return {name: data.decode(errors="surrogateescape") for name, data in bundle.rtl.items()}


def _damaged(cause: str) -> InputError:
    return InputError(f"this core cannot be updated: {cause}; restore the bundle as it was built")
