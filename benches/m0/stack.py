"""The most stack that a program can use, on any input, from its machine code.

A function's frame is what its instructions take off the stack pointer. The peak is the deepest
chain of calls from a vector. A call through a pointer may reach any function whose address
the program holds. No function is taken to be on the stack twice.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

from .program import Program, Symbol

RESET_VECTOR, VECTOR_TABLE_END = 4, 0xC0

# Functions from the outermost inwards, each with the bytes of its frame.
Chain = tuple[tuple[str, int], ...]


@dataclass
class Function:
    name: str
    frame: int = 0
    callees: set[int] = field(default_factory=set)
    calls_pointer: bool = False


def depth(chain: Chain) -> int:
    return sum(frame for _, frame in chain)


def signed(value: int, bits: int) -> int:
    return value - (1 << bits) if value >> (bits - 1) else value


class Code:
    """Reads the few ARMv6-M instructions that move the stack pointer or call a function."""

    def __init__(self, program: Program) -> None:
        self.program = program
        # The assembler marks where instructions ($t) and where constants ($d) begin.
        marks = [(it.value, it.name[:2]) for it in program.symbols if it.name[:2] in ("$t", "$d")]
        self.marks = sorted(marks)

    def is_constant(self, address: int) -> bool:
        return self.marks[bisect_right(self.marks, (address, "$z")) - 1][1] == "$d"

    def instructions(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """The address and first halfword of each instruction."""
        while start < end:
            first = self.program.half(start)
            if self.is_constant(start):
                start += 2
            else:
                yield start, first
                start += 4 if first >= 0xE800 else 2

    def function(self, symbol: Symbol) -> Function:
        start = symbol.value & ~1
        end = start + symbol.size
        function = Function(symbol.name)
        loaded: dict[int, int] = {}
        for address, code in self.instructions(start, end):
            target = start
            if code & 0xFE00 == 0xB400:  # push
                function.frame += 4 * (code & 0x1FF).bit_count()
            elif code & 0xFF80 == 0xB080:  # sub sp, #constant
                function.frame += 4 * (code & 0x7F)
            elif code & 0xF800 == 0x4800:  # ldr register, =constant
                constant = self.program.word((address + 4 & ~3) + 4 * (code & 0xFF))
                loaded[code >> 8 & 7] = signed(constant, 32)
            elif code & 0xFF87 == 0x4485:  # add sp, register
                function.frame += max(0, -loaded[code >> 3 & 15])
            elif code & 0xFF87 == 0x4780:  # blx register
                function.calls_pointer = True
            elif code & 0xF800 == 0xE000:  # b
                target = address + 4 + 2 * signed(code & 0x7FF, 11)
            elif code & 0xF800 == 0xF000 and self.program.half(address + 2) >= 0xF800:  # bl
                offset = (code & 0x7FF) << 11 | self.program.half(address + 2) & 0x7FF
                target = address + 4 + 2 * signed(offset, 22)
            if not start <= target < end:
                function.callees.add(target)
        return function


def deepest_chain(program: Program, vector: int = RESET_VECTOR) -> Chain:
    code = Code(program)
    symbols = sorted((it for it in program.symbols if it.is_function), key=lambda it: it.size)
    functions = {symbol.value & ~1: code.function(symbol) for symbol in symbols}
    words = range(VECTOR_TABLE_END, len(program.flash), 4)
    held = {program.word(address) - 1 for address in words if code.is_constant(address)}
    pointed_to = sorted(held & functions.keys())

    @cache
    def reachable(address: int) -> frozenset[int]:
        """The functions that `address` can lead to, by any kind of call."""
        seen: set[int] = set()
        todo = [address]
        while todo:
            function = functions[todo.pop()]
            found = function.callees.union(pointed_to if function.calls_pointer else ())
            todo.extend(found - seen)
            seen |= found
        return frozenset(seen)

    @cache
    def deepest(address: int, callers: frozenset[int]) -> Chain:
        function = functions[address]
        callers |= {address}
        callees = function.callees.union(pointed_to if function.calls_pointer else ()) - callers
        chains = [deepest(callee, callers & reachable(callee)) for callee in sorted(callees)]
        return ((function.name, function.frame), *max(chains, key=depth, default=()))

    return deepest(program.word(vector) & ~1, frozenset())
