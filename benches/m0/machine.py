"""Runs a program in an emulated Cortex-M0, on the port of examples/firmware/probes/port.rs."""

from collections import Counter, deque

from unicorn import UC_ARCH_ARM, UC_HOOK_CODE, UC_MODE_MCLASS, UC_MODE_THUMB
from unicorn.arm_const import UC_ARM_REG_SP, UC_CPU_ARM_CORTEX_M0
from unicorn.unicorn_py3.unicorn import Uc

from .program import Program

RAM, RAM_SIZE = 0x2000_0000, 16 * 1024
PORT = 0x4000_0000
# The port's registers.
RECEIVED, SENT, TIME_LOW, TIME_HIGH = range(0, 16, 4)
NOTHING = 0x200
# Microseconds for a character at 19200 baud, and for a look at a silent line.
CHARACTER, SILENCE = 573, 2500
# A program that has not sent what it should by then never will.
MOST_INSTRUCTIONS = 2_000_000


def frame(*pdu: int, unit: int = 1) -> bytes:
    """The frame around `pdu`, with the CRC of the serial line guide, section 6.2.2."""
    crc = 0xFFFF
    for byte in (unit, *pdu):
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return bytes((unit, *pdu, crc & 0xFF, crc >> 8))


class Machine:
    def __init__(self, program: Program) -> None:
        self.time = 0
        self.incoming: deque[int] = deque()
        self.sent = bytearray()
        self.unread = self.awaited = 0
        # How often the instruction at each address has run in the latest exchange.
        self.executed: Counter[int] = Counter()
        self.stack_top = self.lowest_stack = program.word(0)
        self.next_address = program.word(4)

        self.cpu = Uc(UC_ARCH_ARM, UC_MODE_THUMB | UC_MODE_MCLASS)
        self.cpu.ctl_set_cpu_model(UC_CPU_ARM_CORTEX_M0)
        self.cpu.mem_map(0, 256 * 1024)
        self.cpu.mem_write(0, program.flash)
        self.cpu.mem_map(RAM, RAM_SIZE)
        self.cpu.mmio_map(PORT, 0x1000, self.read, None, self.write, None)
        self.cpu.reg_write(UC_ARM_REG_SP, self.stack_top)
        self.cpu.hook_add(UC_HOOK_CODE, self.step)

    def exchange(self, incoming: bytes, length: int) -> bytes:
        """Feeds `incoming` a byte at a time, and runs until the program has sent `length` bytes.

        Instructions are counted from when the program takes the first byte.
        """
        self.incoming, self.sent, self.awaited = deque(incoming), bytearray(), length
        self.unread = len(incoming)
        self.cpu.emu_start(self.next_address | 1, 0, count=MOST_INSTRUCTIONS)
        return bytes(self.sent)

    def step(self, cpu: Uc, address: int, _size: int, _data: None) -> None:
        if len(self.sent) >= self.awaited:
            self.next_address = address
            cpu.emu_stop()
        else:
            self.executed[address] += 1
            self.lowest_stack = min(self.lowest_stack, cpu.reg_read(UC_ARM_REG_SP))

    def read(self, _cpu: Uc, register: int, _size: int, _data: None) -> int:
        if register != RECEIVED:
            high, low = divmod(self.time, 1 << 32)
            return low if register == TIME_LOW else high
        if not self.incoming:
            self.time += SILENCE
            return NOTHING
        if len(self.incoming) == self.unread:
            self.executed.clear()
        self.time += CHARACTER
        return self.incoming.popleft()

    def write(self, _cpu: Uc, _register: int, _size: int, byte: int, _data: None) -> None:
        self.time += CHARACTER
        self.sent.append(byte)
