"""A program that was written against any release keeps working with today's crates.

All releases build in the workspace's own folder, so they share its dependencies, and each of
today's crates is compiled once for all of them.
"""

import functools
import io
import itertools
import os
import re
import shutil
import subprocess
import tarfile
import time
import tomllib

import pytest
from programs import CHECKS, ROOT
from ptys import PATIENCE
from public_api import Family, breaks
from releases import RELEASES, git

WORK = ROOT / "target" / "released"
MANIFESTS = ("Cargo.toml", "examples/firmware/Cargo.toml")
JSON_DOCS = {"RUSTDOC": CHECKS / "json_rustdoc", "CARGO_BUILD_BUILD_DIR": ROOT / "target"}
ACCEPTED = (
    # It is now declared for every `A: Writable`, which `ReadWrite` is. The comparison does not
    # solve trait bounds, but the release's programs call this method.
    "modbus_rtu_core::point::Point<D, T, modbus_rtu_core::point::ReadWrite>::to is gone",
    # Only the macro `points!` of the same version calls these, through a hidden module.
    "modbus_rtu_core::point::draft::Draft::",
    # rustdoc's JSON leaves out another crate's trait where it is implemented for an alias. The
    # release's example `switchboard` needs all three.
    "impl modbus_breaker::AsyncBreaker for abb_sace_maps::pr112::AsyncPr112 is gone",
    "impl modbus_breaker::AsyncBreaker for abb_sace_maps::pr122vf::AsyncPr122vf is gone",
    "impl modbus_breaker::AsyncBreaker for abb_sace_maps::pr223ds::AsyncPr223ds is gone",
)
PRINTED = {
    "switchboard": " 0 timeouts",
    "tpcm_setting": "Ii is 15 In",
    "sace_threshold": "0.8 In",
    "many_buses": "142 A",
}

pytestmark = pytest.mark.parametrize("release", RELEASES)


def run(*args, cwd, **env):
    env = {**os.environ, **{name: str(value) for name, value in env.items()}}
    done = subprocess.run([str(a) for a in args], cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, f"{done.args}:\n{done.stdout}{done.stderr}"
    return done.stdout


def unpack(release, tree):
    """A fresh copy of `release`. Its files keep their dates, so cargo builds it only once."""
    shutil.rmtree(tree, ignore_errors=True)
    with tarfile.open(fileobj=io.BytesIO(git("archive", release))) as files:
        files.extractall(tree, filter="data")
    # In one target folder, cargo would take two crates of one name and version for each other.
    for file in MANIFESTS:
        text = (tree / file).read_text()
        (tree / file).write_text(re.sub(r'(?m)^(version = ".*)"', rf'\1+{release}"', text, count=1))
    return tree


def manifest(folder):
    return tomllib.loads((folder / "Cargo.toml").read_text())


def libraries(tree):
    """The crates of the family: those that the workspace's members take from each other."""
    shared = manifest(tree)["workspace"]["dependencies"]
    return [name for name, source in shared.items() if "path" in source]


@functools.cache
def source(release):
    """The release as it was, but on today's versions of its dependencies."""
    tree = unpack(release, WORK / release / "source")
    shutil.copy(ROOT / "Cargo.lock", tree)
    return tree


def compared(tree):
    """The libraries of `tree` that were released, and those that their items may have moved to."""
    names = set(libraries(tree)) & set(libraries(source(RELEASES[-1])))
    needed = {it for name in names for it in manifest(tree / name)["dependencies"]}
    return [name for name in libraries(tree) if name in names | needed]


@functools.cache
def api(tree, features):
    """The public items of the libraries in `tree`."""
    # Each version and set of features writes the same files, and cargo does not notice that.
    shutil.rmtree(WORK / "api/doc", ignore_errors=True)
    options = (*(f"--package={name}" for name in compared(tree)), *features)
    target = ("--target-dir", WORK / "api")
    run("cargo", "doc", "--no-deps", "--lib", *options, *target, cwd=tree, **JSON_DOCS)
    return Family((WORK / "api/doc").glob("*.json"))


def rustdoc_examples(tree):
    """Each doc comment of the libraries that holds code, as Markdown, with a name for it."""
    files = (file for name in libraries(tree) for file in sorted(tree.glob(f"{name}/src/**/*.rs")))
    for file in files:
        comments = (re.match(r"\s*//[/!] ?(.*)", line) for line in file.read_text().splitlines())
        for is_comment, lines in itertools.groupby(comments, bool):
            if is_comment and "```" in (text := "\n".join(line[1] for line in lines)):
                yield re.sub(r"\W", "_", str(file.relative_to(tree).with_suffix(""))), text


def add_every_feature(file):
    """Adds a feature `all` to the manifest `file`. It is the same in every release."""
    newest, text = source(RELEASES[-1]), file.read_text()
    features = []
    for name in libraries(newest):
        features += [f"{name}/{feature}" for feature in manifest(newest / name)["features"]]
        if name not in tomllib.loads(text)["dependencies"]:
            text += f'[dependencies.{name}]\npath = "{ROOT / name}"\n'
    text += '[dependencies.critical-section]\nversion = "1"\nfeatures = ["std"]\n'
    file.write_text(f"{text}[features]\nall = {features}\n")


@functools.cache
def programs(release):
    """The release, with today's libraries in place of its own and all its docs as doctests."""
    tree = unpack(release, WORK / release / "programs")
    with (tree / "examples/docs.rs").open("a") as docs:
        for number, (name, text) in enumerate(rustdoc_examples(tree)):
            docs.write(f'#[doc = r####"{text}"####]\nmod {name}_{number} {{}}\n')

    add_every_feature(tree / "examples/Cargo.toml")

    names = libraries(tree)
    for file in MANIFESTS:
        text = (tree / file).read_text()
        text = re.sub(r"(?ms)^members = \[.*?\]", 'members = ["examples"]', text)
        for name in names:
            text = re.sub(rf'path = "[./]*{name}"', f'path = "{ROOT / name}"', text)
        (tree / file).write_text(text)
        shutil.copy((ROOT / file).with_suffix(".lock"), (tree / file).parent)
    for name in names:
        shutil.rmtree(tree / name)
    return tree


def cargo(release, *args):
    return run("cargo", *args, cwd=programs(release), CARGO_TARGET_DIR=ROOT / "target")


@pytest.mark.parametrize("features", [("--all-features",), ()], ids=["all", "default"])
def test_no_public_item_is_gone_or_changed(release, features):
    released = api(source(release), features)
    for name in libraries(source(release)):
        assert released.public[name.replace("-", "_")] in released.defined
    for path in ("modbus_rtu_core::Peer", "const abb_sace_maps::pr112::points::I1"):
        assert released.public[path] in released.defined
    found = [
        line for line in breaks(released, api(ROOT, features)) if not line.startswith(ACCEPTED)
    ]
    assert not found, "\n".join(found)


def test_no_feature_is_gone(release):
    for name in libraries(source(release)):
        released = manifest(source(release) / name).get("features", {})
        assert set(released) <= set(manifest(ROOT / name).get("features", {})), name


def test_released_docs_run(release):
    printed = cargo(release, "test", "--features=all", "--doc")
    crates = (name.replace("-", "_") for name in libraries(source(release)))
    for page in ("readme", "adding_a_device", *crates):
        assert re.search(rf" - {page}\w* .* ok$", printed, re.MULTILINE), printed


@pytest.mark.parametrize("example", PRINTED)
def test_released_example_runs(release, example):
    assert PRINTED[example] in cargo(release, "run", "--features=all", "--example", example)


def test_released_serial_examples_talk_to_each_other(release, pty_pair, start):
    cargo(release, "build", "--features=all", "--example=serial_master", "--example=serial_slave")
    examples = ROOT / "target/debug/examples"
    start(examples / "serial_slave", pty_pair.slave, ready="")
    # The slave prints nothing, so the master asks until it has started.
    deadline = time.monotonic() + PATIENCE
    ask = [examples / "serial_master", pty_pair.master]
    while (done := subprocess.run(ask, capture_output=True, text=True)).returncode:
        assert time.monotonic() < deadline, done.stderr
    assert done.stdout == f"{[0] * 10}\n"


def test_released_examples_need_no_further_feature(release):
    cargo(release, "check", "--examples")


def test_released_firmware_compiles(release):
    cargo(release, "check", "--bins", "--manifest-path", "examples/firmware/Cargo.toml")
