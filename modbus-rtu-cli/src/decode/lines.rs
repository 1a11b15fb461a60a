//! Lines of text in bounded memory, whatever their encoding and line ends.

use std::fmt;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

const LONGEST: usize = 1 << 20;

pub(super) struct TooLong;

impl fmt::Display for TooLong {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("longer than 1 MiB; put each frame on a line of its own")
    }
}

pub(super) struct Lines {
    reader: Box<dyn BufRead>,
    after_return: bool,
}

impl Lines {
    pub(super) fn new(mut source: Box<dyn Read>) -> io::Result<Self> {
        let mut head = Vec::new();
        source.by_ref().take(2).read_to_end(&mut head)?;
        // UTF-16 without its mark shows by the zero half of the first character.
        let mark: &[u8] = match head[..] {
            [1..=0x7F, 0] => b"\xFF\xFE",
            [0, 1..=0x7F] => b"\xFE\xFF",
            _ => b"",
        };
        let source = Cursor::new([mark, &head].concat()).chain(source);
        let text =
            DecodeReaderBytesBuilder::new().strip_bom(true).utf8_passthru(true).build(source);
        Ok(Self { reader: Box::new(BufReader::new(text)), after_return: false })
    }

    /// The next line, which ends in LF, CR or both.
    pub(super) fn next(&mut self) -> io::Result<Option<Result<String, TooLong>>> {
        let (mut line, mut len) = (Vec::new(), 0);
        loop {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() && len == 0 {
                return Ok(None);
            }
            if std::mem::take(&mut self.after_return) && buffer.starts_with(b"\n") {
                self.reader.consume(1);
                continue;
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let text = &buffer[..end.unwrap_or(buffer.len())];
            len += text.len();
            if len <= LONGEST {
                line.extend(text);
            }
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let (taken, is_whole) =
                (text.len() + usize::from(end.is_some()), end.is_some() || buffer.is_empty());
            self.reader.consume(taken);
            if is_whole {
                return Ok(Some(if len <= LONGEST {
                    Ok(String::from_utf8_lossy(&line).into())
                } else {
                    Err(TooLong)
                }));
            }
        }
    }
}
