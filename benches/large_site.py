"""What `mbrtu monitor` costs for a large site. Each bus is an `mbrtu emulate` on loopback."""

import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

DEVICES = ("pr112", "pr223ds", "pr122vf", "ref601", "tpcm")
UNITS = {unit: DEVICES[unit % len(DEVICES)] for unit in range(1, 33)}
# The first polls identify the units and read their settings.
SETTLING = 15
# Two rounds of the settings, with a scrape for each.
MEASURING = 60


@contextmanager
def running(*args: object) -> Iterator[tuple[int, str]]:
    """A program's process ID, and the address in its first line."""
    with subprocess.Popen([str(arg) for arg in args], stdout=subprocess.PIPE, text=True) as program:
        try:
            found = re.search(
                r"127\.0\.0\.1:\d+", program.stdout.readline() if program.stdout else ""
            )
            assert found, f"{args} did not start"
            yield program.pid, found[0]
        finally:
            program.kill()


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def scrape(address: str, metric: str) -> list[float]:
    text = build_opener(ProxyHandler({})).open(f"http://{address}/metrics").read().decode()
    return [float(value) for value in re.findall(rf"^mbrtu_{metric}{{.*}} (\S+)$", text, re.M)]


def measure(mbrtu: Path, buses: int) -> dict[str, float]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        site = "format = 1\n"
        for bus in range(buses):
            units = (f"{unit}={device}" for unit, device in UNITS.items())
            _, address = stack.enter_context(running(mbrtu, "emulate", *units, "--tcp=127.0.0.1:0"))
            site += f"[[bus]]\nname = 'bus {bus}'\ntcp = '{address}'\n"
            site += "".join(f"[[bus.unit]]\nname = 'Q{bus}.{it}'\nunit = {it}\n" for it in UNITS)
        (folder / "site.toml").write_text(site)
        files = ("--site", folder / "site.toml", "--journal", folder / "events")
        pid, http = stack.enter_context(running(mbrtu, "monitor", *files, "--http=127.0.0.1:0"))
        time.sleep(SETTLING)

        requests = sum(scrape(http, "bus_requests_total"))
        began, cpu, lateness = time.monotonic(), cpu_seconds(pid), 0.0
        for _ in range(2):
            time.sleep(MEASURING / 2)
            lateness = max(lateness, *scrape(http, "bus_lateness_seconds"))
        cpu, elapsed = cpu_seconds(pid) - cpu, time.monotonic() - began
        requests = sum(scrape(http, "bus_requests_total")) - requests
        assert sum(scrape(http, "up")) == buses * len(UNITS), "some units are not being read"
        peak = Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]
    return {
        "cores": cpu / elapsed,
        "megabytes": int(peak) * 1024 / 1e6,
        "requests_per_second": requests / elapsed,
        "lateness_seconds": lateness,
    }


def report(mbrtu: Path) -> None:
    small, large = (measure(mbrtu, buses) for buses in (10, 100))
    for buses, figures in ((10, small), (100, large)):
        for name, value in figures.items():
            print(f"site_{buses}_buses_{name} {value:.3f}")
    for name in ("cores", "megabytes"):
        print(f"site_tenfold_{name}_ratio {large[name] / small[name]:.1f}")
