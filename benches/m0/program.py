"""A linked program, as its ELF file describes it."""

from dataclasses import dataclass
from pathlib import Path

from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection


@dataclass(frozen=True)
class Symbol:
    name: str
    # A function's address has its lowest bit set, which says that it is Thumb code.
    value: int
    size: int
    is_function: bool


@dataclass(frozen=True)
class Program:
    # Everything that goes into flash, from address 0: vectors, code, constants and initial values.
    flash: bytes
    symbols: list[Symbol]

    @classmethod
    def load(cls, path: Path) -> "Program":
        flash = bytearray()
        with path.open("rb") as file:
            elf = ELFFile(file)
            for segment in elf.iter_segments("PT_LOAD"):
                if data := segment.data():
                    start = segment["p_paddr"]
                    flash.extend(bytes(max(0, start + len(data) - len(flash))))
                    flash[start : start + len(data)] = data
            table = elf.get_section_by_name(".symtab")
            if not isinstance(table, SymbolTableSection):
                raise ValueError(f"{path} has no symbols")
            symbols = [
                Symbol(it.name, it["st_value"], it["st_size"], it["st_info"]["type"] == "STT_FUNC")
                for it in table.iter_symbols()
            ]
        return cls(bytes(flash), symbols)

    def word(self, address: int) -> int:
        return int.from_bytes(self.flash[address : address + 4], "little")

    def half(self, address: int) -> int:
        return int.from_bytes(self.flash[address : address + 2], "little")

    def function(self, name: str) -> int:
        """The address of the one function whose mangled name has `name` in it."""
        [address] = {it.value for it in self.symbols if it.is_function and name in it.name}
        return address

    def value(self, name: str) -> int:
        return next(symbol.value for symbol in self.symbols if symbol.name == name)
