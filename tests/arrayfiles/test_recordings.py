"""WAV, FLAC, SigMF and raw samples: read to the last bit, or refused with the cause."""

import os
import re
import tracemalloc

import numpy as np
import pytest
import soundfile

from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.vectors import read_vectors
from lutsmith.errors import InputError
from tests.arrayfiles.recordings import archive, chunk, interleaved, sigmf, wav

RNG = np.random.default_rng(0)
STEREO = RNG.integers(-128, 128, (101, 2))
Z = STEREO @ [1, 1j]
CI16 = interleaved(Z, "<i2")


@pytest.fixture
def read(tmp_path):
    def read(files, name=None, columns=1, **options):
        """The samples of the file called `name`, or of the first one."""
        for each, content in files.items():
            (tmp_path / each).write_bytes(content)
        request = Request(tmp_path / (name or next(iter(files))), columns=columns, **options)
        return read_vectors(request).values.ravel().tolist()

    return read


def refused(read, files, message, **options):
    with pytest.raises(InputError, match=re.escape(message)):
        read(files, **options)


@pytest.mark.parametrize("bits", [8, 16, 24, 32])
@pytest.mark.parametrize(
    "layout", [{}, {"is_extensible": True}, {"form": "RIFX"}, {"form": "RF64"}], ids=str
)
def test_a_wav_of_integers_gives_those_integers(read, bits, layout):
    top = 2 ** (bits - 1)
    codes = [-top, top - 1, 0, *RNG.integers(-top, top, 20).tolist()]
    assert read({"a.wav": wav(codes, bits, **layout)}) == codes


@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize("is_extensible", [False, True])
def test_a_wav_of_floats_is_neither_scaled_nor_clipped(read, bits, is_extensible):
    values = (3 * RNG.standard_normal(20)).astype(f"f{bits // 8}")
    assert read({"a.raw": wav(values, bits, tag=3, is_extensible=is_extensible)}) == values.tolist()


def test_mu_law_and_flac(read, tmp_path):
    assert read({"a.wav": wav([0xFF, 0x80, 0x00], 8, tag=7)}) == [0, 32124, -32124]  # G.711
    codes = RNG.integers(-(2**15), 2**15, 10_000).astype(np.int16)
    soundfile.write(tmp_path / "a.flac", codes, 8000)
    whole = (tmp_path / "a.flac").read_bytes()
    assert read({"a.flac": whole}) == codes.tolist()
    refused(read, {"a.flac": whole[: len(whole) // 2]}, "cut short")


def test_the_channels_of_a_wav(read):
    files = {"a.wav": wav(STEREO)}
    for key in ("iq=true", "axis=0", "channel=0"):
        refused(read, files, key, columns=10, is_complex=True)
    assert read(files, channel=1) == STEREO[:, 1].tolist()
    assert read(files, iq=True) == Z.tolist()
    assert read(files, columns=10, axis=0) == STEREO[:100].T.ravel().tolist()
    assert read(files, columns=2) == STEREO.ravel().tolist()
    assert read({"a.wav": wav(np.c_[0 * STEREO, STEREO])}, iq=True, channel=1) == Z.tolist()
    refused(read, files, "has 2 channels, counted from 0", channel=2)
    refused(read, files, "remove index=true", index=True)


@pytest.mark.parametrize("form", ["RIFF", "RIFX", "RF64"])
def test_a_wav_that_is_cut_short_anywhere(read, form):
    whole = wav(STEREO[:6], form=form)
    for length in range(12, len(whole)):
        refused(read, {"a.wav": whole[:length]}, "cut short", iq=True)


def test_what_a_wav_header_says_of_its_size(read):
    mono = STEREO[:, 0].tolist()
    for after in (chunk(b"LIST", b"INFO"), b"ID3" + bytes(20)):
        assert read({"a.wav": wav(mono, 8, after=after)}) == mono
    assert read({"a.wav": wav(mono, size=0xFFFFFFFF)}) == mono
    for size in (0, 100):
        refused(read, {"a.wav": wav(mono, size=size)}, f"declares {size} bytes of samples, but 202")


@pytest.mark.parametrize("kind", "cr")
@pytest.mark.parametrize("order", ["_le", "_be"])
@pytest.mark.parametrize("number", ["f32", "f64", "i8", "i16", "i32", "u8", "u16", "u32"])
def test_every_sigmf_datatype_also_as_a_raw_file(read, kind, number, order):
    bits = int(number[1:])
    dtype = f"{'>' if order == '_be' else '<'}{number[0]}{bits // 8}"
    if number[0] == "f":
        parts = RNG.standard_normal((50, 2)).astype(dtype).astype(float)
    else:
        parts = RNG.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, (50, 2), endpoint=True)
    stored = parts @ [1, 1j] if kind == "c" else parts.ravel()
    expected = stored - 2 ** (bits - 1) * (1 + 1j) if kind + number[0] == "cu" else stored
    datatype, data = kind + number + order * (bits > 8), interleaved(stored, dtype)
    assert read(sigmf(data, datatype)) == expected.tolist()
    assert read({"b.bin": data}, datatype=datatype) == expected.tolist()


@pytest.mark.parametrize(
    ("name", "number", "middle"),
    [("a.cfile", "<f4", 0), ("a.CU8", "u1", 128), ("a.cs8", "i1", 0), ("a.cs16", "<i2", 0)],
)
def test_a_raw_file_whose_ending_gives_its_type(read, name, number, middle):
    assert read({name: interleaved(Z + middle * (1 + 1j), number)}) == Z.tolist()


def test_raw_samples_that_start_like_another_format(read):
    assert read({"a.cu8": b"\x80\x02\x1f\x8b"}) == [-126j, -97 + 11j]
    refused(read, {"a.iq": b"\x80\x02\x1f\x8b"}, 'give their type, as in datatype="ci16"')


@pytest.mark.parametrize("spread", [2, 30])
@pytest.mark.parametrize(("number", "middle"), [("u1", 128), ("i1", 0), ("<i2", 0), ("<f4", 0)])
def test_raw_samples_of_no_known_type_ask_for_it(read, number, middle, spread):
    data = RNG.normal(middle, spread, 4000).clip(middle - 128, middle + 127).astype(number)
    refused(read, {"a.dat": data.tobytes()}, 'give their type, as in datatype="ci16"')


def test_a_type_that_does_not_suit_the_file(read):
    refused(read, {"a.cs16": CI16[:-1]}, "is cut short, or is not of type ci16")
    refused(read, {"a.iq": CI16}, 'datatype="int12" is not a sample type', datatype="int12")
    refused(read, {"a.iq": CI16[:400]}, "check the sample type", datatype="cf32")
    refused(read, {"a.iq": interleaved(Z, ">f4")}, "its byte order", datatype="complex64")
    refused(read, {"a.csv": b"1,2\n3,4\n"}, "is text, and not just raw", datatype="cu8")
    refused(read, {"a.wav": wav(STEREO)}, "has a header of its own", datatype="ci16")
    refused(read, sigmf(CI16, "ci16_le"), "its metadata give the type ci16_le", datatype="cf32")


def test_either_file_of_a_sigmf_pair(read, tmp_path):
    files = sigmf(CI16, "ci16_le", "a.1", sha512=True)
    assert [read(files, name) for name in files] == [Z.tolist()] * 2
    (tmp_path / "a.1.sigmf-data").unlink()
    refused(read, {}, "a.1.sigmf-data, which is missing", name="a.1.sigmf-meta")
    refused(read, {"b.sigmf-data": CI16}, "has no b.sigmf-meta beside it")
    assert read({"b.sigmf-data": CI16}, datatype="cs16") == Z.tolist()


@pytest.mark.parametrize("compression", ["", "gz", "xz", "zip"])
def test_a_sigmf_archive(read, compression):
    name, one = f"a.sigmf.{compression}".rstrip("."), sigmf(CI16, "ci16_le")
    assert read({name: archive(one, compression)}) == Z.tolist()
    two = {name: archive(one | sigmf(CI16, "ri16_le", "b"), compression)}
    refused(read, two, 'holds the recordings a, b; choose one, as in variable="a"')
    assert read(two, variable="b") == STEREO.ravel().tolist()
    whole = archive(sigmf(RNG.bytes(20_000), "ci16_le"), compression)
    refused(read, {name: whole[: len(whole) // 2]}, "cut short")


def test_sigmf_channels_and_bytes_that_are_not_samples(read):
    files = sigmf(interleaved(np.c_[Z, 2 * Z, 3 * Z], "<i2"), "ci16_le", num_channels=3)
    refused(read, files, "has 3 channels")
    assert read(files, channel=2) == (3 * Z).tolist()
    captures = [{"sample_start": 500, "header_bytes": 7}, {"sample_start": 510, "header_bytes": 3}]
    data = b"header:" + CI16[:40] + b"###" + CI16[40:] + b"end!!"
    files = sigmf(data, "ci16_le", "b", captures, trailing_bytes=5, dataset="b.dat", offset=500)
    assert [read(files, name) for name in files] == [Z.tolist()] * 2


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (sigmf(CI16[:-2], "ci16_le"), "is cut short, or is not of type ci16_le"),
        (sigmf(CI16, "ci16_le", num_channels=2), "not of type ci16_le in 2 channels"),
        (sigmf(CI16, "ci16_le", sha512="0" * 128), "do not match core:sha512"),
        (sigmf(CI16, "ci16_le", captures=[{"sample_start": 200}]), "describe 200 samples, but"),
        (
            sigmf(CI16, "ci16_le", annotations=[{"sample_start": 100, "sample_count": 2}]),
            "they describe 102 samples, but it holds 101",
        ),
        (sigmf(CI16, "ci16_le", trailing_bytes=999), "its metadata skip 999 bytes"),
        (sigmf(CI16, "ci12"), 'core:datatype is "ci12"'),
        (sigmf(CI16, "ci16_le", num_channels="two"), 'core:num_channels is "two"'),
        (sigmf(b"", "ci16_le"), "holds no numbers"),
        ({"a.sigmf-meta": b'{"global": {"core:dataset": "../a"}}'}, "in the same folder"),
        ({"a.sigmf-meta": b'{"global": {'}, "metadata are cut short or are not valid JSON"),
    ],
)
def test_sigmf_metadata_that_disagree_with_the_samples(read, files, message):
    refused(read, files, message)


@pytest.mark.parametrize("name", ["a.cu8", "a.sigmf-data", "a.wav"])
def test_too_many_samples_are_refused_before_they_are_read(read, tmp_path, name):
    size = 2**29
    (tmp_path / "a.sigmf-meta").write_bytes(sigmf(b"", "cu8")["a.sigmf-meta"])
    (tmp_path / name).write_bytes(start := wav([0, 0], 8, size=size)[:-2] * (name == "a.wav"))
    os.truncate(tmp_path / name, len(start) + size)
    tracemalloc.start()
    try:
        refused(read, {}, "the limit is 134,217,728 entries", name=name)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
