//! What the fuzz targets share.

pub mod sace;
pub mod traffic;

use arbitrary::Arbitrary;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::master::{Fault, Reply};
use modbus_rtu_core::point::{Raw, Row};
use modbus_rtu_core::virtual_bus::{Disturbance, VirtualBus};
use modbus_rtu_core::wire::{Direction, Frame, Length, MAX_FRAME, Table};
use modbus_rtu_core::{Duration, ExceptionCode, UnitId};

/// The unit under test.
pub const UNIT: UnitId = UnitId::new(1).unwrap();

/// Predicts the length of every front of `pdu`, and asserts that none contradicts a `legal` one.
pub fn check_length(direction: Direction, pdu: &[u8], legal: bool) {
    for known in 0..=pdu.len() {
        match Length::of(direction, &pdu[..known]) {
            Length::Exactly(len) => assert!(!legal || len == pdu.len()),
            Length::AtLeast(len) => assert!(len > known && (!legal || len <= pdu.len())),
            Length::Unknown => {}
        }
    }
}

/// An empty virtual bus.
pub fn wire() -> VirtualBus {
    VirtualBus::new(Line::DEFAULT)
}

/// Sends any `pdu` to [`UNIT`], and asserts that whatever comes back is a well-formed answer to it.
///
/// Returns the reply's PDU or the exception, and `None` for silence.
pub fn ask(wire: &VirtualBus, pdu: &[u8]) -> Option<Result<Vec<u8>, ExceptionCode>> {
    let bytes = wire.exchange(Frame::encode(UNIT, pdu, &mut [0; MAX_FRAME]).ok()?);
    wire.take_transmissions();
    if bytes.is_empty() {
        return None;
    }
    let frame = Frame::parse(&bytes).expect("a reply is one good frame");
    assert_eq!(frame.unit(), UNIT, "a reply is signed by the unit asked");
    match Reply::check(pdu, frame.pdu()) {
        Ok(reply) => Some(Ok(reply.pdu().into())),
        Err(Fault::Exception(code)) => Some(Err(code)),
        Err(fault) => panic!("{bytes:02X?} does not answer {pdu:02X?}: {fault}"),
    }
}

/// As [`ask`], for function 16.
pub fn write(
    wire: &VirtualBus,
    address: u16,
    words: &[u16],
) -> Option<Result<Vec<u8>, ExceptionCode>> {
    let [high, low] = address.to_be_bytes();
    let head = [16, high, low, 0, words.len() as u8, (2 * words.len()) as u8];
    ask(
        wire,
        &head
            .into_iter()
            .chain(words.iter().flat_map(|word| word.to_be_bytes()))
            .collect::<Vec<_>>(),
    )
}

/// Asserts that each of `rows` that has a range reads as a value inside it.
pub fn check_ranges(wire: &VirtualBus, rows: &[Row]) {
    for row in rows {
        let (span, function) = (row.span(), if row.span().table() == Table::Input { 4 } else { 3 });
        let [high, low] = span.start().to_be_bytes();
        let reply = ask(wire, &[function, high, low, 0, span.count() as u8]).unwrap().unwrap();
        row.for_each_value(&mut |value| {
            if value.encoding().limits().is_some() {
                let at = 2 + 2 * usize::from(value.span().start() - span.start());
                // Of a series, only the first record was read.
                let word =
                    reply.get(at..at + 2).map(|pair| [u16::from_be_bytes([pair[0], pair[1]])]);
                word.inspect(|word| Raw::new(word, value.encoding()).check().unwrap());
            }
        });
    }
}

/// Damage to one frame that a CRC always detects, so that a flow has no excuse for a wrong result.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Mishap {
    /// It arrives whole.
    None,
    /// It does not arrive.
    Lose,
    /// One bit is inverted.
    Flip(u8, u8),
    /// One byte has a parity error.
    Parity(u8),
    /// It starts up to 255 ms late.
    Delay(u8),
}

/// Deals `mishaps` out to the next frames on `wire`, requests and replies alike.
pub fn disturb(wire: &VirtualBus, mishaps: Vec<Mishap>) {
    let mut mishaps = mishaps.into_iter();
    wire.disturb_with(move |_| match mishaps.next()? {
        Mishap::None => None,
        Mishap::Lose => Some(Disturbance::Lose),
        Mishap::Flip(index, bit) => {
            Some(Disturbance::Flip { index: index.into(), mask: 1 << (bit % 8) })
        }
        Mishap::Parity(index) => Some(Disturbance::ParityError(index.into())),
        Mishap::Delay(millis) => Some(Disturbance::Delay(Duration::from_millis(millis.into()))),
    });
}
