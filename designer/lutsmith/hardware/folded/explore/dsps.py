"""Keeping a folded core within `hardware.max_dsps`, by building its narrowest products of logic."""

from collections import Counter

from lutsmith.designs.design import Design
from lutsmith.errors import TargetError
from lutsmith.hardware.arithmetic import LOGIC_AREA, Multiplier
from lutsmith.hardware.folded.explore.search import plan
from lutsmith.hardware.folded.schedule.lane_engines import TransformEngine
from lutsmith.hardware.folded.schedule.matrix_engine import MatrixEngine
from lutsmith.hardware.folded.schedule.plan import Folding


def plan_within_dsps(design: Design) -> Folding:
    """Products in logic take more cycles, so each move into logic is followed by a new search."""
    most, folding = design.hardware.max_dsps, plan(design, LOGIC_AREA)
    if most is None or dsp_blocks(folding) <= most:
        return folding
    while (excess := dsp_blocks(folding) - most) > 0:
        movable: Counter[int] = Counter()
        for kind, count in _products(folding):
            if kind.can_be_logic and not kind.is_in_logic:
                movable[kind.a_bits * kind.b_bits] += count * kind.blocks
        if not movable:
            raise TargetError(
                f"hardware.max_dsps = {most} cannot be met: {dsp_blocks(folding)} DSP blocks serve "
                "a fast transform or words of over 32 bits, which are never built of "
                "logic; raise max_dsps, or hardware.interval"
            )
        for area in sorted(movable):
            if (excess := excess - movable[area]) <= 0:
                break
        folding = plan(design, area)
    _use_spare_blocks(folding, most - dsp_blocks(folding))
    return folding


def dsp_blocks(folding: Folding) -> int:
    """The DSP blocks of 18 × 18 bits that the core takes."""
    products = [(kind, count) for kind, count in _products(folding) if not kind.is_adder]
    others = folding.multipliers - sum(count for _, count in products)
    others -= sum(
        array.front_multipliers for array in _arrays(folding) if array.multiplier.is_adder
    )
    others += folding.detector.resources()["multipliers"] if folding.detector else 0
    others += sum(
        engine.work.snapshots * engine.pipeline.dsp_blocks - engine.front_multipliers
        for engine in folding.engines
        if isinstance(engine, TransformEngine)
    )
    given_back = sum(a.dsps_in_logic_array * a.multiplier.blocks for a in _arrays(folding))
    return (
        others + given_back + sum(n * kind.blocks for kind, n in products if not kind.is_in_logic)
    )


def _use_spare_blocks(folding: Folding, spare: int) -> None:
    """An array went into logic as a whole. Those of the widest words take back what is left."""

    def area(array: MatrixEngine) -> int:
        return array.multiplier.a_bits * array.multiplier.b_bits

    for array in sorted(_arrays(folding), key=area, reverse=True):
        if array.multiplier.is_in_logic and area(array) > LOGIC_AREA:
            blocks = array.multiplier.blocks
            array.dsps_in_logic_array = min(array.front_multipliers, spare // blocks)
            spare -= array.dsps_in_logic_array * blocks


def _arrays(folding: Folding) -> list[MatrixEngine]:
    return [e for e in folding.engines if isinstance(e, MatrixEngine) and e.front_multipliers]


def _products(folding: Folding) -> list[tuple[Multiplier, int]]:
    """Each kind of multiplier that lib/multiply.v could build, and how many the core has."""
    units = (unit for engine in folding.engines for unit in engine.datapath.units.values())
    arrays = [(array.multiplier, array.front_multipliers) for array in _arrays(folding)]
    products = arrays + [product for unit in units for product in unit.products]
    if folding.detector and (squarers := folding.detector.resources()["multipliers"]):
        products.append((folding.detector.squarer, squarers))
    return products
