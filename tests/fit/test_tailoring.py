"""The hardware keys that suit a Design to a device."""

from dataclasses import replace

import pytest

from lutsmith import InputError
from lutsmith.designs.design import with_hardware
from lutsmith.fit.goal import interval_for
from lutsmith.fit.tailoring import slower_core, tailored
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.devices import named
from tests.designs import random_design
from tests.graph.streams import stream_design


def wide(**hardware):
    """Its operands fit one DSP of an ECP5, and take two of an iCE40."""
    return random_design(stages=2, bits=18, weight_bits=11, **hardware)


def needs(design, keys, room):
    return make_circuit(with_hardware(design, keys)).estimates.devices[room.name]


@pytest.mark.parametrize("name", ["ice40-up5k", "ecp5-25k", "ice40-hx8k"])
def test_it_gets_as_many_dsps_as_the_room_has_and_no_more(name):
    design, room = wide(interval=9), replace(named(name), cells=10**6, flip_flops=10**6)
    room = replace(room, dsps=min(room.dsps, 6))
    core = tailored(design, room)
    assert core.needs == needs(design, core.keys, room)
    assert room.dsps - 1 <= core.needs.dsps <= room.dsps
    assert "max_dsps" in core.keys


def test_a_core_that_fits_is_left_alone_and_a_given_max_dsps_is_kept():
    assert tailored(wide(interval=9), named("xc7z100")).keys == {}
    core = tailored(wide(interval=9, max_dsps=5), replace(named("ecp5-85k"), dsps=2))
    assert "max_dsps" not in core.keys


def test_a_stream_takes_dsps_only_if_it_lacks_cells():
    design, room = stream_design(), named("ecp5-25k")
    roomy = tailored(design, room)
    tight = tailored(design, replace(room, cells=roomy.needs.cells - 1))
    assert roomy.needs.dsps == 0 < tight.needs.dsps
    assert tight.needs.cells < roomy.needs.cells


def test_the_slower_core_has_the_shortest_interval_that_fits():
    design = wide(interval=2, max_dsps=0)
    room = named("ecp5-25k")
    room = replace(room, cells=needs(design, {"interval": 32}, room).cells)
    interval = slower_core(design, room).keys["interval"]
    assert needs(design, {"interval": interval}, room).fits(room)
    assert not needs(design, {"interval": interval // 2}, room).fits(room)
    assert slower_core(design, replace(room, cells=50)) is None


@pytest.mark.parametrize(
    ("rate", "mhz", "interval"), [(25_000, 100, 4000), (3e4, 100, 3333), (0.1, 33.3, 333_000_000)]
)
def test_the_interval_is_the_longest_that_keeps_the_rate(rate, mhz, interval):
    assert interval_for(rate, mhz) == interval


def test_a_rate_above_the_clock_is_refused():
    with pytest.raises(InputError, match="more than a vector a cycle"):
        interval_for(2e8, 100)
