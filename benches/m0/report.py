"""Which figures each program gives, and their limits."""

import subprocess
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator

from . import meter, works
from .machine import RAM as RAM_START
from .machine import Machine
from .microbit import EXCEPTION_FRAME, TIMER_VECTOR, UART_VECTOR
from .program import Program
from .stack import deepest_chain, depth

MODELS = ("tpcm", "pr112", "pr223ds", "pr122vf", "ref601")
METERS = ("plain_meter", "meter")
# The C programs, each with a run that shows that what was measured works.
IN_C: dict[str, Callable[[Program], Machine]] = {"c_slave": works.read125, "c_master": works.copy10}
# The name in the figures of each program whose flash and stack are measured.
NAMES = (
    {
        "bare_slave": "slave",
        "slave": "slave_on_board",
        "raw_master": "raw_master",
        "raw_master_any_framing": "raw_master_any_framing",
        "static_master": "static_master",
        "master": "master",
        "concentrator": "concentrator",
        "write_flow": "write_flow",
    }
    | {model: f"{model}_model" for model in MODELS}
    | {name: name for name in (*METERS, *IN_C)}
)
# Each figure of RAM is the sum of the sizes that a program has recorded with `record_size!`.
RAM = {
    "bare_slave": {"slave": ["engine"]},
    "write_flow": {"master": ["bus"], "write_flow": ["device", "flow"]},
    "async_write_flow": {"async_write_flow": ["device", "flow"]},
} | {model: {f"{model}_model": ["model"]} for model in MODELS}
WORKS: dict[str, list[Callable[[Program], Machine]]] = {
    "polled_slave": [works.read10, works.read125, works.write123],
    "raw_master": [works.copy10],
}
PROGRAMS = list(dict.fromkeys([*NAMES, *RAM, *WORKS]))

# A figure's name, its value, and the parts that it is made of.
Figure = tuple[str, int, list[tuple[str, int]]]


def figures(name: str, program: Program, empty: Program) -> Iterator[Figure]:
    if name in IN_C:
        IN_C[name](program)
    if name in NAMES:
        in_flash = [it for it in program.symbols if it.size and it.value < len(program.flash)]
        sizes = Counter(dict({it.value: (it.name, it.size) for it in in_flash}.values()))
        flash = len(program.flash) - len(empty.flash)
        yield f"{NAMES[name]}_flash_bytes", flash, sizes.most_common()
        chain = deepest_chain(program)
        if name in METERS:
            # The two interrupts have one priority, so neither comes on top of the other.
            handlers = (deepest_chain(program, vector) for vector in (UART_VECTOR, TIMER_VECTOR))
            chain += (("exception frame", EXCEPTION_FRAME), *max(handlers, key=depth))
        yield f"{NAMES[name]}_stack_bytes", depth(chain), list(chain)
    for figure, parts in RAM.get(name, {}).items():
        recorded = [(part, program.value(f"ram_{part}")) for part in parts]
        yield f"{figure}_ram_bytes", sum(size for _, size in recorded), recorded
    for work in WORKS.get(name, []):
        machine = work(program)
        total = machine.executed.total()
        yield f"m0_{work.__name__}_instructions", total, profile(program, machine.executed)
    if name in METERS:
        yield f"{name}_ram_bytes", program.value("__sheap") - RAM_START, []
        for what, executed in meter.instructions(program):
            yield f"m0_{name}_{what}_instructions", executed.total(), profile(program, executed)


def profile(program: Program, executed: Counter[int]) -> list[tuple[str, int]]:
    """How many instructions ran in each function."""
    functions = sorted((it.value & ~1, it.name) for it in program.symbols if it.is_function)
    counts: Counter[str] = Counter()
    for address, count in executed.items():
        counts[functions[bisect_right(functions, address, key=lambda it: it[0]) - 1][1]] += count
    return counts.most_common()


def explain(parts: list[tuple[str, int]]) -> str:
    """One indented line for each part, with Rust's symbols made readable."""
    lines = "".join(f"{size:9} {name}\n" for name, size in parts)
    return subprocess.run(["c++filt", "-i"], input=lines, capture_output=True, text=True).stdout
