"""Raw samples with no header, as software radios write them. Types have SigMF's names."""

import re
from typing import NamedTuple

import numpy as np

from lutsmith.arrayfiles.margins import LabelledArray
from lutsmith.arrayfiles.request import Request, shortened

_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_?([lb])e)?")
# What SoapySDR, UHD, GNU Radio and NumPy call the same types.
_OTHER_NAMES = {
    "cs8": "ci8", "cs16": "ci16", "cs32": "ci32", "sc8": "ci8", "sc16": "ci16",
    "fc32": "cf32", "fc64": "cf64", "cfile": "cf32", "complex64": "cf32", "complex128": "cf64",
    "f32": "rf32", "f64": "rf64", "s8": "ri8", "s16": "ri16", "s32": "ri32",
    "float32": "rf32", "float64": "rf64", "int8": "ri8", "int16": "ri16", "int32": "ri32",
    "uint8": "ru8", "uint16": "ru16", "uint32": "ru32",
}  # fmt: skip
DATATYPE_FORM = (
    'c (I and Q) or r (real), then f32, f64, i8, i16, i32, u8, u16 or u32, as in "ci16", and _be '
    "if it is big-endian"
)


class SampleType(NamedTuple):
    name: str
    number: np.dtype  # of one real value
    is_complex: bool

    @property
    def size(self) -> int:
        """The bytes of one sample of one channel."""
        return self.number.itemsize * (1 + self.is_complex)


def sample_type(name: str) -> SampleType | None:
    """None if the name is not that of a type."""
    name = name.strip().lower()
    if not (parts := _DATATYPE.fullmatch(_OTHER_NAMES.get(name, name))):
        return None
    order, kind, bits = ">" if parts[3] == "b" else "<", parts[2][0], int(parts[2][1:])
    return SampleType(parts[0], np.dtype(f"{order}{kind}{bits // 8}"), parts[1] == "c")


def read_raw(request: Request) -> LabelledArray:
    """The type is the one that the request gives, or else the one that the name's ending does."""
    name = request.path.suffix[1:] if request.datatype is None else request.datatype
    if (datatype := sample_type(name)) is None:
        setting = request.setting("datatype", f'"{shortened(name)}"')
        raise request.error(f"{setting} is not a sample type; write {DATATYPE_FORM}")
    request.check_size((sample_count(request.path.stat().st_size, datatype, 1, request),))
    return decode_samples(request.path.read_bytes(), datatype, 1, request)


def sample_count(size: int, datatype: SampleType, channels: int, request: Request) -> int:
    """How many samples of every channel `size` bytes hold."""
    count, rest = divmod(size, datatype.size * channels)
    if rest:
        each = f" in {channels:,} channels" * (channels > 1)
        raise request.error(
            f"is cut short, or is not of type {datatype.name}{each}: its {size:,} bytes are not a "
            f"whole number of {datatype.size * channels:,}-byte samples; check the type, or copy "
            "the file again"
        )
    return count


def decode_samples(
    data: bytes, datatype: SampleType, channels: int, request: Request
) -> LabelledArray:
    """One row for each instant, and one column for each channel."""
    number = datatype.number
    values = np.frombuffer(data, number).astype(float)
    if number.kind == "f" and values.size and not _is_plausible(values):
        raise request.error(
            f"read as {datatype.name}, it holds NaN or values of absurd size; check the sample "
            "type and its byte order"
        )
    middle = 2 ** (8 * number.itemsize - 1) if number.kind == "u" and datatype.is_complex else 0
    values -= middle
    request.note(f"read as {datatype.name}" + f", less {middle:,} to centre it" * bool(middle))
    samples = values.view(complex) if datatype.is_complex else values
    return LabelledArray(samples.reshape(-1, channels), is_typed=False, is_recording=True)


def _is_plausible(values: np.ndarray) -> bool:
    """Integers or swapped bytes, read as floats, give exponents from all over the range."""
    sizes = np.abs(values[:: 1 + values.size // 10_000])
    is_absurd = (sizes > 1e30) | ((sizes < 1e-30) & (sizes > 0))
    return bool(np.isfinite(values).all() and sizes.max() < 1e30 and is_absurd.mean() < 0.5)
