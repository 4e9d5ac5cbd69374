import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from essmd.formats.digits import exact_block, fixed_block

seeded = settings(derandomize=True, deadline=None, database=None)


def numbers_in(block):
    assert (block[:, 0] == ord(" ")).all()
    return [float(row.tobytes()) for row in block]


def test_signs_and_zeros_sit_where_printf_puts_them():
    block = fixed_block(np.array([[-0.05, 123.456], [-0.001, -10.0]]), 2)
    assert [row.tobytes() for row in block] == [b"   -0.05  123.46", b"    0.00  -10.00"]


@seeded
@given(st.lists(st.floats(-1e20, 1e20), min_size=1, max_size=8), st.integers(0, 8))
def test_fixed_numbers_are_rounded_to_their_decimals(values, decimals):
    written = numbers_in(fixed_block(np.array(values), decimals))
    np.testing.assert_allclose(written, values, atol=0.5 * 10.0**-decimals, rtol=1e-15)


@seeded
@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=8))
def test_exact_numbers_read_back_the_same(values):
    assert numbers_in(exact_block(np.array(values))) == values
