//! What is wrong with the bytes between two good frames.

use modbus_rtu_core::wire::crc::{Crc, DefaultCrc};
use modbus_rtu_core::wire::{Length, MAX_FRAME};

use super::super::piece::{Flaw, is_known};
use super::recognize::{Recognizer, Site, ascii_length, tcp_length};

/// The flaw of the damaged frame at the front of `site`, which has no good one, and its length.
pub(super) fn diagnose(recognizer: &Recognizer, site: Site<'_>) -> (Flaw, usize) {
    let (bytes, run) = (site.bytes, site.run_len());
    if !site.is_anchor {
        return (Flaw::Shapeless, run);
    }
    if let Some((len @ 7.., _)) = ascii_length(bytes) {
        return (Flaw::Lrc, len);
    }
    if let Some(len) = shape(recognizer, site) {
        let is_swapped = has_swapped_crc(&bytes[..len]);
        return (if is_swapped { Flaw::SwappedCrc } else { Flaw::Crc }, len);
    }
    // A transceiver that switches on often gives one such byte.
    if matches!(bytes, [0x00 | 0xFF, _, ..]) && shape(recognizer, site.skip(1)).is_some() {
        return (Flaw::Shapeless, 1);
    }
    let flaw = match bytes[..run] {
        _ if run > MAX_FRAME + 4 => Flaw::Shapeless,
        _ if has_swapped_crc(&bytes[..run]) => Flaw::SwappedCrc,
        [_, _, _, _, _, _, _, function, ..]
            if is_known(function) && matches!(tcp_length(bytes), Length::Exactly(_)) =>
        {
            Flaw::TcpLength
        }
        _ if begins_like_a_frame(&bytes[..run]) => Flaw::Length,
        _ => Flaw::Shapeless,
    };
    (flaw, run)
}

/// Whether `bytes` begin with a unit and a standard function.
pub(super) fn begins_like_a_frame(bytes: &[u8]) -> bool {
    matches!(*bytes, [_, function, ..] if is_known(function))
}

/// The length of a frame at `site` whose fields are legal, if it ends where a frame can end.
fn shape(recognizer: &Recognizer, site: Site<'_>) -> Option<usize> {
    let (bytes, run) = (site.bytes, site.run_len());
    let ranked = recognizer.shapes(bytes).filter_map(|len| {
        let rest = &bytes[len..];
        let is_plausible = match site.ends_at(len) {
            // Two frames that were cut short are not the halves of one.
            true => len <= run || !bytes[run..].starts_with(&bytes[..2]),
            false => len < run && (matches!(rest, [0x00 | 0xFF]) || rest.first() == bytes.first()),
        };
        let is_swapped = has_swapped_crc(&bytes[..len]);
        (is_plausible || is_swapped).then_some(((is_swapped, site.ends_at(len)), len))
    });
    ranked.max().map(|(_, len)| len)
}

fn has_swapped_crc(frame: &[u8]) -> bool {
    matches!(frame.split_last_chunk(), Some((body @ [_, _, ..], &sent))
        if DefaultCrc.checksum(body) == u16::from_be_bytes(sent))
}
