"""Vectors of codes as the words on a port, in hexadecimal, and back."""

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.hardware.circuit import Port


def pack(port: Port, codes: IntArray) -> list[list[str]]:
    """For each vector, its beats. The last is padded with zeros, and a negative code extended."""
    padded = np.pad(codes, ((0, 0), (0, -codes.shape[1] % port.lanes)))
    lanes = padded.reshape(len(codes), -1, port.lanes).astype(object) & (1 << port.lane_bits) - 1
    shifts = np.array([lane * port.lane_bits for lane in range(port.lanes)], dtype=object)
    words = (lanes << shifts).sum(axis=2)
    return [[f"{word:x}" for word in frame] for frame in words.tolist()]


def unpack(port: Port, words: list[str]) -> AnyArray:
    """Every lane of one output frame, padding included."""
    mask, sign = (1 << port.lane_bits) - 1, 1 << port.lane_bits - 1
    numbers = [int(word, 16) for word in words]
    lanes = (number >> lane * port.lane_bits for number in numbers for lane in range(port.lanes))
    return np.array([(lane & mask ^ sign) - sign for lane in lanes])
