"""A word that no vector reads is checked all the same."""

import re
import shutil

import pytest

import lutsmith
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.circuit import Rom
from lutsmith.verification.roms import check_roms
from tests.designs import random_design
from tests.support import ROOT, edit
from tests.verification.tools import flip_a_bit

OLD_BUNDLE = ROOT / "tests" / "fixtures" / "version_1" / "folded"
SQUARES = b"""
module squares #(parameter START = 0) (input wire [2:0] address, output wire [5:0] data);
    assign data = address * address + START;
endmodule
"""


@pytest.mark.parametrize("wrong", [None, 0, 3, 6])
def test_the_sweep_names_the_first_wrong_word(wrong):
    words = [n * n - 5 + (n == wrong) for n in range(7)]
    rom = Rom("squares", {"START": -5}, 3, 6, words, is_clocked=False)
    check = check_roms([rom], {"squares.v": SQUARES}, {}, "icarus")
    if wrong is None:
        assert (check.words, check.fault, check.notes) == (7, None, ())
    else:
        assert check.fault.startswith(f"word {wrong} of the ROM squares is not the design's")


def change_an_inline_word(folder, rom):
    """The constant in the middle of the module's file."""
    path = folder / "rtl" / f"{rom.module}.v"
    text = path.read_text()
    found = list(re.finditer(r"= +-?\d+'s?[dh][0-9a-f]*([0-9a-f]);", text))
    start, end = found[len(found) // 3].span(1)
    path.write_text(f"{text[:start]}{int(text[start:end], 16) ^ 1:x}{text[end:]}")


@pytest.mark.parametrize(
    "hardware",
    [{}, {"interval": 8}, {"interval": 8, "memories": "inline"}],
    ids=["parallel", "folded", "inline"],
)
def test_a_changed_word_that_no_vector_reads_fails(tmp_path, hardware):
    design = random_design(address_bits=8, **hardware)
    roms = make_circuit(design).roms
    lutsmith.generate(design, tmp_path)
    verdict = lutsmith.verify(tmp_path, vectors=1)
    assert verdict.entries_read <= 6
    assert verdict.rom_words == sum(len(rom.words) for rom in roms) >= verdict.entries
    table = max(roms, key=lambda rom: len(rom.words))
    if files := [name for name in table.parameters.values() if str(name).endswith(".hex")]:
        flip_a_bit(tmp_path / "rtl" / files[0], line=77)
    else:
        change_an_inline_word(tmp_path, table)
    with pytest.raises(lutsmith.VerificationError, match=r"word \d+ of the ROM core_"):
        lutsmith.verify(tmp_path, vectors=1)


def test_a_renamed_rom_passes_with_a_note_until_its_file_changes(tmp_path):
    design = random_design(address_bits=8, interval=8)
    table = max(make_circuit(design).roms, key=lambda rom: len(rom.words))
    lutsmith.generate(design, tmp_path)
    for path in tmp_path.glob("rtl/*.v"):
        path.write_text(re.sub(rf"\b{table.module}\b(?!\.)", "my_rom", path.read_text()))
    assert "restructured" in lutsmith.verify(tmp_path, vectors=1).notes[0]
    flip_a_bit(max(tmp_path.glob("rtl/*.hex"), key=lambda p: p.read_text().count("\n")), line=77)
    with pytest.raises(lutsmith.VerificationError, match="are not those that lutsmith wrote"):
        lutsmith.verify(tmp_path, vectors=1)


def test_a_released_bundles_words_are_held_against_its_manifest(tmp_path):
    bundle = shutil.copytree(OLD_BUNDLE, tmp_path / "old")
    table = next(bundle.glob("rtl/*tables*.hex"))
    table.write_bytes(b"// mine\r\n" + table.read_bytes().upper().replace(b"\n", b"\r\n"))
    edit(bundle / "rtl" / "folded.v", "endmodule", "// mine\nendmodule")
    assert "another version" in lutsmith.verify(bundle, vectors=1).notes[0]
    flip_a_bit(table, line=20)
    with pytest.raises(lutsmith.VerificationError, match=f"the words of rtl/{table.name}"):
        lutsmith.verify(bundle, vectors=1)
