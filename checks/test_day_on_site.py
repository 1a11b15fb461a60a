"""The commands of `docs/mbrtu.md` run, and print what the page shows.

Each line that the page shows must be a line of the output, apart from spacing. `…` stands for any
text, such as a time. The commands of each release's page run too.
"""

import os
import re
import shlex
import socket
import time
from contextlib import ExitStack

import pytest
from programs import ROOT, installed, run
from ptys import PATIENCE
from releases import RELEASES, git

PAGE = "docs/mbrtu.md"


def steps(page):
    """Each command with the lines below it, on ports that are free here."""
    with ExitStack() as held:
        for address in set(re.findall(r"127\.0\.0\.1:\d+", page)):
            port = held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
            page = re.sub(rf"{re.escape(address)}\b", f"127.0.0.1:{port}", page)
    consoles = "".join(re.findall(r"```console\n(.*?)```", page, re.DOTALL))
    return [step.splitlines() for step in re.split(r"^\$ ", consoles, flags=re.MULTILINE)[1:]]


def assert_shown(command, shown, output):
    lines = [" ".join(line.split()) for line in output.splitlines()]
    for line in shown:
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("…")))
        assert any(re.fullmatch(pattern, it) for it in lines), f"{command}: no {line!r}:\n{output}"


def wait_for_links(command):
    deadline = time.monotonic() + PATIENCE
    while not all(os.path.exists(link) for link in re.findall(r"link=(\w+)", command)):
        assert time.monotonic() < deadline, command
        time.sleep(0.01)


def day_of(release):
    if release == "today":
        return steps((ROOT / PAGE).read_text())
    # A released script must still run. Tables for people may change.
    return [step[:1] for step in steps(git("show", f"{release}:{PAGE}").decode())]


# The first release had no such page.
@pytest.mark.parametrize("release", ["today", *RELEASES[1:]])
def test_the_day_goes_as_the_page_says(mbrtu, start, tmp_path, monkeypatch, release):
    installed("socat")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{mbrtu.path.parent}{os.pathsep}{os.environ['PATH']}")
    day, background = day_of(release), None
    assert len(day) > 20
    for command, *shown in day:
        output = ""
        if assignment := re.fullmatch(r'(\w+)="(.*)"', command):
            monkeypatch.setenv(*assignment.groups())
        elif command.endswith(" &"):
            # A person sees when a program is ready. The check has to wait for that.
            ready = "listening" if command.startswith("mbrtu") else ""
            background = start(*shlex.split(command)[:-1], ready=ready)
            wait_for_links(command)
        elif command == "wait $!":
            assert background.process.wait(PATIENCE) == 0, background.output()
            output = background.output()
        else:
            done = run("bash", "-o", "pipefail", "-c", command)
            output = done.stdout + done.stderr
        assert_shown(command, shown, output)
