"""Calls with vectors in the journal."""

from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import comparable, write_project

import kslib
from kslib.calls.calling import Fault, Outcome
from kslib.calls.ledger.export import call_rows
from kslib.calls.ledger.journal import Journal
from kslib.calls.ledger.journal_contents import Contents, read_journal
from kslib.files.records import read_records

LENGTHS = st.dictionaries(st.sampled_from(["g", "sway", "σ"]), st.none() | st.integers(1, 5), min_size=1)


def opened(path, tolerant=True):
    contents = read_journal(path) if path.exists() else Contents("model", ["a", "v[0]", "v[1]"], 1)
    return closing(Journal(path, contents, tolerant, False, print))


def piece(rng, count, lengths):
    values = {"a": rng.standard_normal(count), "L": 2.0, "v": rng.standard_normal((count, 2))}
    return values, {name: rng.standard_normal((count, m) if m else count) for name, m in lengths.items()}


@given(st.integers(0, 2**32), LENGTHS, st.sets(st.integers(1, 7)), st.booleans())
def test_what_is_stored_and_revised_comes_back_exactly(tmp_path_factory, seed, lengths, failed, tolerant):
    path, rng = tmp_path_factory.mktemp("journal") / "journal.jsonl", np.random.default_rng(seed)
    values, outputs = piece(rng, 8, lengths)
    faults, good = {row: Fault(f"row {row}") for row in failed}, np.array([row not in failed for row in range(8)])
    g, revised = np.where(good, rng.standard_normal((2, 8)), np.nan)
    with opened(path, tolerant) as journal:
        journal.store(values, Outcome(outputs, faults), g, faults)
    for expected in (g, revised):
        with opened(path, tolerant) as journal:
            ((rows, outcome, stored_g),) = journal.recall(values)
            journal.revise(values, Outcome(outputs, faults), revised, faults)
        assert rows.tolist() == np.flatnonzero(good | tolerant).tolist()
        assert outcome.faults == (faults if tolerant else {}) and list(outcome.outputs) == list(outputs)
        np.testing.assert_array_equal(stored_g, expected[rows])
        for name, array in outputs.items():
            np.testing.assert_array_equal(outcome.outputs[name][good[rows]], array[good], strict=True)
    records = list(read_records(path))
    assert next(record for record in records if "rows" in record).get("format_version", 1) == 1 + any(
        lengths.values()
    )
    assert sum("lengths" in record for record in records) == any(lengths.values())


def test_a_call_of_an_odd_length_is_listed_but_made_again(tmp_path):
    path, rng = tmp_path / "journal.jsonl", np.random.default_rng(0)
    pieces = [piece(rng, count, {"y": length}) for count, length in ((1, 3), (2, 2))]
    with opened(path) as journal:
        for values, outputs in pieces:
            journal.store(values, Outcome(outputs), values["a"], {})
    with opened(path) as journal:
        assert [len(list(journal.recall(values))) for values, _ in pieces] == [0, 1]
    assert [row[5] for row in call_rows(path, everything=True)] == ["y[2]", pieces[0][1]["y"][0, 2], None, None]


def test_a_full_journal_says_so_and_keeps_what_it_has(tmp_path, monkeypatch):
    files = {"model.py": "def solve(u1): return {'y': u1[:, None] * range(78)}"}
    path = write_project(
        tmp_path, files, model={"python": "model.py:solve"}, limit_state={"expression": "1 - y[1]"}
    )
    monkeypatch.setattr("kslib.calls.ledger.journal_limit.MOST_NUMBERS", 50 * 200)
    first, second = (kslib.run(path, out=tmp_path / "out", resume=True) for _ in range(2))
    assert second.reused_calls == 50 and comparable(first) == comparable(second)
    log = (tmp_path / "out/run.log").read_text()
    assert log.count("has room for 50 more calls") == 1 and log.count("further calls are not stored") == 2
    monkeypatch.setattr("kslib.calls.ledger.journal_contents.MOST_NUMBERS", 49 * 200)
    with pytest.raises(kslib.StorageError, match="passes the limit"):
        read_journal(tmp_path / "out/journal.jsonl")
