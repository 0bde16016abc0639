import json

import pytest
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

from kslib.spec.document import Document
from kslib.spec.loading import load_spec
from reliab_cli.examples import bundled_examples
from reliab_cli.main import app

SPEC = {"inputs": {"u": {"distribution": "normal", "mean": 0, "std": 1}}, "limit_state": {"expression": "u"}}


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(CliRunner().invoke(app, ["schema"]).stdout)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_bundled_specs_fit_with_their_defaults_filled_in(validator):
    for path in bundled_examples().values():
        validator.validate(load_spec(path).as_mapping())


def test_short_forms_fit(validator):
    field = Document("{kernel: gaussian, lengths: 2, grid: {lower: 0, upper: 1, count: 9}, terms: 3}").data
    inputs = {"E": SPEC["inputs"]["u"] | {"field": field}, "A": 3}
    validator.validate(SPEC | {"inputs": inputs, "method": "APCB_MCS", "surrogate": "sse"})


@pytest.mark.parametrize(
    "change",
    [
        {"sead": 1},
        {"method": "asis"},
        {"method": {"name": "form", "samples": 9}},
        {"inputs": {"u": {"std": -1}}},
    ],
)
def test_mistakes_do_not_fit(validator, change):
    assert validator.is_valid(SPEC)
    assert not validator.is_valid(SPEC | change)


def test_keys_are_described(validator):
    assert "verification included" in validator.schema["properties"]["max_calls"]["description"]
    assert validator.schema["$defs"]["Solver"]["properties"]["copy"]["description"]
