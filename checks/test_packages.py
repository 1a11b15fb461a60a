"""What users install: the packages, a git dependency, `cargo install`, and each feature alone."""

import json
import os
import shutil
import subprocess
import tarfile
import tomllib
from pathlib import Path

import pytest
from programs import ROOT

NO_STD = ("modbus-rtu-core", "modbus-breaker", "abb-sace-maps", "terasaki-tpcm")
LIBRARIES = (*NO_STD, "modbus-map")
PUBLISHED = (*LIBRARIES, "modbus-rtu-cli")


def manifest(folder):
    return tomllib.loads((ROOT / folder / "Cargo.toml").read_text())


VERSION = manifest(".")["workspace"]["package"]["version"]
FEATURES = [
    (library, feature) for library in NO_STD for feature in ("", *manifest(library)["features"])
]


def run(*args, cwd):
    # One target folder for all, so that other people's crates are built once.
    env = {**os.environ, "CARGO_TARGET_DIR": str(ROOT / "target" / "packages")}
    done = subprocess.run([str(a) for a in args], cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, f"{done.args}:\n{done.stdout}{done.stderr}"
    return done


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The tracked files as they are now, committed to a repository of their own."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", cwd=ROOT).stdout.splitlines():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
    author = ("-c", "user.name=check", "-c", "user.email=check@example.invalid")
    for command in (("init",), ("add", "--all"), (*author, "commit", "--message", "Snapshot")):
        run("git", *command, cwd=folder)
    return folder


def forget_earlier_packages(repository):
    """Cargo takes a version for immutable, and would verify against an earlier run's copy of it."""
    home = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"))
    for name in LIBRARIES:
        # The local registry that `cargo package` makes has no host name before the dash.
        for copy in home.glob(f"registry/src/-*/{name}-{VERSION}"):
            shutil.rmtree(copy)
    run("cargo", "clean", *(f"--package={name}" for name in LIBRARIES), cwd=repository)


@pytest.fixture(scope="module")
def packages(repository, tmp_path_factory):
    """The unpacked output of `cargo package`, by crate."""
    forget_earlier_packages(repository)
    run("cargo", "package", "--workspace", cwd=repository)
    folder = tmp_path_factory.mktemp("packages")
    for name in PUBLISHED:
        with tarfile.open(ROOT / "target/packages/package" / f"{name}-{VERSION}.crate") as crate:
            crate.extractall(folder, filter="data")
    return {name: folder / f"{name}-{VERSION}" for name in PUBLISHED}


def check_switchboard_outside(folder, source, patches=""):
    """Builds the switchboard example as a project of its own, with its libraries from `source`."""
    shutil.copytree(ROOT / "examples/switchboard", folder / "src")
    dependencies = "".join(f'{name} = {{ {source}, features = ["std"] }}\n' for name in NO_STD)
    package = '[package]\nname = "outsider"\nedition = "2024"\n'
    (folder / "Cargo.toml").write_text(f"{package}[dependencies]\n{dependencies}{patches}")
    printed = run("cargo", "run", cwd=folder).stdout
    for device in ("TemCom PRO", "PR112", "PR223DS", "PR122", "REF601"):
        assert device in printed
    assert " 0 timeouts" in printed


@pytest.mark.parametrize("name", PUBLISHED)
def test_package_has_its_licences_and_readme(packages, name):
    for file in ("LICENSE-APACHE", "LICENSE-MIT", "README.md"):
        assert (packages[name] / file).read_text() == (ROOT / file).read_text()


def test_project_builds_from_the_packages(packages, tmp_path):
    patches = "".join(f'{name} = {{ path = "{packages[name]}" }}\n' for name in NO_STD)
    check_switchboard_outside(tmp_path, f'version = "{VERSION}"', f"[patch.crates-io]\n{patches}")


def test_project_builds_from_a_git_dependency(repository, tmp_path):
    check_switchboard_outside(tmp_path, f'git = "{repository.as_uri()}"')


def test_cargo_install_gives_a_working_mbrtu(repository, tmp_path):
    options = ("--git", repository.as_uri(), "--root", tmp_path, "--locked", "--debug")
    run("cargo", "install", *options, "modbus-rtu-cli", cwd=tmp_path)
    (tmp_path / "frames").write_text("02 03 11 00 00 02 C1 04\n02 03 04 00 03 F0 98 7C 99\n")
    done = run(tmp_path / "bin/mbrtu", "decode", "frames", "--format", "json", cwd=tmp_path)
    assert [frame["kind"] for frame in json.loads(done.stdout)] == ["request", "response"]


@pytest.mark.parametrize(("library", "feature"), FEATURES)
def test_feature_builds_alone(library, feature):
    options = ("-p", library, "--no-default-features", "--features", feature)
    assert "warning" not in run("cargo", "check", *options, cwd=ROOT).stderr
