"""The certificates that the commands in docs/tls.md make."""

import re
import shlex
from pathlib import Path

from programs import ROOT, installed, run

PAGE = (ROOT / "docs/tls.md").read_text()
COMMANDS, SESSION = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)


def make(folder: Path) -> None:
    """Runs them in `folder`, and adds `other/stranger` from a second authority."""
    installed("openssl")
    stranger = "mkdir other; cd other; new ca; issue stranger"
    run("sh", "-ec", f"cd {shlex.quote(str(folder))}\n{COMMANDS}{stranger}")


def files(name: str) -> tuple[str, str, str]:
    return (f"{name}.pem", f"{name}.key", "ca.pem")


def credentials(name: str) -> tuple[str, ...]:
    """The options of an `mbrtu` that runs in that folder."""
    cert, key, ca = files(name)
    return ("--cert", cert, "--key", key, "--ca", ca)
