//! The codec against the specification's worked examples, and against itself.

mod limits;
mod properties;
mod specification;

/// Bytes from pairs of hex digits with spaces between them.
fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect()
}
