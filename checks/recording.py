"""Recording connections as a pcap file, through a relay. That takes no privileges."""

import itertools
import socket
import struct
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ptys import PATIENCE

FIN, SYN, ACK = 0x01, 0x02, 0x10
LOOPBACK = "127.0.0.1"


class Recording:
    """Relays TCP on loopback, and writes what passes as segments of the given `sizes` in turn.

    Every seventh segment is written twice, as a retransmission would be.
    """

    def __init__(self, sizes: Sequence[int]) -> None:
        self._sizes: Iterator[int] = itertools.cycle(sizes)
        self._packets: list[tuple[int, bytes]] = []
        self._lock = threading.Lock()
        self._listeners: list[socket.socket] = []
        self._pumps: list[threading.Thread] = []

    def relay(self, server_port: int) -> int:
        """The port at which clients reach the server. The file shows the server's own."""
        listener = socket.create_server((LOOPBACK, 0))
        self._listeners.append(listener)
        threading.Thread(target=self._accept, args=(listener, server_port), daemon=True).start()
        return int(listener.getsockname()[1])

    def save(self, path: Path) -> None:
        """Waits until all connections have ended."""
        for listener in self._listeners:
            listener.shutdown(socket.SHUT_RDWR)
            listener.close()
        for pump in self._pumps:
            pump.join(PATIENCE)
        with path.open("wb") as file:
            file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0xFFFF, 1))
            for micros, packet in self._packets:
                file.write(struct.pack("<4I", *divmod(micros, 10**6), len(packet), len(packet)))
                file.write(packet)

    def _accept(self, listener: socket.socket, server_port: int) -> None:
        with suppress(OSError):
            while True:
                client, (_, client_port) = listener.accept()
                ends = (client, socket.create_connection((LOOPBACK, server_port)))
                # The client's sequence numbers soon wrap.
                ports, numbers = (client_port, server_port), [2**32 - 100, 5000]
                for side, flags in ((0, SYN), (1, SYN | ACK), (0, ACK)):
                    self._write(ports, numbers, side, flags, b"")
                for side in (0, 1):
                    ends[side].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                    arguments = (ends, ports, numbers, side)
                    self._pumps.append(threading.Thread(target=self._pump, args=arguments))
                    self._pumps[-1].daemon = True
                    self._pumps[-1].start()

    def _pump(
        self, ends: Sequence[socket.socket], ports: Sequence[int], numbers: list[int], side: int
    ) -> None:
        with suppress(OSError):
            while payload := ends[side].recv(next(self._sizes)):
                self._write(ports, numbers, side, ACK, payload)
                ends[1 - side].sendall(payload)
            self._write(ports, numbers, side, FIN | ACK, b"")
            ends[1 - side].shutdown(socket.SHUT_WR)

    def _write(
        self, ports: Sequence[int], numbers: list[int], side: int, flags: int, payload: bytes
    ) -> None:
        with self._lock:
            way = (ports[side], ports[1 - side], numbers[side], numbers[1 - side] * (flags != SYN))
            tcp = struct.pack(">HHIIBBHI", *way, 0x50, flags, 0xFFFF, 0) + payload
            ip = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(tcp), 0, 0x4000, 64, 6, 0)
            ethernet = bytes(12) + b"\x08\x00" + ip + 2 * socket.inet_aton(LOOPBACK) + tcp
            numbers[side] = (numbers[side] + len(payload) + bool(flags & (SYN | FIN))) % 2**32
            # tshark does not notice the repeat of a segment that ends at number 0.
            copies = 2 if payload and numbers[side] and len(self._packets) % 7 == 0 else 1
            self._packets += [(time.time_ns() // 1000, ethernet.ljust(60, b"\0"))] * copies
