//! The work that no stack can avoid: two CRCs, by the `crc` crate's fastest table, and one copy.

use crate::{CRC, REGISTERS, UNIT};

/// A slave and a master with no framing and no checks but the CRC.
pub struct Floor {
    words: [u16; REGISTERS],
    frame: [u8; 256],
}

impl Floor {
    fn seal(&mut self, len: usize) -> &[u8] {
        let crc = CRC.checksum(&self.frame[..len]);
        self.frame[len..len + 2].copy_from_slice(&crc.to_le_bytes());
        &self.frame[..len + 2]
    }

    fn store(&mut self, bytes: &[u8]) {
        let pairs = bytes.as_chunks().0;
        self.words.iter_mut().zip(pairs).for_each(|(to, from)| *to = u16::from_be_bytes(*from));
    }
}

fn checked(frame: &[u8]) -> &[u8] {
    let (body, crc) = frame.split_last_chunk().unwrap();
    assert_eq!(CRC.checksum(body), u16::from_le_bytes(*crc));
    body
}

impl Default for Floor {
    fn default() -> Self {
        crate::Slave::new([0; REGISTERS])
    }
}

impl crate::Slave for Floor {
    const NAME: &str = "floor";

    fn new(words: [u16; REGISTERS]) -> Self {
        Self { words, frame: [0; 256] }
    }

    fn serve(&mut self, request: &[u8], send: impl FnOnce(&[u8])) {
        let len = match checked(request) {
            &[unit, 3, _, _, _, count] => {
                self.frame[..3].copy_from_slice(&[unit, 3, 2 * count]);
                let pairs = &mut self.frame[3..].as_chunks_mut().0[..count.into()];
                pairs.iter_mut().zip(&self.words).for_each(|(to, from)| *to = from.to_be_bytes());
                3 + 2 * usize::from(count)
            }
            write => {
                self.store(&write[7..]);
                self.frame[..6].copy_from_slice(&write[..6]);
                6
            }
        };
        send(self.seal(len));
    }

    fn holding(&self) -> &[u16] {
        &self.words
    }
}

impl crate::Master for Floor {
    const NAME: &str = "floor";

    fn read(&mut self, count: u16, send: impl FnOnce(&[u8]), reply: &[u8]) -> &[u16] {
        self.frame[..6].copy_from_slice(&[UNIT, 3, 0, 0, 0, count as u8]);
        send(self.seal(6));
        self.store(&checked(reply)[3..]);
        &self.words[..count.into()]
    }
}
