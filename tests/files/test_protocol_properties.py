"""The protocol file, under seeded random contents and random damage."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import mixlib as mx

seeded = settings(max_examples=100, derandomize=True, deadline=None, database=None)
NAMES = ("a", "b", "phase_a", "phase_b")


@st.composite
def protocols(draw):
    shape = draw(array_shapes(max_dims=2, max_side=5))
    values = arrays(float, shape, elements=st.floats(allow_nan=False, allow_infinity=False))
    count = draw(st.sampled_from([1, 2, 4]))
    return (mx.Chirikov if count == 1 else mx.Harper)(*(draw(values) for _ in range(count)))


def bits(protocol):
    present = [getattr(protocol, name) for name in NAMES if hasattr(protocol, name)]
    return type(protocol), np.shape(present), np.array(present).tobytes()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("protocols") / "p.json"


@seeded
@given(
    protocols(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
)
def test_every_bit_survives_saving_and_an_editor(path, protocol, encoding, newline, sort):
    protocol.save(path)
    assert bits(mx.load_protocol(path)) == bits(protocol)
    entries = json.loads(path.read_text()) | {"remark": "20 °C"}
    text = json.dumps(entries, indent=1, sort_keys=sort, ensure_ascii=False)
    path.write_text(text, encoding, newline=newline)
    assert bits(mx.load_protocol(path)) == bits(protocol)


@seeded
@given(protocols(), st.floats(0, 1))
def test_a_file_cut_short_is_refused(path, protocol, fraction):
    protocol.save(path)
    whole = path.read_bytes().rstrip()
    path.write_bytes(whole[: int(fraction * (len(whole) - 1))])
    with pytest.raises(ValueError, match=r"p\.json"):
        mx.load_protocol(path)


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "1", "harper"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("a"), inner),
    max_leaves=5,
)


@seeded
@given(st.sampled_from(["format", "family", *NAMES]), anything)
def test_any_value_is_read_as_written_or_refused_in_one_line(path, key, value):
    entries = {"format": 1, "family": "harper", "a": [0.1, 0.2], "b": [0.3, 0.4], key: value}
    path.write_text(json.dumps(entries))
    try:
        protocol = mx.load_protocol(path)
    except ValueError as error:
        assert str(error).startswith(str(path))
        assert "\n" not in str(error)
    else:
        assert entries["format"] == 1
        for name in NAMES:
            assert np.isfinite(getattr(protocol, name)).all()
            assert (getattr(protocol, name) == np.array(entries.get(name, 0), float)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"family": "chirikov", "a": [0.1]}', '"format" is missing'),
        ('{"format": "1", "family": "chirikov", "a": [0.1]}', "without quotes"),
        ('{"format": 2, "family": "chirikov", "a": [0.1]}', "format 2 is unknown"),
        ('{"format": 1, "a": [0.1]}', '"family" is missing'),
        ('{"format": 1, "family": "harper", "a": [0.1]}', '"b" is missing'),
        ('{"format": 1, "family": "harper", "a": [0], "b": [0], "phase": 1}', "no parameter"),
        ('{"format": 1, "family": "chirikov", "a": [0.1], "A": [0.2]}', "stands twice"),
    ],
)
def test_a_faulty_file_names_its_fault(tmp_path, text, message):
    (tmp_path / "p.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        mx.load_protocol(tmp_path / "p.json")
