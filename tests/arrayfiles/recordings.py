"""Writes WAV and SigMF files byte by byte, so that no test relies on the library that reads."""

import hashlib
import io
import json
import struct
import tarfile
import zipfile

import numpy as np

_GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")


def chunk(name, body, order="<", size=None):
    size = len(body) if size is None else size
    return name + struct.pack(f"{order}I", size) + body + b"\0" * (len(body) % 2)


def wav(samples, bits=16, form="RIFF", tag=1, is_extensible=False, size=None, after=b""):
    """`samples` has one column a channel. `tag` is 1 for integers, 3 for floats, 7 for µ-law."""
    samples = np.reshape(samples, (len(samples), -1))
    order, width, channels = ">" if form == "RIFX" else "<", bits // 8, samples.shape[1]
    if tag == 3:
        data = samples.astype(f"{order}f{width}").tobytes()
    else:
        codes = (samples.ravel().astype(int) + 128 * (bits == 8 and tag == 1)) % 2**bits
        data = b"".join(int(c).to_bytes(width, "big" if order == ">" else "little") for c in codes)
    layout = channels, 8000, 8000 * width * channels, width * channels, bits
    fmt = struct.pack(f"{order}HHIIHH", 0xFFFE if is_extensible else tag, *layout)
    if is_extensible:
        fmt += struct.pack("<HHII", 22, bits, 0, tag) + _GUID_TAIL
    body = chunk(b"fmt ", fmt, order) + chunk(b"bext", b"odd", order) * (form == "RIFF")
    body += chunk(b"data", data, order, 0xFFFFFFFF if form == "RF64" else size) + after
    if form == "RF64":
        sizes = struct.pack("<QQQI", len(body) + 40, len(data), len(samples), 0)
        return chunk(b"RF64", b"WAVE" + chunk(b"ds64", sizes) + body, size=0xFFFFFFFF)
    return chunk(form.encode(), b"WAVE" + body, order)


def interleaved(samples, number):
    """The bytes of real or complex samples, each real value of the NumPy type `number`."""
    samples = np.asarray(samples)
    parts = np.stack([samples.real, samples.imag], -1) if np.iscomplexobj(samples) else samples
    return parts.astype(number).tobytes()


def sigmf(data, datatype, name="a", captures=({"sample_start": 0},), annotations=(), **fields):
    """The two files of a recording, by name. Fields are given without their "core:"."""

    def core(keys):
        return {f"core:{key}": value for key, value in keys.items()}

    if fields.get("sha512") is True:
        fields["sha512"] = hashlib.sha512(data).hexdigest()
    metadata = {
        "global": core({"datatype": datatype, "version": "1.2.0", **fields}),
        "captures": list(map(core, captures)),
        "annotations": list(map(core, annotations)),
    }
    dataset = fields.get("dataset", f"{name}.sigmf-data")
    return {f"{name}.sigmf-meta": json.dumps(metadata).encode(), dataset: data}


def archive(files, compression=""):
    content = io.BytesIO()
    if compression == "zip":
        with zipfile.ZipFile(content, "w") as zipped:
            for name, data in files.items():
                zipped.writestr(zipfile.ZipInfo(f"folder/{name}"), data)
        return content.getvalue()
    with tarfile.open(fileobj=content, mode=f"w:{compression}") as tar:
        for name, data in files.items():
            member = tarfile.TarInfo(f"./folder/{name}")
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return content.getvalue()
