"""The VHDL package, with which a VHDL design instantiates the Verilog core."""

from collections.abc import Iterable

from lutsmith.hardware.circuit import Core
from lutsmith.hardware.templates import render

# The reserved words of VHDL-2019 and PSL, then the standard libraries' names that would clash with
# a component's wherever the package is used.
_TAKEN_TEXT = """
abs access after alias all and architecture array assert assume assume_guarantee attribute begin
block body buffer bus case component configuration constant context cover default disconnect downto
else elsif end entity exit fairness file for force function generate generic group guarded if impure
in inertial inherit inout is label library linkage literal loop map mod nand new next nor not null
of on open or others out package parameter port postponed private procedure process property
protected pure range record register reject release rem report restrict restrict_guarantee return
rol ror select sequence severity shared signal sla sll sra srl strong subtype then to transport type
unaffected units until use variable view vmode vpkg vprop vunit wait when while with xnor xor
bit bit_vector boolean character error failure false hr ieee integer maximum min minimum ms natural
note now ns positive ps fs real resize rising_edge sec signed std std_logic std_logic_vector
std_ulogic string time true unsigned us warning work
"""
_TAKEN = frozenset(_TAKEN_TEXT.split())


def vhdl_files(
    core: Core, is_complex: bool, rtl_names: Iterable[str], is_real_from_complex: bool = False
) -> dict[str, str]:
    """The file's text, by its path in the bundle. `rtl_names` are the files of rtl/."""
    # VHDL ignores case, so Signal is as reserved as signal. An extended identifier is neither.
    component = f"\\{core.top}\\" if core.top.lower() in _TAKEN else core.top
    has_memory_files = not all(name.endswith(".v") for name in rtl_names)
    text = render(
        "vhdl/package.vhd",
        core=core,
        is_complex=is_complex,
        is_real_from_complex=is_real_from_complex,
        component=component,
        has_memory_files=has_memory_files,
    )
    return {f"vhdl/{core.top}_pkg.vhd": text}
