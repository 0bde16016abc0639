import subprocess
import sys

from hypothesis import given
from hypothesis import strategies as st

from kslib.files.records import RecordFile, read_records

RECORDS = [{"number": number, "text": "é\n" * number} for number in range(5)]


def written(path, records):
    file = RecordFile(path)
    for record in records:
        file.append(record)
    file.close()
    return path.read_bytes()


@given(st.floats(0, 1))
def test_a_file_cut_anywhere_keeps_its_whole_records_and_takes_more(tmp_path_factory, share):
    path = tmp_path_factory.mktemp("torn") / "records"
    content = written(path, RECORDS)
    end = int(share * len(content))
    path.write_bytes(content[:end])
    written(path, [{"after": True}])
    whole = content[: end + 1].count(b"\n")
    assert list(read_records(path)) == [*RECORDS[:whole], {"after": True}]


def test_a_damaged_record_is_passed_over(tmp_path):
    path = tmp_path / "records"
    path.write_bytes(written(path, RECORDS).replace(b'"number":2', b'"number":7'))
    assert list(read_records(path)) == RECORDS[:2] + RECORDS[3:]


FILL_THE_DISK = """
import resource, sys
from pathlib import Path
from kslib import StorageError
from kslib.files.records import RecordFile
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
file = RecordFile(Path(sys.argv[1]))
try:
    for number in range(100):
        file.append({"number": number})
except StorageError as error:
    print(number, error)
"""


def test_a_write_that_finds_no_room_leaves_the_file_whole(tmp_path):
    path = tmp_path / "records"
    printed = subprocess.check_output([sys.executable, "-c", FILL_THE_DISK, path], text=True)
    assert "make room" in printed
    assert [record["number"] for record in read_records(path)] == list(range(int(printed.split()[0])))
    assert path.read_bytes().endswith(b"]\n")
