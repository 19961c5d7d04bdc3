"""The keys of [hardware] under which a Design takes least of a device, with the same outputs."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from lutsmith import limits
from lutsmith.designs.design import Design, with_hardware
from lutsmith.errors import LutsmithError, TargetError
from lutsmith.fit.goal import load
from lutsmith.hardware.architecture import estimated_cells, is_parallel, make_circuit
from lutsmith.hardware.devices import DEVICES, Device, Footprint

# A parallel core takes minutes to lay out if it is large. One whose quick estimate is so many
# times the room is not laid out.
_HOPELESS = 3
_MOST_PARALLEL_TRIED = 3000  # weights; where a folded core would do, a larger one is never smaller


class Tailored(NamedTuple):
    keys: dict[str, Any]  # of [hardware], beside the design's own
    needs: Footprint
    elsewhere: Mapping[str, Footprint]  # by the device's name
    is_laid_out: bool = True


def tailored(design: Design, room: Device) -> Tailored:
    """The first way that fits, or else the nearest. Raises if the spec's timing cannot be met.

    Without an interval or a latency in the spec, any interval will do."""
    hardware = design.hardware
    best = _split(design, {}, room)
    if best.needs.fits(room) or hardware.interface == "plain":
        return best
    if hardware.interval is None:
        slower = None if hardware.latency else slower_core(design, room)
        return slower or best
    if not design.graph.stream and design.weight_count <= _MOST_PARALLEL_TRIED:
        # At a short interval, constant adders are smaller than the multipliers of a folded core.
        parallel = _split_if_possible(design, {"interval": 1}, room)
        if parallel and load(parallel.needs, room) < load(best.needs, room):
            return parallel
    return best


def slower_core(design: Design, room: Device) -> Tailored | None:
    """At the shortest interval that is a power of two and fits, if any does."""
    found: dict[int, Tailored | None] = {}

    def fits(bits: int) -> bool:
        keys = {"interval": 1 << bits, "interface": "axis", "latency": None}
        changed = {key: new for key, new in keys.items() if getattr(design.hardware, key) != new}
        found[bits] = core = _split_if_possible(design, changed, room)
        return core is not None and core.needs.fits(room)

    powers = range((design.hardware.interval or 1).bit_length(), limits.MAX_INTERVAL.bit_length())
    if not (powers and fits(powers[-1])):
        return None
    return found[powers[bisect_left(powers, True, hi=len(powers) - 1, key=fits)]]


def _split_if_possible(design: Design, keys: dict[str, Any], room: Device) -> Tailored | None:
    try:
        return _split(design, keys, room)
    except LutsmithError:
        return None


def _split(design: Design, keys: dict[str, Any], room: Device) -> Tailored:
    """With the products shared out between DSPs and logic."""
    options = []
    for option in _splits(design, keys, room):
        if option.needs.fits(room):
            return option
        options.append(option)
    return min(options, key=lambda option: load(option.needs, room))


def _splits(design: Design, keys: dict[str, Any], room: Device) -> Iterator[Tailored]:
    usual = _laid_out(design, keys, room)
    if design.hardware.max_dsps is not None or not usual.is_laid_out:
        yield usual
        return
    if design.graph.stream:  # its taps are adders, unless it is given DSPs
        yield usual
    elif room.dsps >= max(usual.needs.dsps, 1):
        yield usual
        return
    # max_dsps counts blocks of 18 × 18 bits, and the device's own may be narrower. Without any,
    # the key still serves: it pipelines the products, which synthesis would build in one piece.
    most = room.dsps
    while most >= 0:
        try:
            limited = _laid_out(design, keys | {"max_dsps": most}, room)
        except TargetError:
            break
        if limited.needs.dsps <= room.dsps:
            yield limited
            break
        most -= max((limited.needs.dsps - room.dsps) // 4, 1)
    yield usual


def _laid_out(design: Design, keys: dict[str, Any], room: Device) -> Tailored:
    design = with_hardware(design, keys)
    if is_parallel(design) and design.weight_count > _MOST_PARALLEL_TRIED:
        cells = round(estimated_cells(design))
        if cells > _HOPELESS * room.cells:
            rough = Footprint(cells, 0, 0, 0)
            return Tailored(keys, rough, {device.name: rough for device in DEVICES}, False)
    estimates = make_circuit(design).estimates
    assert estimates
    return Tailored(keys, estimates.devices[room.name], estimates.devices)
