"""Folded cores with transforms and gathers."""

from hypothesis import given, settings

from lutsmith.hardware.folded.emit import folded_circuit
from tests.hardware.scripts import assert_matches
from tests.hardware.test_folded_rtl import foldings
from tests.transform_designs import fast_cascades


@settings(max_examples=8)
@given(foldings(fast_cascades))
def test_every_folding_has_the_golden_bits_and_its_stated_timing(design):
    assert_matches(design, folded_circuit(design))
