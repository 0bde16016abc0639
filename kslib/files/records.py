"""An append-only file of checksummed JSON lines, which survives a torn last record and a full disk."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from kslib.errors import StorageError
from kslib.posix.files import read_from, sync_file, sync_folder

Record = dict[str, Any]
_parse = json.JSONDecoder().raw_decode  # twice as fast as `loads` on a short line


def read_records(path: Path, containing: bytes = b"") -> Iterator[Record]:
    """Every whole record with that text. A torn or damaged one is passed over."""
    try:
        with path.open("rb") as file:
            for line in (line for line in file if containing in line):
                checksum, _, payload = line.rstrip(b"\r\n")[1:-1].partition(b",")
                if payload and checksum == b"%d" % zlib.crc32(payload):
                    yield _parse(payload.decode())[0]
    except OSError as error:
        raise StorageError(f"{path} cannot be read: {error.strerror}") from None


def line_of(record: Record) -> bytes:
    payload = json.dumps(record, separators=(",", ":")).encode()
    return b"[%d,%s]\n" % (zlib.crc32(payload), payload)


class RecordFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._descriptor = os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o666)
        except OSError as error:
            raise StorageError(f"{path} cannot be written: {error.strerror}") from None
        self._size = os.fstat(self._descriptor).st_size
        self._torn = self._size > 0 and read_from(self._descriptor, self._size - 1) != b"\n"
        sync_folder(path.parent)

    def append(self, record: Record, sync: bool = False) -> None:
        """On return the record outlives this process and, with `sync`, a power cut."""
        line = b"\n" * self._torn + line_of(record)
        try:
            written = 0
            while written < len(line):
                written += os.write(self._descriptor, line[written:])
            if sync:
                sync_file(self._descriptor)
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(self._descriptor, self._size)
            raise StorageError(
                f"{self.path} cannot be written: {error.strerror}. "
                "The calls stored so far are whole: make room, and run the same command again"
            ) from None
        self._size, self._torn = self._size + len(line), False

    def close(self) -> None:
        try:
            os.close(self._descriptor)
        except OSError as error:  # NFS may tell of a full disk or a quota only now
            raise StorageError(
                f"{self.path} may lack its last calls: {error.strerror}. Make room, and run again with --resume"
            ) from None
