"""The parts of a whole core, from the instances of its netlists."""

from collections.abc import Callable, Mapping

from lutsmith.hardware.estimates import batches, control, datapath, detectors
from lutsmith.hardware.estimates.datapath import Sizes
from lutsmith.hardware.estimates.parts import Item, Parts
from lutsmith.hardware.netlist import LOW, Expression, Instance, Netlist

_MODULES: dict[str, Callable[[Sizes], Parts]] = {
    "address_counter": control.address_counter,
    "align_index": datapath.align_index,
    "batch_collector": batches.batch_collector,
    "batch_counter": batches.batch_counter,
    "batch_picker": batches.batch_picker,
    "batch_sum": batches.batch_sum,
    "buffer": control.buffer,
    "control": control.control,
    "cursor": control.cursor,
    "decode": lambda _: Parts(),
    "delay": datapath.delay,
    "detect": detectors.detect,
    "detect_serial": detectors.detect_serial,
    "detect_whole": detectors.detect_whole,
    "filter_tap": datapath.filter_tap,
    "gain": datapath.gain,
    "gather": control.gather,
    "interpolate": datapath.interpolate,
    "interpolation_terms": datapath.interpolation_terms,
    "loadable": control.ram,
    "logarithm": datapath.logarithm,
    "magnitude": datapath.magnitude,
    "matvec": datapath.matvec,
    "multiply": datapath.multiply,
    "packer": control.packer,
    "ram": control.ram,
    "receiver": control.receiver,
    "reduce": datapath.reduce_,
    "reshape": lambda _: Parts(),
    "saturate": datapath.saturate,
    "scheduler": control.scheduler,
    "select": datapath.select,
    "sender": control.sender,
    "sequencer": control.sequencer,
    "shifter": datapath.shifter,
    "snapshot_counter": batches.snapshot_counter,
    "stall_control": control.stall_control,
    "sum": datapath.sum_,
    "table": datapath.table,
    "unpacker": control.unpacker,
}


def inventory(top: Netlist, inner: Mapping[str, Netlist]) -> list[Item]:
    """`inner` has the netlists of the modules that the top one instantiates, by name."""
    items = []
    for instance in (each for netlist in (top, *inner.values()) for each in netlist.instances):
        if instance.module in inner:
            continue
        parts = instance.parts
        if parts is None:
            parts = _MODULES[instance.module](instance.values() | _wiring(instance))
        holds = instance.holds or {_described(instance): 1}
        items.append(Item(instance.module, holds, instance.copies * parts))
    return items


def _described(instance: Instance) -> str:
    name = instance.name.removeprefix("u_")
    if instance.module in ("buffer", "gather"):
        return f"the buffer {name.replace('_buffer', '')}"
    return f"the {name}" if instance.parts is None else "the tables"


def _wiring(instance: Instance) -> dict[str, int]:
    """What synthesis knows of an instance beside its integer parameters."""
    ports = instance.connections
    facts = {f"{name.upper()}_IS_CONSTANT": int(not bus.bits) for name, bus in ports.items()}
    if instance.module == "sum":
        facts["HAS_OFFSET"] = any(not ports[name].bits and ports[name] != LOW for name in "abc")
    elif instance.module == "select":
        wired = sum(bits.width for bits in set(ports["choices"].bits))
        facts["WIRES"] = round(wired / instance.values()["WIDTH"])
    elif instance.module == "matvec":
        mirrored = instance.parameters["MIRRORED"]
        assert isinstance(mirrored, Expression)
        facts["MIRRORED"] = "1" in mirrored.text.partition("'b")[2]
    return facts
