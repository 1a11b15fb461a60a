//! The slave has a parser of its own for the four tables. It must judge as the codec does.

use modbus_rtu_core::slave::Arrays;
use modbus_rtu_core::wire::{Error, Request};

use crate::{UNIT, serve};

/// Around every limit of §6.1 to §6.12, and the two states of a coil.
const WORDS: [u16; 15] =
    [0, 1, 2, 8, 9, 123, 124, 125, 126, 1968, 1969, 2000, 2001, 0xFF00, 0xFFFF];

/// What may follow `word`: nothing, and values with the right and wrong counts and lengths.
fn tails(word: u16) -> impl Iterator<Item = Vec<u8>> {
    let sizes = [usize::from(word).div_ceil(8), 2 * usize::from(word)];
    let shapes = sizes
        .into_iter()
        .filter(|size| *size <= 246)
        .flat_map(|size| [(size, size), (size + 1, size), (size, size + 1), (size + 1, size + 1)]);
    shapes.map(|(count, len)| [vec![count as u8], vec![0xA5; len]].concat()).chain([vec![]])
}

#[test]
fn the_slave_refuses_what_the_codec_refuses() {
    let (wire, _slave) = serve(Arrays::<2000, 2000, 125, 125>::new());
    let check = |pdu: &[u8]| {
        let reply = wire.exchange_pdu(UNIT, pdu).unwrap();
        match Request::parse(pdu) {
            // Legal, but beyond the tables.
            Ok(_) if pdu[1] == 0xFF => assert_eq!(reply, [pdu[0] | 0x80, 2], "{pdu:02X?}"),
            Ok(_) => assert_eq!(reply[0], pdu[0], "{pdu:02X?}"),
            Err(Error::AddressOverflow) => assert_eq!(reply, [pdu[0] | 0x80, 2], "{pdu:02X?}"),
            Err(_) => assert_eq!(reply, [pdu[0] | 0x80, 3], "{pdu:02X?}"),
        }
    };
    for function in [1, 2, 3, 4, 5, 6, 15, 16] {
        (1..5).for_each(|len| check(&[function, 0, 0, 0][..len]));
        for (start, word) in WORDS.into_iter().flat_map(|word| [(0, word), (0xFFFF, word)]) {
            let head = [&[function][..], &u16::to_be_bytes(start), &word.to_be_bytes()].concat();
            tails(word).for_each(|tail| check(&[&head[..], &tail].concat()));
        }
    }
}
