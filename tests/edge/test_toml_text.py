import tomllib

from hypothesis import given
from hypothesis import strategies as st

from edge.toml_text import toml_text

SCALARS = st.text() | st.booleans() | st.integers(-(2**62), 2**62) | st.floats(allow_nan=False, allow_infinity=False)
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=10)


@given(st.dictionaries(st.text(), VALUES, max_size=4))
def test_any_keys_and_values_read_back(table):
    assert tomllib.loads(toml_text(table)) == table


def test_a_key_without_a_value_is_left_out():
    assert tomllib.loads(toml_text({"a": None, "b": {"c": None, "d": 1}})) == {"b": {"d": 1}}
