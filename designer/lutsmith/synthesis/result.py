"""What a synthesis run measured."""

from dataclasses import dataclass

from lutsmith.hardware.devices import Target


@dataclass(frozen=True)
class SynthesisResult:
    """The counts cover the core without any wrapper. A field is None if it was not measured."""

    target: Target
    device: str
    cells: int
    flip_flops: int
    memories: int
    dsps: int
    mhz: float | None = None
    fits: bool | None = None
    area: float | None = None  # in the Liberty file's unit
    # For "netlist" and "bitstream", the outcome of the bench: "passed", "failed" or "not run".
    checks: dict[str, str] | None = None
    notes: tuple[str, ...] = ()
