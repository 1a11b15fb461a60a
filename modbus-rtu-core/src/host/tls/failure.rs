//! Why TLS has failed, in words that say whose certificate is wrong and how.

use std::string::ToString;

use rustls::{AlertDescription as Alert, CertificateError as Certificate, Error};

use crate::host::HangUp;

/// What `error` says of the other side, be that a client or a server.
pub(in crate::host) fn cause_of(error: &Error) -> HangUp {
    match error {
        Error::InvalidMessage(_) => HangUp::NotTls,
        Error::NoCertificatesPresented => HangUp::NoCertificate,
        Error::InvalidCertificate(error) => match error {
            Certificate::Expired | Certificate::ExpiredContext { .. } => HangUp::CertificateExpired,
            Certificate::NotValidYet | Certificate::NotValidYetContext { .. } => {
                HangUp::CertificateNotYetValid
            }
            // The signature is bad if another authority has the same name as ours.
            Certificate::UnknownIssuer | Certificate::BadSignature => HangUp::UnknownAuthority,
            Certificate::InvalidPurpose | Certificate::InvalidPurposeContext { .. } => {
                HangUp::WrongPurpose
            }
            // rustls has no variant for this one.
            Certificate::Other(other) if other.to_string() == "CaUsedAsEndEntity" => {
                HangUp::CertificateOfAuthority
            }
            _ => HangUp::MalformedCertificate,
        },
        Error::AlertReceived(Alert::CertificateExpired) => HangUp::OursExpired,
        Error::AlertReceived(Alert::UnknownCA | Alert::DecryptError) => HangUp::OursUntrusted,
        Error::AlertReceived(
            Alert::BadCertificate
            | Alert::UnsupportedCertificate
            | Alert::CertificateRevoked
            | Alert::CertificateUnknown
            | Alert::CertificateRequired,
        ) => HangUp::OursRefused,
        Error::PeerIncompatible(_)
        | Error::AlertReceived(
            Alert::ProtocolVersion | Alert::HandshakeFailure | Alert::InsufficientSecurity,
        ) => HangUp::NoCommonTls,
        _ => HangUp::BrokenTls,
    }
}
