//! Why a server ends a connection.

/// Why a server closed a connection that its client had not closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HangUp {
    /// A header had another protocol than 0 or an impossible length, or a datagram was not one frame.
    #[error("it does not speak Modbus TCP")]
    NotModbusTcp,
    /// The client sent only part of a request, or stopped taking its replies.
    #[error("it stalled in the middle of a frame")]
    Stalled,
    /// A new client needed the room, and this one had been idle the longest.
    #[error("it was idle the longest, and a new client needed the room")]
    Displaced,
    /// It was new, and every other client was waiting for a reply.
    #[error("all connections are in use")]
    NoRoom,
    /// What came to a TLS server is not TLS.
    #[error("it does not speak TLS")]
    NotTls,
    /// The TLS handshake took longer than the request timeout.
    #[error("it did not finish the TLS handshake")]
    StalledHandshake,
    /// The two sides share no version, cipher or kind of signature.
    #[error("it has no TLS version or cipher in common with us")]
    NoCommonTls,
    /// A TLS record was damaged or out of place.
    #[error("the TLS connection has failed")]
    BrokenTls,
    /// The client has no certificate.
    #[error("it showed no certificate")]
    NoCertificate,
    /// The client's certificate, or one in its chain, has expired.
    #[error("its certificate has expired")]
    CertificateExpired,
    /// The client's certificate, or one in its chain, is not valid yet.
    #[error("its certificate is not valid yet; check the clocks")]
    CertificateNotYetValid,
    /// None of our authorities has signed the client's certificate.
    #[error("its certificate is from an unknown authority")]
    UnknownAuthority,
    /// The extended key usage of the certificate leaves out the side that it is used for.
    #[error(
        "its certificate is for another purpose; a client's needs clientAuth, and a server's serverAuth"
    )]
    WrongPurpose,
    /// The client showed an authority's certificate as its own.
    #[error(
        "its certificate is self-signed or an authority's own (CA:TRUE), and not one issued by an authority"
    )]
    CertificateOfAuthority,
    /// The client's certificate cannot be read or checked.
    #[error(
        "its certificate is malformed, is not X.509 version 3, or has an unknown algorithm or critical extension"
    )]
    MalformedCertificate,
    /// The client's certificate has several roles, or one that is no UTF8String.
    #[error("the role in its certificate is not one UTF8String")]
    MalformedRole,
    /// The client says that the dates of our certificate are wrong.
    #[error("it says that our certificate has expired or is not valid yet")]
    OursExpired,
    /// The client does not know the authority that signed our certificate.
    #[error("it says that our certificate is from an unknown authority")]
    OursUntrusted,
    /// The client refuses our certificate for another reason.
    #[error("it refuses our certificate, whose name or purpose may be wrong")]
    OursRefused,
}
