"""Messages between this process and one that it started, and waiting for those or for its output."""

import os
import pickle
import select
import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_LENGTH_BYTES = 8
_MOST_DESCRIPTORS = 8


class Channel:
    """One end of a private socket. Every method that finds the other end gone raises EOFError."""

    def __init__(self, end: socket.socket | int) -> None:
        self._socket = socket.socket(fileno=end) if isinstance(end, int) else end
        self._socket.setblocking(True)
        self._socket.set_inheritable(False)

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object, descriptors: Sequence[int] = ()) -> None:
        """The other end takes any `descriptors` with `receive_descriptors`, after the message.

        On macOS they are refused while the message fills the buffer, and a socket among them may arrive closed
        if we close it too early. So we wait for the receiver's word before and after.
        """
        payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        try:
            self._socket.sendall(len(payload).to_bytes(_LENGTH_BYTES) + payload)
            if descriptors:
                self._read(1)
                socket.send_fds(self._socket, [b"\0"], descriptors)
                self._read(1)
        except ConnectionError:
            raise EOFError from None

    def receive(self) -> Any:
        return pickle.loads(self._read(int.from_bytes(self._read(_LENGTH_BYTES))))

    def receive_descriptors(self) -> list[int]:
        with suppress(ConnectionError):
            self._socket.sendall(b"\0")
            mark, descriptors, _, _ = socket.recv_fds(self._socket, 1, _MOST_DESCRIPTORS)
            if mark:
                self._socket.sendall(b"\0")
                return descriptors
        raise EOFError

    def close(self) -> None:
        with suppress(OSError):  # closing alone would go unnoticed while a forked process holds a copy
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _read(self, size: int) -> bytes:
        content = b""
        with suppress(ConnectionError):
            while len(content) < size and (more := self._socket.recv(size - len(content), socket.MSG_WAITALL)):
                content += more
        if len(content) < size:
            raise EOFError
        return content


def output_pipe() -> tuple[int, int]:
    """An end to read, which raises BlockingIOError rather than wait, and an end for a child to write to."""
    reader, writer = os.pipe()
    os.set_blocking(reader, False)
    return reader, writer


def wait_for_input(descriptors: Sequence[int], seconds: float) -> list[int]:
    """The channels and pipes that can be read, as soon as there is one."""
    poll = select.poll()  # select() takes only low numbers
    for descriptor in descriptors:
        poll.register(descriptor, select.POLLIN)
    return [descriptor for descriptor, _ in poll.poll(1000 * seconds)]
