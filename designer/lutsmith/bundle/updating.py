"""Checks that new constants can be loaded into the core of an existing bundle."""

from lutsmith.bundle.contents import Bundle
from lutsmith.errors import InputError
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.circuit import Circuit
from lutsmith.spec.model import HardwareSpec


def check_updatable(old: Bundle, asked: HardwareSpec) -> None:
    """Before the time is spent on a design. Keys that the spec leaves out stay as they are."""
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
    if name := _first_difference(old, make_circuit(old.design)):
        raise InputError(
            f"rtl/{name} is not what this lutsmith makes of the bundle's design.json; restore the "
            "file, or update with the version of lutsmith that built it"
        )


def check_same_verilog(old: Bundle, circuit: Circuit) -> None:
    if name := _first_difference(old, circuit):
        raise InputError(
            f"the spec does not fit this core: it would change rtl/{name}; "
            "`lutsmith build` makes new hardware"
        )


def _first_difference(old: Bundle, circuit: Circuit) -> str | None:
    new = {name: text.encode() for name, text in circuit.rtl.items()}
    sources = sorted(name for name in {*old.rtl, *new} if name.endswith(".v"))
    return next((name for name in sources if old.rtl.get(name) != new.get(name)), None)
