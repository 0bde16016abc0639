from kslib.calls.executors.parcels import pack, unpack


def test_a_failed_calls_directory_comes_back_with_only_the_end_of_a_large_file(tmp_path, monkeypatch):
    monkeypatch.setattr("kslib.calls.executors.parcels._MOST_BYTES", 1600)
    monkeypatch.setattr("kslib.calls.executors.parcels._TAIL_BYTES", 8)
    there = tmp_path / "there"
    (there / "job").mkdir(parents=True)
    (there / "job/deck.inp").write_text("*NODE")
    (there / "solver.log").write_text("iterating\n" * 1000 + "diverged")
    here = unpack(pack(there), tmp_path)
    files = {str(file.relative_to(here)): file.read_text() for file in here.rglob("*.*")}
    assert files == {"job/deck.inp": "*NODE", "solver.log.tail": "diverged"} and not there.exists()
