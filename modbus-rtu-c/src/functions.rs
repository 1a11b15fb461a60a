//! The functions that slaves serve. They are chosen when the library is built, as a Rust handler's
//! constant profile chooses them, so that the others cost no flash.

use modbus_rtu_core::slave::Functions;

pub(crate) const SERVED: Functions = match option_env!("MBRTU_FUNCTIONS") {
    Some(list) if !list.is_empty() => {
        parse(list).expect("MBRTU_FUNCTIONS takes 1-6, 8, 11, 15, 16, 23 and 43, as in 3,6,16")
    }
    _ => Functions::BASIC,
};

const fn parse(list: &str) -> Option<Functions> {
    let (mut rest, mut all, mut number) = (list.as_bytes(), Functions::empty(), 0u32);
    loop {
        if let [digit @ b'0'..=b'9', later @ ..] = rest {
            (rest, number) = (later, number.saturating_mul(10).saturating_add(*digit as u32 % 16));
            continue;
        }
        all = all.union(match number {
            1..=6 | 8 | 11 | 15 | 16 | 23 => Functions::from_bits_retain(1 << number),
            43 => Functions::READ_DEVICE_IDENTIFICATION,
            _ => return None,
        });
        match rest {
            [] => return Some(all),
            [b',', later @ ..] => (rest, number) = (later, 0),
            _ => return None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_numbers_between_commas() {
        assert_eq!(parse("3,6,16"), Some(Functions::HOLDING_REGISTERS));
        assert_eq!(parse("43"), Some(Functions::READ_DEVICE_IDENTIFICATION));
        for wrong in ["7", "3,", ",3", "3 6", "0x10", "1-6", "99999999999999"] {
            assert_eq!(parse(wrong), None, "{wrong}");
        }
    }
}
