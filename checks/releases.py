"""The releases whose programs must keep working, oldest first. A new one is a new line."""

import subprocess

from programs import ROOT

RELEASES = (
    "6bcad9a",  # 0.1.0
    "22c4dc3",  # 0.1.1
)


def git(*args: str) -> bytes:
    done = subprocess.run(["git", *args], cwd=ROOT, capture_output=True)
    assert done.returncode == 0, f"this check needs the git history: {done.stderr!r}"
    return done.stdout
