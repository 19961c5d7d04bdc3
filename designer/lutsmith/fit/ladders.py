"""What a spec leaves open: the kinds of estimator, each in a ladder of sizes, and the bound."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from lutsmith.errors import InputError
from lutsmith.hardware.devices import Device
from lutsmith.signals.stream_sources import problem_for
from lutsmith.spec.digest import digest
from lutsmith.spec.fields import lower_case
from lutsmith.spec.model import Spec
from lutsmith.spec.overrides import read_sections

Keys = dict[str, Any]  # overrides of a spec, as in {"estimator.stages": 4}

_STAGES = 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32
_WIDTHS = 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256
# Each step of the bound takes about a bit off every word. None leaves the default.
_LOSSES_DB = None, 0.2, 0.5, 1.0, 2.0, 4.0, 8.0
_LINEAR_LOSSES = 4  # of those; a linear estimator that loses more hardly estimates at all
_BITS_A_CELL = 16  # of a ROM in logic
_LEAST_STORED_BITS = 4  # for each entry of a stored A: two bits of it, and two of W


@dataclass(frozen=True, eq=False)
class Ladder:
    """One kind of estimator. A larger size costs more, and mostly has less error."""

    name: str  # with {} for the size
    keys: Mapping[int, Keys]  # by size, in rising order
    first_sizes: tuple[int, ...]  # where the search starts
    losses: tuple[Keys, ...]  # the bounds to try, the tightest first

    def label(self, size: int) -> str:
        return self.name.format(size).replace(" 1 stages", " 1 stage")


class OpenChoices:
    """A key that the user has set keeps its value."""

    def __init__(self, path: Path, overrides: Keys) -> None:
        self.path, self.overrides = path, overrides
        self.spec, self._sections = Spec.load(path, overrides), read_sections(path, overrides)
        self.given = {
            f"{name}.{key}": lower_case(value)
            for name, keys in self._sections.items()
            if isinstance(keys, dict)
            for key, value in keys.items()
        }

    def with_keys(self, keys: Keys) -> Spec:
        return Spec.load(self.path, self.overrides | keys)

    def check_unchanged(self) -> None:
        """The trials would be of different problems, or spec.toml would rebuild another core."""
        is_same = repr(read_sections(self.path, self.overrides)) == repr(self._sections)
        if not (is_same and digest(self.with_keys({})) == digest(self.spec)):
            raise InputError(
                f"{self.path}, or a file that it names, changed while the fit ran; run it again"
            )

    def ladders(self, room: Device) -> list[Ladder]:
        """If the spec's keys leave no choice of estimator, the one ladder is the spec itself."""
        found = [ladder for ladder in self._ladders(room) if ladder.keys]
        return found or [Ladder("the spec's estimator", {1: {}}, (1,), self._losses)]

    def _ladders(self, room: Device) -> Iterator[Ladder]:
        spec, table = self.spec, {"nonlinearity": "table"}
        if self.given.keys() & {"estimator.degree", "estimator.method"} or spec.estimator.hidden:
            return
        linear = self._ladder("linear", (1,), (1,), lambda _: {"nonlinearity": "linear"})
        yield Ladder(linear.name, linear.keys, (1,), self._losses[:_LINEAR_LOSSES])
        if spec.is_stream:
            yield self._ladder(
                "filters, {} stages", _STAGES, (2, 4), lambda n: {"stages": n} | table
            )
        else:
            yield from self._stage_ladders(room)
        if spec.prior.samples is not None and "estimator.stages" not in self.given:
            yield self._ladder("a hidden layer of {}", _WIDTHS, (16, 32), lambda n: {"hidden": [n]})
            yield self._ladder(
                "two hidden layers of {}", _WIDTHS, (32, 64), lambda n: {"hidden": [n, n]}
            )

    def _stage_ladders(self, room: Device) -> Iterator[Ladder]:
        def stages(name: str, first: tuple[int, ...], **keys: object) -> Ladder:
            keys = {"nonlinearity": "table", **keys}
            return self._ladder(
                f"{name}, {{}} stages", _STAGES, first, lambda n: {"stages": n} | keys
            )

        spec, bits = self.spec, room.memories * room.block_bits + room.cells * _BITS_A_CELL
        if spec.sensing.has_tones or not self._has_fast_form():
            yield stages("adaptive", (4, 8), adaptive=True)
            yield stages("plain", (1, 4), adaptive=False)
            return
        yield stages("fast transform", (4, 8), adaptive=True, transform="fast")
        rows, columns = spec.sensing.shape
        if rows * columns * _LEAST_STORED_BITS <= bits or "estimator.transform" in self.given:
            form = {"transform": self.given.get("estimator.transform", "dense")}
            yield stages("adaptive", (4, 8), adaptive=True, **form)
            yield stages("plain", (1, 4), adaptive=False, **form)

    def _has_fast_form(self) -> bool:
        keys = {"estimator.adaptive": True, "estimator.transform": "fast"}
        if self.spec.sensing.design or not self._agrees(keys):
            return False
        with suppress(InputError):
            return problem_for(self.with_keys(keys)).transform is not None
        return False

    def _ladder(
        self, name: str, sizes: tuple[int, ...], first: tuple[int, ...], own: Callable[[int], Keys]
    ) -> Ladder:
        if "stages" in own(1) and "estimator.stages" in self.given:
            sizes = first = (self.spec.estimator.stages,)
        keys = {n: {f"estimator.{key}": value for key, value in own(n).items()} for n in sizes}
        if self._agrees(probe := keys[first[-1]]):
            with suppress(InputError):  # the spec's other keys rule this kind out
                self.with_keys(probe)
                return Ladder(name, keys, first, self._losses)
        return Ladder(name, {}, (), ())

    def _agrees(self, keys: Keys) -> bool:
        return all(self.given.get(key, value) == value for key, value in keys.items())

    @cached_property
    def _losses(self) -> tuple[Keys, ...]:
        if self.given.keys() & {"fixed_point.max_loss_db", "fixed_point.max_nmse"}:
            return ({},)
        return tuple({"fixed_point.max_loss_db": db} if db else {} for db in _LOSSES_DB)
