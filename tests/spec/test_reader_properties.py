"""Any input gives a valid experiment or a clear error."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ssrepro import InputError
from ssrepro.methods.table import METHODS
from ssrepro.model import bundled
from ssrepro.model.files import decode
from ssrepro.spec.experiment import KEYS, read_experiment

quickly = settings(max_examples=300, suppress_health_check=list(HealthCheck))

SAMPLES = [bundled.experiments()[name].read_text() for name in ("likely", "camel", "boltzmann", "quick")]
WORDS = [
    *KEYS,
    *METHODS,
    "all",
    "Branin",
    "swap",
    "none",
    "calibrated",
    "name",
    "objective",
    "bounds",
    "a.py:f",
    "<<",
]
PIECES = [
    *"[]{}:,-&*!|>'\"%@`#?\t\n \\\x00\x85\u2028",
    "1e999",
    "&a ",
    "*a",
    "!!binary ",
    "---",
    "%YAML 9.9\n",
    "\\U99",
]

scalars = (
    st.sampled_from(WORDS)
    | st.integers(-2, 300)
    | st.integers()
    | st.floats()
    | st.text(max_size=6)
    | st.none()
)
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=4),
)


def assert_valid_or_refused(data):
    Path("any.yaml").write_bytes(data)
    try:
        experiment = read_experiment("any.yaml")
    except InputError as error:
        assert re.match(r"any\.yaml(, line \d+)?: \S", str(error))
        return
    assert experiment.runs >= 1
    assert experiment.entries
    assert all(1 <= cell.samplers <= cell.budget for cell, _ in experiment.entries)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["δ", "A→B", "Größe", "日本語", "Метод", "T₀≤1", "encoding: cp1252 é"])
def test_unicode_is_never_taken_for_another_encoding(name, encoding):
    text = f"functions: Branin\nmethods: [{name}: {{m: 2}}]\n"
    assert decode(text.encode(encoding), Path("any.yaml")) == (text, False)


@pytest.mark.parametrize("padding", ["", " "])
def test_an_unknown_encoding_is_refused(padding):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        decode(f"functions: Branin # 試験、{padding}\n".encode("shift_jis"), Path("any.yaml"))


@quickly
@given(st.binary(max_size=60) | st.lists(st.sampled_from(WORDS + PIECES)).map("".join).map(str.encode))
def test_noise(data):
    assert_valid_or_refused(data)


@pytest.mark.slow
@quickly
@given(
    st.sampled_from(SAMPLES), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 5), st.sampled_from(PIECES)))
)
def test_slips_in_a_good_file(text, slips):
    for where, lost, piece in slips[:3]:
        index = int(where * len(text))
        text = text[:index] + piece + text[index + lost :]
    assert_valid_or_refused(text.encode())


@pytest.mark.slow
@quickly
@given(st.dictionaries(st.sampled_from(KEYS), values, max_size=3))
def test_good_yaml_with_any_values(keys):
    assert_valid_or_refused(
        json.dumps({"functions": "Branin", "iterations_per_dimension": 50} | keys).encode()
    )


@pytest.mark.slow
@quickly
@given(
    st.dictionaries(
        st.sampled_from(["name", "objective", "bounds", "optimum"]), values | st.text(".:/py_a\0")
    )
)
def test_a_function_with_any_values(keys):
    function = {"name": "Mine", "objective": "math:fsum", "bounds": [[0, 1]]} | keys
    assert_valid_or_refused(json.dumps({"functions": [function], "iterations_per_dimension": 50}).encode())
