"""Specs as people type and save them."""

import json
import pickle
from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from kslib.errors import SpecError
from kslib.spec import document
from kslib.spec.loading import MAX_BYTES, load_spec
from kslib.spec.models import Spec

CLEAN = """\
description: Träger
inputs:
  R: {distribution: lognormal, mean: 300, cov: 0.1}
  S:
    distribution: normal
    mean: -100
    std: 20
    truncate: [-.inf, 0]
  A: 1200
correlation: {kind: pearson, pairs: [[R, S, -0.3]]}
limit_state:
  expression: |
    load = -S
    R - load
method: {name: mc, samples: 1000}
max_calls: 100000
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("specs") / "beam.yaml"

    def load(content=CLEAN, **arguments):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_spec(path, **arguments)

    return load


def refusal(load, content=CLEAN, **arguments):
    with pytest.raises(SpecError) as caught:
        load(content, **arguments)
    return str(caught.value)


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def test_defaults_and_round_trips(load):
    spec = load()
    assert (spec.name, spec.seed, spec.on_error, spec.folder) == ("beam", None, "stop", spec.file.parent)
    assert spec.method.options.samples == 1000
    assert pickle.loads(pickle.dumps(spec)) == spec
    assert load(json.dumps(spec.as_mapping(), allow_nan=False)).as_mapping() == spec.as_mapping()
    assert load(edited("method: {name: mc, samples: 1000}", "")).method.name == "auto"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_way_of_saving(load, encoding, line_end):
    assert load(CLEAN.replace("\n", line_end).encode(encoding)) == load()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("100000", "1e5"),
        ("100000", "100_000"),
        ("300", "3E2"),
        ("300", "0300"),
        ("300", "3.0D+02"),
        ("300", '"300"'),
        ("-100", "−100"),
        ("-0.3", "–0.3"),
        ("-.inf", "null"),
        ("-.inf", "-inf"),
        (" ", "\u00a0"),
        ("A: ", "A:\t"),
        ("lognormal", "Log-Normal"),
        ("lognormal", "“lognormal”"),
        (": normal", ": Gaussian"),
        ("pearson", "Pearson"),
        ("name: mc", "name: Monte Carlo"),
        ("description", "%YAML 1.2\n---\ndescription"),
        ("100000\n", "100000\n---\n"),
        ("distribution: normal\n", "<<: {distribution: normal, std: 5}\n"),
    ],
)
def test_any_way_of_typing(load, old, new):
    assert load(edited(old, new)) == load()


@pytest.mark.parametrize("name", ["no", "on", "y", "E", "lambda", "σ", "µ", "true", "e1", "inf"])
def test_any_name_for_an_input(load, name):
    assert len(load(edited("R", name)).inputs) == 3


def test_text_that_looks_like_a_number_stays_as_typed(load):
    spec = load(CLEAN + "name: 007\nmodel: {command: [s, 1.10, 1e3, true], outputs: {o: {regex: x}}, timeout: 1e3}")
    assert (spec.name, spec.model.command, spec.model.timeout) == ("007", ("s", "1.10", "1e3", "true"), 1000)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("mean: 300", "mean: 1,5", 3, "decimal comma"),
        ("cov: 0.1", "cov: 0,1", 3, "decimal comma"),
        ("std: 20", "std: 1,5", 7, "decimal comma"),
        ("-0.3", "-0,3", 10, "decimal comma"),
        ("100000", "100 000", 16, "thousands separator"),
        ("1200", "1200 mm²", 9, "unit"),
        ("1200", "1.2×10^3", 9, "power of ten"),
        ("0.1", "10%", 3, "percentage"),
        ("std: 20", "std: -20", 7, "greater than 0"),
        ("std: 20", "std: true", 7, "must be a number"),
        ("std: 20", "std: .nan", 7, "finite"),
        ("std: 20", "sigma: 20", 7, "did you mean `std`"),
        ("std: 20", "std: 20\n    std: 30", 8, "duplicate key, first given on line 7"),
        ("    std", "\tstd", 7, "tab"),
        ("mean: 300", "mean:300", 3, "space"),
        ("cov: 0.1}", "cov: 0.1", 3, "not closed"),
        ("[[R,", "[[R[0],", 10, "quotes"),
        ("distribution: normal", "distributon: normal", 5, "did you mean `distribution`"),
        ("lognormal", "lognormel", 3, "did you mean `lognormal`"),
        ("  A:", "  A b:", 9, "try `A_b`"),
        ("  A: 1200", "  A: 1200\n  seed: {seed: 1, distribution: normal}", 10, "top level"),
        ("kind: pearson, ", "", 10, "required"),
        ("R - load", "R - lod", 14, "did you mean `load`"),
        ("limit_state", "limitstate", 11, "did you mean `limit_state`"),
        ("name: mc", "name: asis", 15, "did you mean `assis`"),
        ("samples", "sample", 15, "mc has no such option; did you mean `samples`"),
        ("name: mc", "name: form", 15, "form has no such option"),
        ("samples: 1000", "samples: -1", 15, "method.samples: must be at least"),
        ("max_calls: 100000", "name: ../up", 16, "no slash"),
        ("max_calls: 100000", "require: {}", 16, "one of `beta` and `pf`"),
        (
            "max_calls: 100000",
            "model: {command: [s], outputs: {A: {regex: x}}}",
            16,
            "an input has this name",
        ),
        ("max_calls: 100000", "model: {command: [s], outputs: {o: {regexp: x}}}", 16, "did you mean `regex`"),
        ("max_calls: 100000", "model: {command: [s, {{R}}]}", 16, "quotes around a placeholder"),
        ("max_calls: 100000", "---\nseed: 1", 17, "second document"),
        ("Träger", "!!python/object:os.getcwd x", 1, "no tags"),
        ("Träger", "&a [*a]", 1, "complete value"),
        ("Träger", "\x1b[2J", 1, "control character"),
    ],
)
def test_one_mistake_gets_one_message_with_line_and_cause(load, old, new, line, cause):
    message = refusal(load, edited(old, new))
    assert f"beam.yaml, line {line}: " in message
    assert cause in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("limit_state", "cause"),
    [
        ("{python: absent.py:g}", "absent.py does not exist"),
        ("{python: model.py}", "model.py:g"),
        ("{python: m:g, expression: R}", "not python and expression"),
        ("{expression: R, vectorized: no}", "`python` only"),
        ("{expression: min(R, S)}", "put quotes"),
        ("{components: {a: R}}", "needs `system`"),
        ("{components: {a: R}, system: [a]}", "[[a, b], [c]]"),
        ("{components: {bend: R}, system: [[bent]]}", "did you mean `bend`"),
        ("{components: {a: R, b: S}, system: [[a]]}", "in no cut set"),
        ("{components: {a: R, b: T}, system: series}", "components.b: unknown name `T`"),
        ("R - S", "expression"),
        ("", "required"),
    ],
)
def test_bad_limit_state(load, limit_state, cause):
    assert cause in refusal(load, CLEAN[: CLEAN.index("limit_state")] + f"limit_state: {limit_state}")


def test_mistakes_come_all_at_once_in_order(load):
    text = edited("cov: 0.1", "cov: -1").replace("R - load", "Q - load").replace("max_calls", "maxcalls")
    assert [line.split(": ")[0][-2:] for line in refusal(load, text).splitlines()] == [" 3", "14", "16"]


def test_a_message_cannot_steer_the_terminal(load):
    assert "\x1b" not in refusal(load, CLEAN + '"\\e[2J": 1')


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("- 1", "not a spec"),
        (b"PK\x03\x04\0\0\x08", "not a text file"),
        ("a: " + "[" * 500, "nested deeper"),
        (b"#" * (MAX_BYTES + 1), "limit of 16 MB"),
        ("a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60)), "aliases"),
        (edited("cov: 0.1", "cov: 0.1, size: 100000"), "100,001 random variables"),
    ],
    ids=["empty", "list", "binary", "nesting", "size", "aliases", "dimension"],
)
def test_what_is_no_spec_or_past_a_limit(load, content, cause):
    assert cause in refusal(load, content)


def test_missing_file(tmp_path):
    with pytest.raises(SpecError, match="no such file"):
        load_spec(tmp_path / "absent.yaml")


def test_settings(load):
    changes = ["inputs.S.std=null", "inputs.S.cov=1e-1", "correlation.pairs[0][2]=0.5", "verify=false"]
    spec = load(settings=[*changes, "limit_state.expression=-S * A  # of: all"], seed=7)
    assert spec.inputs["S"].marginal.base.std == 10
    assert (spec.correlation.pairs[0][2], spec.verify, spec.seed) == (0.5, False, 7)
    assert spec.limit_state.expression.startswith("-S * A")


def test_a_setting_changes_one_use_of_an_alias(load):
    text = edited("R: {", "R: &steel {").replace("A: 1200", "A: *steel")
    inputs = load(text, settings=["inputs.A.mean=5"]).inputs
    assert (inputs["R"].mean, inputs["A"].mean) == (300, 5)


def test_another_method_drops_the_options_and_the_same_keeps_them(load):
    assert load(method="MC").method.options.samples == 1000
    assert load(method="APCB_MCS").method.model_extra == {}
    assert load(method="sis", settings=["method.samples=500"]).method.options.samples == 500


@pytest.mark.parametrize("setting", ["seed", "seed=-1", "inputs.A.mean=1", "sead=1", "a.b=1", "seed=[", "seed=1,5"])
def test_a_bad_setting_is_blamed_on_the_command_line(load, setting):
    assert "(command line)" in refusal(load, settings=[setting])


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["{!r}", "{:.17e}", "{:+.17G}"]))
def test_any_number_reads_back(value, form):
    assert document.Document(f"x: {form.format(value)}").data == {"x": value}


@settings(max_examples=300)
@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text(" \n\t:,-[]{}&*!|>'\"#%?.0e1σ", max_size=3))
def test_a_slip_of_the_fingers_never_gives_a_traceback(load, position, removed, typed):
    with suppress(SpecError):
        assert isinstance(load(CLEAN[:position] + typed + CLEAN[position + removed :]), Spec)


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list):
            yield from places(child)


@pytest.mark.parametrize("value", [None, 0, -1e308, 1e99, 10**400, "", "x", [], [[]], {}, {"name": 1}], ids=type)
def test_a_value_of_any_type_in_any_place_never_gives_a_traceback(value):
    data = yaml.safe_load(CLEAN + "model: {command: [s], outputs: {o: {regex: x}}}\nsurrogate: {name: pce}")
    for section, key in list(places(data)):
        original, section[key] = section[key], value
        with suppress(SpecError):
            assert isinstance(load_spec(data), Spec)
        section[key] = original
