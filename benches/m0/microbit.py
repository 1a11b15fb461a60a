"""Runs the meter on an emulated nRF51: its UART, its timer, its flash and their interrupts.

Time passes only while the program sleeps, so the counts are the same in every run.
"""

from collections import Counter

from unicorn import UC_ARCH_ARM, UC_HOOK_CODE, UC_MODE_MCLASS, UC_MODE_THUMB
from unicorn.arm_const import (
    UC_ARM_REG_LR,
    UC_ARM_REG_PRIMASK,
    UC_ARM_REG_R0,
    UC_ARM_REG_SP,
    UC_CPU_ARM_CORTEX_M0,
)
from unicorn.unicorn_py3.unicorn import Uc

from .machine import CHARACTER, MOST_INSTRUCTIONS, RAM, RAM_SIZE
from .program import Program

FLASH_SIZE, PAGE = 32 * 1024, 1024
PERIPHERALS, GPIO, CORE = 0x4000_0000, 0x5000_0000, 0xE000_E000
# The registers, from the nRF51 reference manual, counted from PERIPHERALS.
CRYSTAL_STARTED = 0x100
RXDRDY, TXDRDY, ERRORSRC, RXD, TXD, BAUDRATE = 0x2108, 0x211C, 0x2480, 0x2518, 0x251C, 0x2524
CAPTURE, COMPARED, INTENSET, INTENCLR, CC = 0x8040, 0x8140, 0x8304, 0x8308, 0x8540
ERASEPAGE = 0x1_E508
OUTSET, OUTCLR = 0x508, 0x50C
# Where the vector table has the two handlers.
UART_VECTOR, TIMER_VECTOR = 4 * (16 + 2), 4 * (16 + 8)
# What the processor pushes for an interrupt, with the word that may align it.
EXCEPTION_FRAME = 36
WFE = 0xBF20
# An address with no code, to which a function returns when the emulator has called it.
RETURN = FLASH_SIZE - 3 * PAGE
# Stands for a byte with a parity error.
DAMAGED = 0x100


class Microbit:
    def __init__(self, program: Program, flash: bytes = b"") -> None:
        """Runs `program` up to its first sleep. `flash` is what an earlier run has left."""
        self.program = program
        self.time = self.pins = self.timer_interrupts = 0
        self.registers: Counter[int] = Counter({CRYSTAL_STARTED: 1})
        # Each byte that was sent, with the UART's divider at that moment.
        self.sent: list[tuple[int, int]] = []
        self.sent_at: int | None = None
        # The instructions since the latest sleep, and those up to the first byte of a reply.
        self.executed: Counter[int] = Counter()
        self.until_reply: Counter[int] = Counter()
        # The longest interrupt, and the longest stretch outside one with interrupts masked.
        self.longest_interrupt: Counter[int] = Counter()
        self.longest_masked: Counter[int] = Counter()
        self.masked: Counter[int] = Counter()
        self.stack_top = self.lowest_stack = program.word(0)
        self.next_address = program.word(4)

        self.cpu = Uc(UC_ARCH_ARM, UC_MODE_THUMB | UC_MODE_MCLASS)
        self.cpu.ctl_set_cpu_model(UC_CPU_ARM_CORTEX_M0)
        self.cpu.mem_map(0, FLASH_SIZE)
        self.cpu.mem_write(0, flash or program.flash.ljust(FLASH_SIZE, b"\xff"))
        self.cpu.mem_map(RAM, RAM_SIZE)
        self.cpu.mem_map(CORE, 0x1000)
        self.cpu.mmio_map(PERIPHERALS, 0x2_0000, self.read, None, self.write, None)
        self.cpu.mmio_map(GPIO, 0x1000, lambda *_: 0, None, self.write_pins, None)
        self.cpu.reg_write(UC_ARM_REG_SP, self.stack_top)
        self.cpu.hook_add(UC_HOOK_CODE, self.step)
        self.run()
        # Starting up sets every register under one lock, before any request can be served.
        self.longest_masked = Counter()
        self.wait(100_000)

    def flash(self) -> bytes:
        return bytes(self.cpu.mem_read(0, FLASH_SIZE))

    def exchange(self, incoming: bytes | list[int]) -> bytes:
        """Feeds `incoming` a byte at a time, and returns what is sent until the line is silent."""
        self.sent = []
        for byte in incoming:
            self.wait(CHARACTER)
            self.registers[RXDRDY], self.registers[RXD] = 1, byte & 0xFF
            self.registers[ERRORSRC] = 2 if byte == DAMAGED else 0
            self.interrupt(UART_VECTOR)
        self.wait(10 * CHARACTER)
        while self.sent_at is not None:
            self.wait(10 * CHARACTER)
        self.wait(10 * CHARACTER)
        return bytes(byte for byte, _ in self.sent)

    def wait(self, micros: int) -> None:
        """Lets time pass, with the interrupts that fall in it."""
        end = self.time + micros
        while True:
            events = [
                (
                    self.time + (self.registers[CC + 4 * n] - self.time - 1) % 2**32 + 1,
                    COMPARED + 4 * n,
                )
                for n in range(4)
                if self.timer_interrupts >> (16 + n) & 1
            ]
            if self.sent_at is not None:
                events.append((self.sent_at, TXDRDY))
            self.time = min(end, *(time for time, _ in events))
            due = {event for time, event in events if time == self.time}
            if not due:
                return
            for event in due:
                self.registers[event] = 1
            if TXDRDY in due:
                self.sent_at = None
                self.interrupt(UART_VECTOR)
            if due - {TXDRDY}:
                self.interrupt(TIMER_VECTOR)

    def interrupt(self, vector: int) -> None:
        """Runs a handler, and then the program that it has woken."""
        executed = self.call(self.program.word(vector))
        self.longest_interrupt = max(self.longest_interrupt, executed, key=Counter.total)
        self.run()

    def call(self, address: int, argument: int = 0) -> Counter[int]:
        """Runs one function while the program sleeps, and returns its instructions."""
        context, self.executed = self.cpu.context_save(), Counter()
        self.cpu.reg_write(UC_ARM_REG_SP, self.cpu.reg_read(UC_ARM_REG_SP) - 32)
        self.cpu.reg_write(UC_ARM_REG_LR, RETURN | 1)
        self.cpu.reg_write(UC_ARM_REG_R0, argument)
        self.cpu.emu_start(address | 1, RETURN, count=MOST_INSTRUCTIONS)
        self.cpu.context_restore(context)
        return self.executed

    def run(self) -> None:
        asleep_at, self.next_address, self.executed = self.next_address, 0, Counter()
        self.cpu.emu_start(asleep_at | 1, RETURN, count=MOST_INSTRUCTIONS)
        if not self.next_address:
            raise ValueError("the program does not go back to sleep")

    def step(self, cpu: Uc, address: int, _size: int, _data: None) -> None:
        code = self.program.half(address)
        if code == WFE:
            self.next_address = address + 2
            cpu.emu_stop()
            return
        self.executed[address] += 1
        self.lowest_stack = min(self.lowest_stack, cpu.reg_read(UC_ARM_REG_SP))
        if cpu.reg_read(UC_ARM_REG_PRIMASK):
            self.masked[address] += 1
        elif self.masked:
            self.longest_masked = max(self.longest_masked, self.masked, key=Counter.total)
            self.masked = Counter()

    def read(self, _cpu: Uc, register: int, _size: int, _data: None) -> int:
        return self.timer_interrupts if register == INTENSET else self.registers[register]

    def write(self, cpu: Uc, register: int, _size: int, value: int, _data: None) -> None:
        self.registers[register] = value
        if CAPTURE <= register < CAPTURE + 16:
            self.registers[register - CAPTURE + CC] = self.time % 2**32
        elif register == INTENSET:
            self.timer_interrupts |= value
        elif register == INTENCLR:
            self.timer_interrupts &= ~value
        elif register == ERASEPAGE:
            cpu.mem_write(value, b"\xff" * PAGE)
        elif register == TXD:
            if not self.sent:
                self.until_reply = self.executed.copy()
            self.sent.append((value, self.registers[BAUDRATE]))
            self.sent_at = self.time + CHARACTER

    def write_pins(self, _cpu: Uc, register: int, _size: int, value: int, _data: None) -> None:
        if register == OUTSET:
            self.pins |= value
        elif register == OUTCLR:
            self.pins &= ~value
