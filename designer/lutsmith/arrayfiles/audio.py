"""WAV and FLAC recordings. libsndfile decodes them, and integer samples keep their stored size."""

import re
import struct
from typing import IO

from lutsmith.arrayfiles.margins import LabelledArray
from lutsmith.arrayfiles.request import Request
from lutsmith.errors import MissingProgramError

_WAV = re.compile(rb"(RIFF|RIFX|RF64)....WAVE", re.S)
_FLAC = b"fLaC"
# A program that writes to a pipe cannot go back to fill in the size, and leaves one of these.
_UNKNOWN_SIZES = (0xFFFFFFFF, 0x80000000, 0x7FFFFFFF, 0x7FFFF000)
_MAX_CHUNKS = 1000
# By libsndfile's name for the encoding. The others, such as µ-law, decode to 16 bits.
_INTEGER_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_24": 24, "PCM_32": 32}


def is_audio(start: bytes) -> bool:
    return bool(_WAV.match(start)) or start.startswith(_FLAC)


def read_audio(request: Request) -> LabelledArray:
    """One row for each instant, and one column for each channel."""
    try:
        import soundfile
    except (ImportError, OSError):
        raise MissingProgramError(
            f"reading {request.path} needs the package soundfile; run pip install soundfile"
        ) from None
    with request.path.open("rb", buffering=0) as file:
        if file.read(len(_FLAC)) != _FLAC:
            _check_wav_size(file, request)
        file.seek(0)
        # Given a name, soundfile would take the format from its ending.
        try:
            sound = soundfile.SoundFile(file.fileno(), closefd=False)
        except soundfile.LibsndfileError as error:
            raise request.error(
                f"is damaged, or has an unusual encoding ({error.error_string}); save it again as "
                "a WAV file of 16 or 24 bits, or of floats"
            ) from None
        with sound:
            declared, bits = sound.frames, _INTEGER_BITS.get(sound.subtype, 16)
            request.check_size((declared, sound.channels))
            is_float = sound.subtype in ("FLOAT", "DOUBLE")
            samples = sound.read(declared, "float64" if is_float else "int32", always_2d=True)
    if len(samples) < declared:
        raise _cut_short(declared, len(samples), "samples", request)
    if not is_float:
        samples >>= 32 - bits
        request.note(f"read as {bits}-bit integers, so full scale is {2 ** (bits - 1):,}")
    return LabelledArray(samples, is_typed=False, is_recording=True)


def _check_wav_size(file: IO[bytes], request: Request) -> None:
    """libsndfile reads as many samples as it finds, even if the header declares another count."""
    file.seek(0)
    order = ">" if file.read(12).startswith(b"RIFX") else "<"
    long_size = None
    for _ in range(_MAX_CHUNKS):
        if len(head := file.read(8)) < 8:
            break
        name, size = struct.unpack(f"{order}4sI", head)
        start = file.tell()
        if name == b"data":
            return _check_data_size(file, size if long_size is None else long_size, order, request)
        if name == b"ds64":  # RF64 keeps its sizes here: that of the file, then that of the data
            long_size = struct.unpack("<2Q", file.read(16))[1]
        file.seek(start + size + size % 2)
    raise request.error("is cut short or damaged: it ends before its samples start; copy it again")


def _check_data_size(file: IO[bytes], declared: int, order: str, request: Request) -> None:
    held = request.path.stat().st_size - file.tell()
    if declared in _UNKNOWN_SIZES:
        request.note("its header gives no length, so it was read to its end")
        return
    if declared > held:
        raise _cut_short(declared, held, "bytes of samples", request)
    file.seek(declared, 1)
    after = file.read(9)
    # A chunk of odd size should be followed by one byte of padding, but is not always.
    for head in (after[declared % 2 :][:8], after[:8]):
        if len(head) < 8 or head.startswith((b"ID3", b"TAG")):
            return
        name, size = struct.unpack(f"{order}4sI", head)
        if re.fullmatch(rb"[ -~]{4}", name) and size <= held - declared:
            return
    raise request.error(
        f"has a header that disagrees with its size: it declares {declared:,} bytes of samples, "
        f"but {held:,} follow; if the recorder was interrupted, save the file again from an "
        "audio editor"
    )


def _cut_short(declared: int, held: int, unit: str, request: Request) -> Exception:
    return request.error(
        f"is cut short: its header declares {declared:,} {unit}, but it holds {held:,}; copy it "
        "again, or save what is left from an audio editor"
    )
