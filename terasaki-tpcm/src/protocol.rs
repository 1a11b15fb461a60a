//! The registers and times of the command flow (the manual's "Writing Data").

use modbus_rtu_core::Duration;
use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Range;

use crate::map::registers;

/// Level, length and characters of a password.
pub(crate) const PASSWORD: Span = registers(0x2202, 0x2207);
/// A status, and the token.
pub(crate) const TOKEN: Span = registers(0x2208, 0x220A);
/// The status of the latest command.
pub(crate) const PROCESS: Span = registers(0x2220, 0x2220);
/// Token, command ID, the length of the parameters in bytes, and the parameters.
pub(crate) const ORDER: Span = registers(0x2221, 0x2234);

/// The holding registers that carry passwords and tokens. Keep their frames out of any log.
pub const SECRET_REGISTERS: Range = match registers(0x2202, 0x2234).range() {
    Ok(range) => range,
    Err(_) => panic!("the registers end before 65535"),
};

/// The same without the two statuses, which tell why a command has failed.
pub(crate) const SECRETS: &[Span] = &[PASSWORD, registers(0x2209, PROCESS.start() - 1), ORDER];

pub(crate) const DONE: u16 = 0;
pub(crate) const IN_PROGRESS: u16 = 10;

pub(crate) const CHANGE_PASSWORD: u16 = 2001;
pub(crate) const CHANGE_PASSWORD_KEY: u16 = 0xCAFE;

pub(crate) const TOKEN_LIFE: Duration = Duration::from_secs(30);
/// How far the module may be behind the breaker, and how late it may reply.
pub(crate) const LAG: Duration = Duration::from_secs(7);

/// A command's parameters, or the registers of a setting, filled up with zeros. The longest is a text.
pub(crate) type Words = [u16; 16];

/// Copies as many words as fit. Unlike `copy_from_slice`, it cannot panic.
pub(crate) fn copy(to: &mut [u16], from: &[u16]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}

/// The first 16 of `given`, filled up with zeros.
pub(crate) fn words(given: &[u16]) -> Words {
    let mut words = [0; 16];
    copy(&mut words, given);
    words
}

/// Two registers as one number.
pub(crate) const fn join(high: u16, low: u16) -> u32 {
    (high as u32) << 16 | low as u32
}
