import numpy as np

from lutsmith.quantise.formats.rounding import nearest_codes, trial_codes


def test_constants_round_ties_to_even_and_saturate():
    values = np.array([-9, -2.5, -0.5, 0.5, 1.5, 2.6, 9])
    for codes in (nearest_codes, trial_codes):
        assert codes(values, 3).tolist() == [-4, -2, 0, 0, 2, 3, 3]
