"""Names that mark the two parts of complex numbers, such as I and Q, or Re(S11) and Im(S11).

They title columns, and name the fields of a record or two arrays in one file.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lutsmith.arrayfiles.request import Request
from lutsmith.arrays import AnyArray

_PARTNERS = {
    "i": ("q",),
    "inphase": ("quadrature", "quad"),
    "r": ("i",),
    "re": ("im",),
    "real": ("imag", "imaginary", "im", "img"),
    "realteil": ("imaginärteil",),
}
_WORDS = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![^\W\d_A-Z])|\d+")  # also parts camelCase
_LONGEST_NAME = 200


def paired_names(names: Sequence[str]) -> dict[int, int]:
    """For the place of each real part, the place of its imaginary part."""
    words = [_words(name) for name in names]
    places = {each: place for place, each in enumerate(words)}
    if len(places) < len(words):  # the same titles again and again, as in I, Q, I, Q
        alternate = len(places) == 2 and words == words[:2] * (len(words) // 2)
        first = paired_names(names[:2]) if alternate else {}
        return {at + a: at + b for a, b in first.items() for at in range(0, len(words), 2)}
    pairs: dict[int, int] = {}
    taken: set[int] = set()
    for place, own in enumerate(words):
        for at, word in enumerate(own):
            for partner in _PARTNERS.get(word, ()):
                other = places.get((*own[:at], partner, *own[at + 1 :]))
                if other is not None and not {place, other} & taken:
                    pairs[place] = other
                    taken |= {place, other}
    return pairs


def _words(name: str) -> tuple[str, ...]:
    name = re.sub(r"(?i)in[-_ ]?phase", " inphase ", name[:_LONGEST_NAME])
    return tuple(word.lower() for word in _WORDS.findall(name))


def holds_numbers(dtype: np.dtype) -> bool:
    """Whether the type is a number, or a record of a real and an imaginary part."""
    names = dtype.names or ()
    if len(names) == 2 and paired_names(names):
        return all(dtype[name].kind in "iuf" for name in names)
    return dtype.kind in "biufc"


def joined_fields(values: AnyArray) -> AnyArray:
    """Records of two parts as complex numbers. Plain numbers stay as they are."""
    if not (names := values.dtype.names):
        return values
    ((real, imaginary),) = paired_names(names).items()
    return joined(values[names[real]], values[names[imaginary]])


def joined(real: AnyArray, imaginary: AnyArray) -> AnyArray:
    values = np.array(real, complex)
    values.imag = imaginary
    return values


def load_chosen(
    shapes: Mapping[str, Sequence[int]], load: Callable[[str], Any], request: Request
) -> Any:
    """The array that the request means. Two arrays named as I and Q count as one, called "I+Q"."""
    names, choices, parts = list(shapes), dict(shapes), {}
    if request.iq is not False and request.variable not in shapes:
        for real, imaginary in ((names[a], names[b]) for a, b in paired_names(names).items()):
            if shapes[real] == shapes[imaginary] and np.prod(shapes[real], dtype=float) > 1:
                del choices[real], choices[imaginary]
                choices[f"{real}+{imaginary}"] = shapes[real]
                parts[f"{real}+{imaginary}"] = real, imaginary
    if (name := request.choose(choices)) not in parts:
        return load(name)
    first, second = (dense(load(part)) for part in parts[name])
    if np.iscomplexobj(first) or np.iscomplexobj(second):
        setting = request.setting("variable", f'"{parts[name][0]}"')
        raise request.error(f"holds several complex arrays; choose one, as in {setting}")
    request.note(f"read {parts[name][0]} as I and {parts[name][1]} as Q")
    return joined(first, second)


def dense(stored: Any) -> Any:
    """A sparse array as a plain one."""
    if hasattr(stored, "check_format"):
        stored.check_format()  # SciPy writes wherever a damaged index points
        if (np.diff(stored.indptr) < 0).any():  # and does not test this of an array of zeros
            raise ValueError("a sparse array's index runs backwards")
    return stored.toarray() if hasattr(stored, "toarray") else stored
