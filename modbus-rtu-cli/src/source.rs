//! An input's bytes, and its lines of text whatever their encoding and line ends.

use std::io::{self, BufRead, BufReader, Chain, Cursor, ErrorKind, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

/// A longer line is handed out in parts.
const LONGEST: usize = 1 << 20;

/// An input whose first bytes can be looked at before it is read.
pub(crate) struct Source<R>(Chain<Cursor<Vec<u8>>, R>);

impl<R: Read> Source<R> {
    /// Takes what is there at once. Of a pipe, it waits for no more than one short frame.
    pub(crate) fn open(input: R) -> io::Result<Self> {
        let mut source = Self(Cursor::new(Vec::new()).chain(input));
        source.look_ahead(8)?;
        Ok(source)
    }

    /// Waits until the head has `len` bytes, or the input ends.
    pub(crate) fn look_ahead(&mut self, len: usize) -> io::Result<()> {
        let ((head, input), mut buffer) = (self.0.get_mut(), [0; 1 << 14]);
        while head.get_ref().len() < len {
            match read_some(input, &mut buffer)? {
                0 => break,
                more => head.get_mut().extend(&buffer[..more]),
            }
        }
        Ok(())
    }

    pub(crate) fn head(&self) -> &[u8] {
        self.0.get_ref().0.get_ref()
    }
}

impl<R: Read> Read for Source<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

/// One `read`, which a signal does not fail.
pub(crate) fn read_some(input: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match input.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Whether `byte` has no place in a text file. Escape does, for colours.
pub(crate) const fn is_control(byte: u8) -> bool {
    byte.is_ascii_control() && !matches!(byte, b'\t' | b'\n' | b'\r' | 0x1B)
}

pub(crate) fn is_utf16(head: &[u8]) -> bool {
    matches!(head, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) || !missing_mark(head).is_empty()
}

/// UTF-16 without its byte-order mark shows by the zero halves of its first characters.
fn missing_mark(head: &[u8]) -> &'static [u8] {
    match head {
        [b'\t'..=b'~', 0, b'\t'..=b'~', 0, ..] => b"\xFF\xFE",
        [0, b'\t'..=b'~', 0, b'\t'..=b'~', ..] => b"\xFE\xFF",
        _ => b"",
    }
}

pub(crate) struct Line {
    pub(crate) number: u64,
    pub(crate) text: String,
    /// It is one part of a line of more than 1 MiB.
    pub(crate) is_part: bool,
}

pub(crate) struct Lines<R> {
    reader: BufReader<DecodeReaderBytes<Source<R>, Vec<u8>>>,
    after_return: bool,
    number: u64,
    /// Inside a long line: the start of its next part.
    carried: Option<Vec<u8>>,
}

impl<R: Read> Lines<R> {
    pub(crate) fn new(mut input: R) -> io::Result<Self> {
        let mut head = Vec::new();
        input.by_ref().take(4).read_to_end(&mut head)?;
        let input = Source(Cursor::new([missing_mark(&head), &head].concat()).chain(input));
        let text = DecodeReaderBytesBuilder::new().strip_bom(true).utf8_passthru(true).build(input);
        Ok(Self { reader: BufReader::new(text), after_return: false, number: 0, carried: None })
    }

    /// The next line, which ends in LF, CR or both.
    pub(crate) fn next(&mut self) -> io::Result<Option<Line>> {
        let is_continued = self.carried.is_some();
        self.number += u64::from(!is_continued);
        let mut line = self.carried.take().unwrap_or_default();
        loop {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() && line.is_empty() {
                return Ok(None);
            }
            if std::mem::take(&mut self.after_return) && buffer.starts_with(b"\n") {
                self.reader.consume(1);
                continue;
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let len = end.unwrap_or(buffer.len());
            line.extend(&buffer[..len]);
            self.after_return = buffer.get(len) == Some(&b'\r');
            let is_whole = end.is_some() || buffer.is_empty();
            self.reader.consume(len + usize::from(end.is_some()));
            if !is_whole && line.len() > LONGEST {
                self.carried = Some(line.split_off(cut(&line)));
            }
            if is_whole || self.carried.is_some() {
                let is_part = is_continued || !is_whole || line.len() > LONGEST;
                let text = String::from_utf8_lossy(&line).into();
                return Ok(Some(Line { number: self.number, text, is_part }));
            }
        }
    }
}

/// Where to cut a long `line`: before its last word, or between two bytes of a very long word.
fn cut(line: &[u8]) -> usize {
    let word = line.iter().rev().take_while(|byte| byte.is_ascii_alphanumeric()).count();
    line.len() - if word < 1024 { word } else { word % 2 }
}
