"""A short run of the fuzzer. `make fuzz` runs it for longer."""

from tests.arrayfiles.fuzzing import fuzz


def test_a_damaged_file_gives_an_array_or_a_clear_error(tmp_path):
    outcomes = fuzz(range(800), tmp_path)
    assert min(outcomes["read"], outcomes["refused"]) > 50  # the damage is neither mild nor total
