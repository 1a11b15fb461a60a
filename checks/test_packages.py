"""What users install: the packages, a git dependency, `cargo install`, and each feature alone."""

import json
import os
import shutil
import subprocess
import tarfile
import tomllib

import pytest
from programs import ROOT

NO_STD = ("modbus-rtu-core", "modbus-breaker", "abb-sace-maps", "terasaki-tpcm")
LIBRARIES = (*NO_STD, "modbus-map", "modbus-site")
PUBLISHED = (*LIBRARIES, "modbus-rtu-c", "modbus-rtu-cli")


def manifest(folder):
    return tomllib.loads((ROOT / folder / "Cargo.toml").read_text())


VERSION = manifest(".")["workspace"]["package"]["version"]
FEATURES = [
    (library, feature)
    for library in PUBLISHED
    if library != "modbus-rtu-cli"
    for feature in ("", *manifest(library).get("features", ()))
]


def run(*args, cwd):
    # Other people's crates come from the workspace's build, whose own programs stay as they are.
    folders = {
        "CARGO_BUILD_BUILD_DIR": ROOT / "target",
        "CARGO_TARGET_DIR": ROOT / "target/packages",
    }
    env = {**os.environ, **{name: str(folder) for name, folder in folders.items()}}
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


@pytest.fixture(scope="module")
def packages(repository, tmp_path_factory):
    """The unpacked output of `cargo package`, by crate."""
    # To verify, cargo would build each crate's libraries anew. One check below does it for all.
    run("cargo", "package", "--workspace", "--no-verify", cwd=repository)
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
    shutil.copy(ROOT / "Cargo.lock", folder)
    printed = run("cargo", "run", cwd=folder).stdout
    for device in ("TemCom PRO", "PR112", "PR223DS", "PR122", "REF601"):
        assert device in printed
    assert " 0 timeouts" in printed


@pytest.mark.parametrize("name", PUBLISHED)
def test_package_has_its_licences_and_readme(packages, name):
    for file in ("LICENSE-APACHE", "LICENSE-MIT", "README.md"):
        assert (packages[name] / file).read_text() == (ROOT / file).read_text()


def test_the_c_package_has_what_cmake_needs(packages):
    for file in ("CMakeLists.txt", "profile.toml", "include/mbrtu.h", "examples/host/tcp_slave.c"):
        assert (packages["modbus-rtu-c"] / file).is_file()


def test_project_builds_from_the_packages(packages, tmp_path):
    patches = "".join(f'{name} = {{ path = "{packages[name]}" }}\n' for name in NO_STD)
    check_switchboard_outside(tmp_path, f'version = "{VERSION}"', f"[patch.crates-io]\n{patches}")


def test_packages_compile_from_their_own_files(packages):
    folder = packages[PUBLISHED[0]].parent
    members = [package.name for package in packages.values()]
    patches = "".join(f'{name} = {{ path = "{it.name}" }}\n' for name, it in packages.items())
    workspace = f'[workspace]\nresolver = "3"\nmembers = {members}\n[patch.crates-io]\n{patches}'
    (folder / "Cargo.toml").write_text(workspace)
    shutil.copy(ROOT / "Cargo.lock", folder)
    run("cargo", "check", "--workspace", "--all-features", cwd=folder)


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
