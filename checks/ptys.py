"""Pseudo-terminals that stand in for a serial line. They have no baud rate and no parity."""

import os
import select
import threading
import time
import tty

# How long a check waits for something that must happen. Only a failing check waits this long.
PATIENCE = 30.0


class Pty:
    """A raw pty. A program opens `path`, and the check plays the rest of the bus."""

    def __init__(self) -> None:
        # The program's end stays open here too, or this end would read EIO between programs.
        self.fd, self._held = os.openpty()
        tty.setraw(self._held)
        self.path = os.ttyname(self._held)
        self._open = True

    def write(self, data: bytes) -> None:
        while data:
            data = data[os.write(self.fd, data) :]

    def read(self, count: int, timeout: float = PATIENCE) -> bytes:
        """Returns `count` bytes, or those that came within `timeout` seconds."""
        deadline = time.monotonic() + timeout
        data = b""
        while len(data) < count:
            if not select.select([self.fd], [], [], max(0.0, deadline - time.monotonic()))[0]:
                break
            data += os.read(self.fd, count - len(data))
        return data

    def close(self) -> None:
        """Unplugs the port."""
        if self._open:
            self._open = False
            os.close(self.fd)
            os.close(self._held)


class PtyPair:
    """Two ptys joined like a cable: one program opens `master`, another opens `slave`."""

    def __init__(self) -> None:
        self._ends = (Pty(), Pty())
        self.master, self.slave = (end.path for end in self._ends)
        self._stop = threading.Event()
        self._relay = threading.Thread(target=self._carry, daemon=True)
        self._relay.start()

    def _carry(self) -> None:
        one, other = self._ends
        opposite = {one.fd: other, other.fd: one}
        while not self._stop.is_set():
            for fd in select.select(list(opposite), [], [], 0.05)[0]:
                opposite[fd].write(os.read(fd, 4096))

    def close(self) -> None:
        self._stop.set()
        self._relay.join(PATIENCE)
        for end in self._ends:
            end.close()
