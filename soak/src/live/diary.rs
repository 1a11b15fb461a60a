//! What has happened in a round, to be printed if it fails.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use modbus_rtu_core::Instant;

/// How many entries are printed.
const LAST: usize = 200;

enum Entry {
    /// Whose request it is, the request, and the reply if one came.
    Exchange(&'static str, Vec<u8>, Option<Vec<u8>>),
    Note(String),
}

/// Clones are handles to the same one.
#[derive(Clone, Default)]
pub(crate) struct Diary(Rc<RefCell<Vec<(Instant, Entry)>>>);

impl Diary {
    pub(super) fn exchange(
        &self,
        now: Instant,
        who: &'static str,
        pdu: &[u8],
        reply: Option<&[u8]>,
    ) {
        self.0.borrow_mut().push((now, Entry::Exchange(who, pdu.into(), reply.map(Vec::from))));
    }

    pub(super) fn note(&self, now: Instant, text: impl Into<String>) {
        self.0.borrow_mut().push((now, Entry::Note(text.into())));
    }
}

impl fmt::Display for Diary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hex = |bytes: &[u8]| -> String {
            bytes.iter().take(20).map(|byte| format!(" {byte:02X}")).collect()
        };
        let entries = self.0.borrow();
        for (time, entry) in &entries[entries.len().saturating_sub(LAST)..] {
            match entry {
                Entry::Exchange(who, request, reply) => {
                    let reply = reply.as_deref().map_or(" nothing".into(), hex);
                    writeln!(f, "{time} {who}{} ->{reply}", hex(request))?;
                }
                Entry::Note(text) => writeln!(f, "{time} * {text}")?,
            }
        }
        Ok(())
    }
}
