"""What a ledger stores comes back exactly, to any question of the model."""

import numpy as np
import pytest
from asking import INPUTS
from hypothesis import given
from hypothesis import strategies as st
from projects import comparable, write_project

import kslib
from kslib.calls.evaluator import Account
from kslib.calls.ledger import ledger as module
from kslib.calls.ledger.blocks import Block
from kslib.calls.ledger.export import call_rows, read_ledger
from kslib.calls.ledger.identity import Identity
from kslib.calls.ledger.ledger import Ledger
from kslib.calls.ledger.reading import Reading
from kslib.calls.ledger.records import Part, keys_of
from kslib.models.outputs import count_numbers
from kslib.studies.building.problem import build_problem
from kslib.studies.options import Options
from kslib.studies.question import Question
from kslib.studies.workplace import open_workplace

LENGTHS = st.dictionaries(st.sampled_from(["g", "sway", "σ"]), st.none() | st.integers(1, 5), min_size=1)
READS = {"a": None, "v": 2, "L": None}


def terms(tolerant=True):
    return Part(READS, False, "", tolerant, True, 0, {"a": None, "v": 2}, {"L": 2.0}, "judge")


def stored(path, rng, pieces, tolerant=True):
    """Each piece is its count, the lengths of its outputs and its faults."""
    ledger = Ledger(path)
    ledger.append({"command": "begun", "first": 0})
    part = ledger.begin(terms(tolerant))
    blocks = [Block(part, y, rng.standard_normal((n, 5 + count_numbers(y))), faults, {}) for n, y, faults in pieces]
    for block in blocks:
        ledger.store(block, 0.0)
    ledger.close()
    return blocks, Reading(read_ledger(path), Identity("model", READS, False), terms(), None, False, 0)


@given(st.integers(0, 2**32), LENGTHS, st.sets(st.integers(1, 7)), st.booleans())
def test_what_is_stored_comes_back_exactly(tmp_path_factory, seed, lengths, failed, tolerant):
    path, faults = tmp_path_factory.mktemp("ledger") / "journal.jsonl", {row: f"row {row}" for row in failed}
    blocks, reading = stored(path, np.random.default_rng(seed), [(8, lengths, faults)] * 2, tolerant)
    for block in blocks:
        places, rows = reading.recall(block.values)
        outcome = reading.ledger.blocks.outcome(rows)
        assert places.tolist() == [row for row in range(8) if tolerant or row not in failed]
        assert {row: fault.message for row, fault in outcome.faults.items()} == (faults if tolerant else {})
        for name, array in block.outputs.items():
            np.testing.assert_array_equal(outcome.outputs[name], array[places], strict=True)
        assert not len(reading.recall(block.values | {"L": 2.1})[0])


@given(st.integers(0, 2**32))
def test_a_point_has_one_key_whether_a_constant_is_fixed_or_varies(seed):
    a, b = np.random.default_rng(seed).standard_normal((2, 50))
    keys = keys_of({"a": a, "b": b, "L": 2.0}, ["a", "b", "L"])
    assert (keys == keys_of({"L": np.full(50, 2.0), "b": b, "a": a, "unread": a}, ["L", "b", "a"])).all()
    others = (
        keys_of({"a": b, "b": a, "L": 2.0}, ["a", "b", "L"]),
        keys_of({"a": a, "b": -b, "L": 2.0}, ["a", "b", "L"]),
    )
    assert len(np.unique([keys, *others])) == 150


def test_a_call_of_an_odd_length_is_listed_but_made_again(tmp_path):
    path = tmp_path / "journal.jsonl"
    blocks, reading = stored(path, np.random.default_rng(0), [(1, {"y": 3}, {}), (2, {"y": 2}, {})])
    assert [len(reading.recall(block.values)[0]) for block in blocks] == [0, 2]
    assert [row[5] for row in call_rows(path, everything=True)] == [
        "y[2]",
        blocks[0].outputs["y"][0, 2],
        None,
        None,
    ]


def test_a_full_ledger_says_so_and_keeps_what_it_has(tmp_path, monkeypatch):
    files = {"model.py": "def solve(u1): return {'y': u1[:, None] * range(96)}"}
    path = write_project(
        tmp_path, files, model={"python": "model.py:solve"}, limit_state={"expression": "1 - y[1]"}
    )
    monkeypatch.setattr("kslib.calls.ledger.room.MOST_NUMBERS", 50 * 100)
    first, second = (kslib.run(path, out=tmp_path / "out", resume=True) for _ in range(2))
    assert second.reused_calls == 50 and comparable(first) == comparable(second)
    log = (tmp_path / "out/run.log").read_text()
    assert log.count("has room for 50 more calls") == 1 and log.count("further calls are not stored") == 2
    monkeypatch.setattr("kslib.calls.ledger.room.MOST_NUMBERS", 49 * 100)
    with pytest.raises(kslib.StorageError, match="passes the limit"):
        read_ledger(tmp_path / "out")


POINTS = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 2)), min_size=1, max_size=6, unique_by=lambda p: p[0])


@given(st.lists(POINTS, min_size=1, max_size=6), st.sampled_from([100, 10**6]))
def test_each_point_gets_its_own_outputs_and_is_paid_for_once(batches, room):
    paid = []

    def solve(u1):
        paid.extend(u1)
        return {"y": u1[:, None] * [1, 2]}

    spec = kslib.load_spec(
        {"inputs": INPUTS, "model": {"python": solve}, "limit_state": {"expression": "max(y) + u2"}}
    )
    problem = build_problem(spec)
    questions = [Question(spec, problem, Account()) for _ in range(2)]
    with open_workplace(Options(), questions) as place, pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_MOST_HELD", room)
        evaluators = [place.evaluator(each, place.reading(each, "")) for each in questions]
        for turn, u in enumerate(np.array(batch, dtype=float) for batch in batches):
            assert evaluators[turn % 2](u) == pytest.approx(u @ [2, 1])
    assert sum(question.account.calls for question in questions) == len(paid)
    assert room == 100 or len(paid) == len(set(paid))
