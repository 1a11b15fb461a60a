"""The comparison of public items finds each kind of break, and lets harmless changes pass."""

import os
import subprocess

import pytest
from public_api import Family, breaks

RELEASED = """
pub mod wire {
    #[derive(Clone, Copy)]
    pub struct Unit(u8);
    impl Unit { pub const fn get(self) -> u8 { self.0 } }
}
pub struct Line { pub baud: u32 }
pub enum Parity { Even, Odd }
#[non_exhaustive] pub enum Fault { Crc, Timeout }
pub trait Clock { fn now(&self) -> u64; }
pub fn send<T: Clock + ?Sized>(clock: &T, unit: wire::Unit) {}
pub const LIMIT: u16 = 1;
pub struct Port<T>(T); impl<T> Port<T> { pub fn flush(&self) {} }
"""
PORT = "Port<T>(T); impl<T> Port<T>"
WITH_LENGTH = "Port<T, const N: usize = 8>([T; N]); "


def family(folder, source, base=""):
    """The crate `lib`, which may use the crate `base`."""
    folder.mkdir()
    (folder / "base.rs").write_text(base)
    (folder / "lib.rs").write_text(source)
    as_json = ("-Zunstable-options", "--output-format=json", "--out-dir=.")
    for command in (
        ("rustc", "base.rs", "--crate-type=lib", "--emit=metadata"),
        ("rustdoc", "base.rs", *as_json),
        ("rustdoc", "lib.rs", *as_json, "--extern=base=libbase.rmeta"),
    ):
        env = {**os.environ, "RUSTC_BOOTSTRAP": "1"}
        subprocess.run([*command, "--edition=2024"], cwd=folder, env=env, check=True)
    return Family(folder.glob("*.json"))


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return family(tmp_path_factory.mktemp("api") / "released", RELEASED)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("pub const LIMIT", "const LIMIT", "const lib::LIMIT is gone"),
        ("pub const fn get", "const fn get", "lib::wire::Unit::get is gone"),
        ("pub const fn get", "pub fn get", "get has lost: const"),
        ("-> u8 { self.0 }", "-> u16 { 0 }", "get has lost: fn(lib::wire::Unit) -> u8"),
        ("LIMIT: u16", "LIMIT: u32", "LIMIT has lost: type u16"),
        ("Clone, Copy", "Clone", "Copy for lib::wire::Unit is gone"),
        ("Unit(u8)", "Unit(u8, *const u8)", "Send for lib::wire::Unit is gone"),
        ("pub baud: u32", "pub baud: u32, bits: u8", "Line has lost: plain literal"),
        ("Even, Odd", "Even, Odd, None", "Parity has lost: exhaustive match"),
        ("Crc, Timeout", "Crc, Noise, Timeout", "Timeout has lost: discriminant 1"),
        ("-> u64;", "-> u64; fn wait(&self);", "Clock now demands: an implementation of wait"),
        ("trait Clock", "trait Clock: Send", "Clock now demands: bound core::marker::Send"),
        ("T: Clock", "T: Clock + Sync", "send now demands: T: core::marker::Sync"),
        ("Port<T>(T); impl<T> Port<T>", "Port<T, C>(T, C); impl<T, C> Port<T, C>", "parameter 2"),
        (PORT, WITH_LENGTH + "impl<T> Port<T, 4>", "Port<T>::flush is gone"),
        (" + ?Sized", "", "send now demands: T: Sized"),
    ],
)
def test_a_break_is_found(released, tmp_path, old, new, complaint):
    today = family(tmp_path / "today", RELEASED.replace(old, new))
    assert complaint in "\n".join(breaks(released, today))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Crc, Timeout", "Crc, Timeout, Noise"),
        ("-> u64;", "-> u64; fn wait(&self) {}"),
        ("T: Clock + ?Sized", "T: ?Sized"),
        ("pub fn send", "pub const fn send"),
        ("Port<T>(T); impl<T> Port<T>", "Port<T, C = u8>(T, C); impl<T, C: Copy> Port<T, C>"),
        (PORT, WITH_LENGTH + "impl<T, const N: usize> Port<T, N>"),
        ("pub mod wire", "pub mod wire { pub use crate::moved::*; } mod moved"),
    ],
)
def test_a_harmless_change_passes(released, tmp_path, old, new):
    assert old in RELEASED
    assert breaks(released, family(tmp_path / "today", RELEASED.replace(old, new))) == []


def test_items_may_move_to_another_crate(released, tmp_path):
    assert breaks(released, family(tmp_path / "today", "pub use base::*;", base=RELEASED)) == []
    changed = RELEASED.replace("pub const fn get", "fn get")
    found = breaks(released, family(tmp_path / "changed", "pub use base::*;", base=changed))
    assert found == ["lib::wire::Unit::get is gone"]


SEPARATE = """
pub struct Fault<C>(pub C);
pub struct Old; pub struct New;
pub type OldFault = Fault<u8>;
#[derive(Default)] pub struct OldUnit { pub peer: u8, _map: () }
impl OldUnit {
    pub fn recover(&mut self) -> Result<Self, OldFault> { todo!() }
    pub fn wink(&self) {}
}
impl From<OldUnit> for u8 { fn from(_: OldUnit) -> u8 { 0 } }
pub fn connect() -> OldUnit { todo!() }
"""
GENERIC = """
pub struct Fault<C>(pub C);
#[derive(Default)] pub struct Old; pub struct New;
pub type OldFault = Fault<u8>;
pub trait Kind { type Code; }
impl Kind for Old { type Code = u8; }
impl Kind for New { type Code = u16; }
pub trait Late {} impl Late for New {}
#[derive(Default)] pub struct Unit<M> { pub peer: u8, _map: M }
pub type OldUnit = Unit<Old>;
impl<M: Kind> Unit<M> { pub fn recover(&mut self) -> Result<Self, Fault<M::Code>> { todo!() } }
impl Unit<Old> { pub fn wink(&self) {} }
impl<M> From<Unit<M>> for u8 { fn from(_: Unit<M>) -> u8 { 0 } }
pub fn connect() -> Unit<Old> { todo!() }
"""


@pytest.fixture(scope="module")
def separate(tmp_path_factory):
    return family(tmp_path_factory.mktemp("api") / "separate", SEPARATE)


def test_a_struct_may_become_an_alias_of_a_generic_one(separate, tmp_path):
    assert breaks(separate, family(tmp_path / "today", GENERIC)) == []


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("pub fn recover", "fn recover", "lib::OldUnit::recover is gone"),
        ("impl Unit<Old>", "impl Unit<New>", "lib::OldUnit::wink is gone"),
        ("impl<M: Kind>", "impl<M: Kind + Late>", "lib::OldUnit::recover is gone"),
        ("Code = u8", "Code = u32", "recover has lost: fn"),
        ("pub peer", "peer", "OldUnit has lost: field peer"),
        ("#[derive(Default)] pub struct Old;", "pub struct Old;", "Default for lib::OldUnit is"),
        ("-> Unit<Old>", "-> Unit<New>", "connect has lost: fn() -> lib::OldUnit"),
    ],
)
def test_a_break_behind_an_alias_is_found(separate, tmp_path, old, new, complaint):
    today = family(tmp_path / "today", GENERIC.replace(old, new))
    assert complaint in "\n".join(breaks(separate, today))
