//! Who has sent a request, and whether it may change anything.

use std::fmt;
use std::net::SocketAddr;
use std::string::String;
use std::sync::Arc;

use super::Listen;
use crate::tcp::Adu;
use crate::wire::{FunctionCode, MEI_IDENTIFICATION, Request, UnitId};

/// A request that is not a read, and who has sent it. It holds no data, so it shows no password.
///
/// It displays as one line for a log.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WriteAttempt<'a> {
    /// Where it came from.
    pub client: SocketAddr,
    /// The subject of the client's certificate, such as `CN=scada`. It is `None` without TLS.
    pub subject: Option<&'a str>,
    /// The role in that certificate.
    pub role: Option<&'a str>,
    /// The unit that it names.
    pub unit: UnitId,
    /// Its function.
    pub function: FunctionCode,
    /// Whether it is passed on. If not, it gets exception 01.
    pub is_allowed: bool,
}

impl fmt::Display for WriteAttempt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.subject, self.role) {
            (Some(subject), Some(role)) => write!(f, "{subject} (role {role:?}) at ")?,
            (Some(subject), None) => write!(f, "{subject} (no role) at ")?,
            (None, _) => {}
        }
        let verdict = if self.is_allowed { "allowed" } else { "refused" };
        write!(f, "{} sends unit {} {}: {verdict}", self.client, self.unit, self.function)
    }
}

/// The other end of a connection.
pub(in crate::host) struct Sender {
    pub(super) address: SocketAddr,
    /// This and the role are set once a certificate has been checked.
    pub(super) subject: Option<String>,
    pub(super) role: Option<Arc<str>>,
}

impl Sender {
    /// Says whether it may send `request`, and reports that if it is no read.
    pub(in crate::host) fn may_send(
        &self,
        request: Adu<'_>,
        listen: &Listen,
        is_read_only: bool,
    ) -> bool {
        if only_reads(request.pdu()) {
            return true;
        }
        let (subject, role) = (self.subject.as_deref(), self.role.as_deref());
        let has_role = listen.writer_role.as_deref().is_none_or(|writer| role == Some(writer));
        let is_allowed = has_role && !is_read_only;
        if let Some(observer) = &listen.write_observer {
            let (client, unit, function) = (self.address, request.unit(), request.function());
            observer(&WriteAttempt { client, subject, role, unit, function, is_allowed });
        }
        is_allowed
    }
}

/// Whether `pdu` is one of the standard functions that change nothing, and no more than that.
///
/// A slave that frames by length would take whatever follows a read for another request.
pub(in crate::host) fn only_reads(pdu: &[u8]) -> bool {
    match pdu {
        [7 | 11 | 12 | 17]
        | [24, _, _]
        | [43, MEI_IDENTIFICATION, _, _]
        | [1..=4, _, _, _, _]
        | [8, 0, 0 | 2 | 11..=18, _, _] => true,
        [20, ..] => Request::parse(pdu).is_ok(),
        _ => false,
    }
}
