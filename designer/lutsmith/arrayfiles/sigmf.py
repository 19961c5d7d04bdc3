"""SigMF recordings: a .sigmf-meta file of JSON beside its samples, or an archive of both.

The sigmf package is not used: it rounds every sample to 32-bit floating point, and only warns
about a file that is cut short.
"""

import hashlib
import json
import re
import tarfile
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from lutsmith import limits
from lutsmith.arrayfiles.decoding import decode, read_start
from lutsmith.arrayfiles.margins import LabelledArray
from lutsmith.arrayfiles.raw import DATATYPE_FORM, decode_samples, sample_count, sample_type
from lutsmith.arrayfiles.request import Request, shortened
from lutsmith.errors import InputError

_META, _DATA, _COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz")
_MAX_METADATA_BYTES = 2**26
_MAX_MEMBERS = 10_000


class _File(NamedTuple):
    """A file on disk or in an archive, whose size is known before it is read."""

    size: int
    read: Callable[[], bytes]


def is_sigmf(request: Request) -> bool:
    """Samples have no mark of their own, so the names decide."""
    path = request.path
    if path.name.lower().endswith((_META, _COLLECTION, *_ARCHIVES)):
        return True
    if not (meta := path.with_suffix(_META)).is_file():
        return path.suffix == _DATA and request.datatype is None
    if path.suffix != _DATA:  # metadata may describe a file with any ending, by naming it
        with suppress(InputError):
            fields = _metadata(_on_disk(meta), request)["global"]
            return bool(fields.get("core:dataset") == path.name)
    return path.suffix == _DATA


def read_sigmf(request: Request) -> LabelledArray:
    path = request.path
    if path.name.lower().endswith(_ARCHIVES):
        return _read_archive(request)
    if path.suffix.lower() == _COLLECTION:
        raise request.error(f"only lists other recordings; name the {_META} file of one of them")
    request.check_unnamed()
    meta = path if path.suffix.lower() == _META else path.with_suffix(_META)
    if not meta.is_file():
        setting = request.setting("datatype", '"cf32_le"')
        raise request.error(
            f"has no {meta.name} beside it to give its sample type; copy that file too, or give "
            f"the type, as in {setting}"
        )
    metadata = _metadata(_on_disk(meta), request)
    data = path if path != meta else meta.with_name(_dataset_name(metadata, meta.name, request))
    if not data.is_file():
        raise _no_samples(data.name, request)
    return _samples(metadata, _on_disk(data), request)


def _on_disk(path: Path) -> _File:
    most = limits.MAX_FILE_BYTES
    return _File(path.stat().st_size, partial(read_start, path, most, most))


def _read_archive(request: Request) -> LabelledArray:
    with request.path.open("rb") as file:
        is_zip = file.read(4) == b"PK\x03\x04"
    if is_zip:
        with zipfile.ZipFile(request.path) as zipped:
            request.check_zip(zipped, limits.MAX_FILE_BYTES)
            files = {
                member.filename: _File(member.file_size, partial(zipped.read, member))
                for member in zipped.infolist()
            }
            return _chosen_recording(files, request)
    with tarfile.open(request.path) as archive:
        return _chosen_recording(_tar_files(archive, request), request)


def _tar_files(archive: tarfile.TarFile, request: Request) -> dict[str, _File]:
    """To list a compressed archive is to unpack it, so the sizes are checked on the way."""

    def read(member: tarfile.TarInfo) -> bytes:
        file = archive.extractfile(member)
        return file.read() if file else b""

    files = {}
    for count, member in enumerate(archive):
        request.check_bytes(member.offset_data + member.size, limits.MAX_FILE_BYTES, "unpacked")
        if count == _MAX_MEMBERS:
            raise request.error(f"holds over {count:,} files, which is the limit; unpack it")
        if member.isfile():
            files[member.name] = _File(member.size, partial(read, member))
    return files


def _chosen_recording(files: Mapping[str, _File], request: Request) -> LabelledArray:
    files = {str(PurePosixPath(name)): file for name, file in files.items()}
    # The tar of macOS adds a file that starts with "._" beside each real one.
    metas = [p for p in map(PurePosixPath, files) if p.suffix == _META and p.name[:2] != "._"]
    if not metas:
        raise request.error(f"holds no {_META} file, so it is damaged or is not a SigMF archive")
    stems_differ = len({meta.stem for meta in metas}) == len(metas)
    named = {meta.stem if stems_differ else str(meta.with_suffix("")): meta for meta in metas}
    name = next(iter(named)) if request.variable is None and len(named) == 1 else request.variable
    if name not in named:
        listing = shortened(", ".join(named), 400)
        choice = request.setting("variable", f'"{shortened(next(iter(named)))}"')
        raise request.error(f"holds the recordings {listing}; choose one, as in {choice}")
    meta = named[name]
    metadata = _metadata(files[str(meta)], request)
    data = meta.with_name(_dataset_name(metadata, meta.name, request))
    if str(data) not in files:
        raise _no_samples(data.name, request)
    return _samples(metadata, files[str(data)], request)


def _no_samples(name: str, request: Request) -> InputError:
    return request.error(f"describes samples in {shortened(name)}, which is missing; copy it too")


def _metadata(file: _File, request: Request) -> dict[str, Any]:
    if file.size > _MAX_METADATA_BYTES:
        raise request.error(
            f"has {file.size:,} bytes of metadata; the limit is {_MAX_METADATA_BYTES:,}"
        )
    try:
        metadata = json.loads(decode(file.read()))
    except (ValueError, RecursionError) as error:
        reason = shortened(str(error), 120)
        raise request.error(
            f"its metadata are cut short or are not valid JSON ({reason}); correct them"
        ) from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise request.error('its metadata have no "global" object, as SigMF requires; add it')
    return metadata


def _dataset_name(metadata: Mapping[str, Any], meta_name: str, request: Request) -> str:
    name = metadata["global"].get("core:dataset") or meta_name[: -len(_META)] + _DATA
    if not isinstance(name, str) or not re.fullmatch(r"(?!\.\.?$)[^/\\\0]{1,200}", name):
        raise request.error("core:dataset must name a file in the same folder; correct it")
    return name


def _samples(metadata: Mapping[str, Any], file: _File, request: Request) -> LabelledArray:
    fields = metadata["global"]
    if (datatype := sample_type(str(fields.get("core:datatype")))) is None:
        given = shortened(json.dumps(fields.get("core:datatype")))
        raise request.error(f"core:datatype is {given}; it must be {DATATYPE_FORM}")
    if request.datatype is not None:
        asked = sample_type(request.datatype)
        if not asked or (asked.number, asked.is_complex) != (datatype.number, datatype.is_complex):
            setting = request.setting("datatype", f'"{shortened(request.datatype)}"')
            raise request.error(f"its metadata give the type {datatype.name}; remove {setting}")
    request.check_bytes(file.size, limits.MAX_FILE_BYTES, "of samples")
    channels = _count(fields, "core:num_channels", request) or 1
    captures = _segments(metadata, "captures", request)
    headers = [_count(capture, "core:header_bytes", request) for capture in captures]
    skipped = sum(headers) + _count(fields, "core:trailing_bytes", request)
    if skipped > file.size:
        raise request.error(
            f"is cut short: its metadata skip {skipped:,} bytes, but it has only {file.size:,}; "
            "copy it again"
        )
    count = sample_count(file.size - skipped, datatype, channels, request)
    request.check_size((count, channels))
    starts = _places(metadata, count, request)
    data = file.read()
    if (digest := fields.get("core:sha512")) and (
        str(digest).lower() != hashlib.sha512(data).hexdigest()
    ):
        raise request.error(
            "is cut short or changed: its samples do not match core:sha512 in its metadata; copy "
            "it again, or remove that field if you edited the samples"
        )
    if skipped:
        step = datatype.size * channels
        data = _without_headers(data, [step * start for start in starts], headers, step * count)
    return decode_samples(data, datatype, channels, request)


def _places(metadata: Mapping[str, Any], count: int, request: Request) -> list[int]:
    """Where each capture starts. Captures and annotations must lie within `count` samples."""
    captures, annotations = (_segments(metadata, k, request) for k in ("captures", "annotations"))
    starts = [_count(segment, "core:sample_start", request) for segment in captures + annotations]
    lengths = [0] * len(captures) + [_count(a, "core:sample_count", request) for a in annotations]
    # In a recording that is split over files, writers count from its start or from the file's.
    offset = _count(metadata["global"], "core:offset", request)
    starts = [start - offset if start >= offset else start for start in starts]
    if (end := max(map(sum, zip(starts, lengths, strict=True)), default=0)) > count:
        raise request.error(
            f"is cut short, or its metadata are wrong: they describe {end:,} samples, but it "
            f"holds {count:,}; copy it again, or correct the metadata"
        )
    return starts[: len(captures)]


def _without_headers(data: bytes, starts: list[int], headers: list[int], size: int) -> bytes:
    """`starts` and `size` count bytes of samples. Each header stands before its capture."""
    pieces, done, skipped = [], 0, 0
    for start, header in [*sorted(zip(starts, headers, strict=True)), (size, 0)]:
        pieces.append(data[skipped + done : skipped + start])
        done, skipped = start, skipped + header
    return b"".join(pieces)


def _segments(metadata: Mapping[str, Any], key: str, request: Request) -> list[dict[str, Any]]:
    segments = metadata.get(key) or []
    if not isinstance(segments, list) or not all(isinstance(each, dict) for each in segments):
        raise request.error(f'"{key}" in its metadata must be a list of objects; correct it')
    return segments


def _count(fields: Mapping[str, Any], key: str, request: Request) -> int:
    """0 where the field is absent."""
    value = fields.get(key) or 0
    if not isinstance(value, int | float) or not 0 <= value < 2**63 or value % 1:
        given = shortened(json.dumps(value))
        raise request.error(f"{key} is {given} in its metadata; it must be a whole number from 0")
    return int(value)
