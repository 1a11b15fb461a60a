use core::fmt::{self, Write};
use core::str::FromStr;

use super::{Kind, Raw, RawMut, Reading, Value};
use crate::quantity::ValueError;

/// Up to `N` bytes of text, padded with zeros: two to a register, high byte first, or one to a
/// register in the format [`WideText`](super::Format::WideText).
///
/// It displays anything but printable ASCII as `\xNN`, so a device cannot drive a terminal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Text<const N: usize>([u8; N]);

impl<const N: usize> Text<N> {
    /// The text in `bytes`, or `None` if there are more than `N`.
    pub const fn new(bytes: &[u8]) -> Option<Self> {
        let mut padded = [0; N];
        let Some((front, _)) = padded.split_at_mut_checked(bytes.len()) else { return None };
        front.copy_from_slice(bytes);
        Some(Self(padded))
    }

    /// The bytes before the first zero.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.split(|&byte| byte == 0).next().unwrap_or_default()
    }

    /// The text, if it is UTF-8.
    pub fn as_str(&self) -> Option<&str> {
        core::str::from_utf8(self.as_bytes()).ok()
    }
}

impl<const N: usize> Default for Text<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

const fn is_printable(byte: u8) -> bool {
    matches!(byte, b' '..=b'~')
}

impl<const N: usize> FromStr for Text<N> {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        if !text.bytes().all(is_printable) {
            return Err(ValueError::Syntax { expected: "printable ASCII" });
        }
        Self::new(text.as_bytes()).ok_or(ValueError::Overflow)
    }
}

impl<const N: usize> fmt::Display for Text<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_str() {
            Some(text) if text.bytes().all(is_printable) => f.pad(text),
            _ => self.as_bytes().iter().try_for_each(|&byte| {
                if is_printable(byte) {
                    f.write_char(byte.into())
                } else {
                    write!(f, "\\x{byte:02X}")
                }
            }),
        }
    }
}

impl<const N: usize> fmt::Debug for Text<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

impl<const N: usize> Value for Text<N> {
    const WORDS: u16 = N.div_ceil(2) as u16;
    const KIND: Option<Kind> = Some(Kind::Text);

    fn decode(raw: Raw<'_>) -> Self {
        let mut text = Self::default();
        text.0.iter_mut().zip(raw.padded_characters()).for_each(|(to, from)| *to = from as u8);
        text
    }

    fn fits(raw: Raw<'_>) -> bool {
        raw.characters().enumerate().all(|(index, character)| {
            character <= 0xFF && (index < N || raw.encoding().kind() == Kind::Text)
        })
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        let len = self.0.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        raw.set_characters(self.0.iter().take(len).map(|&byte| byte.into()))
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(Reading::Text(self));
    }

    fn parse(text: &str) -> Result<Self, ValueError> {
        text.parse()
    }
}

// Each byte goes as the character of that number, so that any text comes back as it was.
#[cfg(feature = "serde")]
const _: () = {
    use crate::__interop::serde::FromText;

    struct Latin1<'a>(&'a [u8]);

    impl fmt::Display for Latin1<'_> {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.0.iter().try_for_each(|&byte| f.write_char(byte.into()))
        }
    }

    impl<const N: usize> serde::Serialize for Text<N> {
        fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            to.collect_str(&Latin1(self.as_bytes()))
        }
    }

    impl<'de, const N: usize> serde::Deserialize<'de> for Text<N> {
        fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            from.deserialize_str(FromText("a short Latin-1 string", |text| {
                let mut bytes = [0; N];
                for (index, character) in text.chars().enumerate() {
                    *bytes.get_mut(index)? = character.try_into().ok()?;
                }
                Some(Self(bytes))
            }))
        }
    }
};

#[cfg(feature = "defmt")]
impl<const N: usize> defmt::Format for Text<N> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{=[u8]:a}", self.as_bytes());
    }
}
