//! Who a client's certificate says that it is.

use std::string::{String, ToString};
use std::sync::Arc;

use x509_cert::Certificate;
use x509_cert::der::Decode;
use x509_cert::der::asn1::{ObjectIdentifier, Utf8StringRef};

use crate::host::HangUp;

/// The extension in which Modbus/TCP Security puts a client's one role, as a UTF8String.
const ROLE: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.4.1.50316.802.1");

/// The subject and the role in a `certificate` that has been verified.
pub(in crate::host) fn identify(certificate: &[u8]) -> Result<(String, Option<Arc<str>>), HangUp> {
    let certificate =
        Certificate::from_der(certificate).map_err(|_| HangUp::MalformedCertificate)?;
    let fields = certificate.tbs_certificate();
    let mut roles = (fields.extensions().into_iter().flatten())
        .filter(|extension| extension.extn_id == ROLE)
        .map(|extension| Utf8StringRef::from_der(extension.extn_value.as_bytes()));
    let role = match (roles.next(), roles.next()) {
        (None, _) => None,
        (Some(Ok(role)), None) => Some(role.as_str().into()),
        _ => return Err(HangUp::MalformedRole),
    };
    Ok((fields.subject().to_string(), role))
}
