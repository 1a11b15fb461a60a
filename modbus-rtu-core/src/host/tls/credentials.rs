//! A certificate, its key, and the authorities that the other side must come from.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::string::{String, ToString};
use std::sync::Arc;
use std::vec::Vec;
use std::{fmt, format};

use rustls::client::Resumption;
use rustls::crypto::ring;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use rustls::server::{NoServerSessionStorage, WebPkiClientVerifier};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use x509_cert::Certificate;
use x509_cert::der::Decode;
use x509_cert::time::Validity;

/// The most bytes of one file. A system's whole list of authorities is a quarter of this.
const LARGEST: usize = 1 << 20;

/// What a master or a server needs for Modbus/TCP Security: its own certificate and key, and the
/// authorities whose certificates it accepts. The other side is always checked.
///
/// ```no_run
/// use modbus_rtu_core::host::{Credentials, Endpoint, HostBus};
///
/// let credentials = Credentials::from_files("scada.pem", "scada.key", "ca.pem")?;
/// let bus = HostBus::open(Endpoint::tls("192.0.2.10:802", &credentials))?;
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone)]
pub struct Credentials {
    pub(super) client: Arc<ClientConfig>,
    pub(in crate::host) server: Arc<ServerConfig>,
    validity: Validity,
}

// They never change once they are made. Without these, an `Endpoint` would lose both traits.
impl UnwindSafe for Credentials {}
impl RefUnwindSafe for Credentials {}

impl Credentials {
    /// Takes three PEM texts. Intermediate certificates follow our own in `certificate`, and
    /// `authorities` holds one certificate or several.
    ///
    /// # Errors
    /// One of them cannot be used, or the key is not the certificate's. The message says which.
    pub fn from_pem(certificate: &[u8], key: &[u8], authorities: &[u8]) -> io::Result<Self> {
        Self::new(
            Pem::new("the certificate".into(), certificate),
            Pem::new("the key".into(), key),
            Pem::new("the authority".into(), authorities),
        )
    }

    /// As [`Self::from_pem`], from files of at most 1 MiB. They are read once, now.
    ///
    /// # Errors
    /// As [`Self::from_pem`], or a file cannot be read. The message names the file.
    pub fn from_files(
        certificate: impl AsRef<Path>,
        key: impl AsRef<Path>,
        authorities: impl AsRef<Path>,
    ) -> io::Result<Self> {
        Self::new(
            Pem::read("the certificate", certificate.as_ref())?,
            Pem::read("the key", key.as_ref())?,
            Pem::read("the authority", authorities.as_ref())?,
        )
    }

    fn new(certificate: Pem, key: Pem, authorities: Pem) -> io::Result<Self> {
        #[allow(deprecated, reason = "ring has no post-quantum key exchange; see docs/tls.md")]
        let provider = Arc::new(ring::default_provider());
        let mut roots = RootCertStore::empty();
        for authority in authorities.certificates()? {
            roots.add(authority).map_err(|_| authorities.unfit("holds a malformed certificate"))?;
        }
        let (roots, chain) = (Arc::new(roots), certificate.certificates()?);
        let own =
            Certificate::from_der(&chain[0]).map_err(|_| certificate.unfit("is malformed"))?;
        let own_key =
            CertifiedKey::from_der(chain, key.key()?, &provider).map_err(|error| match error {
                rustls::Error::InconsistentKeys(_) => {
                    key.unfit(&format!("does not belong to {}", certificate.name))
                }
                rustls::Error::InvalidCertificate(_) => certificate
                    .unfit("is not X.509 version 3, or has an unknown critical extension"),
                _ => key
                    .unfit("is not RSA of 2048 to 4096 bits, ECDSA on P-256 or P-384, or Ed25519"),
            })?;
        let own_key = Arc::new(SingleCertAndKey::from(own_key));

        let mut client = ClientConfig::builder_with_provider(Arc::clone(&provider))
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?
            .with_root_certificates(Arc::clone(&roots))
            .with_client_cert_resolver(own_key.clone());
        let verifier = WebPkiClientVerifier::builder_with_provider(roots, Arc::clone(&provider));
        let mut server = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?
            .with_client_cert_verifier(verifier.build().map_err(io::Error::other)?)
            .with_cert_resolver(own_key);
        // A resumed session would let in a certificate that has expired meanwhile.
        client.resumption = Resumption::disabled();
        server.session_storage = Arc::new(NoServerSessionStorage {});
        server.send_tls13_tickets = 0;
        let validity = *own.tbs_certificate().validity();
        Ok(Self { client: client.into(), server: server.into(), validity })
    }

    /// What is wrong with the dates of our own certificate, if anything is.
    pub(super) fn untimely(&self) -> Option<String> {
        let (now, Validity { not_before, not_after, .. }) =
            (UnixTime::now().as_secs(), self.validity);
        if now > not_after.to_unix_duration().as_secs() {
            return Some(format!("our certificate expired at {not_after}"));
        }
        let is_early = now < not_before.to_unix_duration().as_secs();
        is_early.then(|| format!("our certificate is not valid before {not_before}"))
    }
}

/// Shows no key.
impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let expires = self.validity.not_after.to_string();
        f.debug_struct("Credentials").field("expires", &expires).finish_non_exhaustive()
    }
}

/// A PEM text, and what messages call it. They never quote it, since it may hold a key.
struct Pem {
    name: String,
    text: Vec<u8>,
}

impl Pem {
    fn new(name: String, text: &[u8]) -> Self {
        Self { name, text: text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(text).into() }
    }

    fn read(what: &str, path: &Path) -> io::Result<Self> {
        let (name, mut text) = (format!("{what} {}", path.display()), Vec::new());
        File::open(path)
            .and_then(|file| file.take(LARGEST as u64 + 1).read_to_end(&mut text))
            .map_err(|error| {
                io::Error::new(error.kind(), format!("cannot read {name}: {error}"))
            })?;
        let pem = Self::new(name, &text);
        if text.len() > LARGEST { Err(pem.unfit("is larger than 1 MiB")) } else { Ok(pem) }
    }

    /// Its certificates, of which there is at least one.
    fn certificates(&self) -> io::Result<Vec<CertificateDer<'static>>> {
        match CertificateDer::pem_slice_iter(&self.text).collect::<Result<Vec<_>, _>>() {
            Ok(certificates) if !certificates.is_empty() => Ok(certificates),
            _ => Err(self.lacks("CERTIFICATE")),
        }
    }

    fn key(&self) -> io::Result<PrivateKeyDer<'static>> {
        if String::from_utf8_lossy(&self.text).contains("ENCRYPTED") {
            return Err(self.unfit("is encrypted; `openssl pkey` writes it without a passphrase"));
        }
        PrivateKeyDer::from_pem_slice(&self.text).map_err(|_| self.lacks("PRIVATE KEY"))
    }

    fn lacks(&self, label: &str) -> io::Error {
        self.unfit(&match self.text[..] {
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => "is saved as UTF-16; PEM is plain ASCII".into(),
            [0x30, 0x80..=0x84, ..] => "is binary (DER or PKCS #12); convert it to PEM".into(),
            _ => format!("holds no whole PEM block that starts with BEGIN {label}"),
        })
    }

    fn unfit(&self, why: &str) -> io::Error {
        io::Error::new(ErrorKind::InvalidData, format!("{} {why}", self.name))
    }
}
