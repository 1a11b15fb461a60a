//! Where the broker is, and how to log in there.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fmt, io};

use rumqttc::{MqttOptions, Transport};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};

/// An MQTT broker. It parses from `mqtt://USER@HOST:PORT`, or with TLS from `mqtts://USER@HOST:PORT`,
/// where user and port may be left out. It displays as `HOST:PORT`.
#[derive(Clone)]
#[must_use]
pub struct Broker {
    host: String,
    port: u16,
    has_tls: bool,
    user: Option<String>,
    password: Option<String>,
    authorities: Option<PathBuf>,
}

impl Broker {
    /// Logs in with `password`, as the user in the URL.
    pub fn with_password(mut self, password: impl Into<String>) -> Self {
        self.password = Some(password.into());
        self
    }

    /// Trusts the authorities in the PEM file at `path`, in place of the system's.
    pub fn with_ca(mut self, path: impl Into<PathBuf>) -> Self {
        self.authorities = Some(path.into());
        self
    }

    pub(super) fn options(&self, client: String) -> io::Result<MqttOptions> {
        let mut options = MqttOptions::new(client, &self.host, self.port);
        match (&self.user, &self.password) {
            (Some(user), password) => {
                _ = options.set_credentials(user, password.as_deref().unwrap_or_default());
            }
            (None, Some(_)) => {
                return Err(wrong("a password needs a user, as in mqtt://USER@HOST"));
            }
            (None, None) => {}
        }
        match (self.has_tls, self.authorities.as_deref()) {
            (true, file) => {
                _ = options.set_transport(Transport::tls_with_config(tls(file)?.into()))
            }
            (false, Some(_)) => return Err(wrong("an authority is of use only with mqtts://")),
            (false, None) => {}
        }
        Ok(options)
    }
}

fn tls(authorities: Option<&Path>) -> io::Result<ClientConfig> {
    let certificates = match authorities {
        Some(path) => CertificateDer::pem_file_iter(path)
            .and_then(Iterator::collect)
            .map_err(|error| wrong(format!("{}: {error}", path.display())))?,
        None => rustls_native_certs::load_native_certs().certs,
    };
    let mut roots = RootCertStore::empty();
    if let (0, _) = roots.add_parsable_certificates(certificates) {
        let place = authorities.map_or("the system".into(), Path::to_string_lossy);
        return Err(wrong(format!("{place} has no certificate of an authority in PEM")));
    }
    #[allow(deprecated, reason = "the other provider needs CMake, and more time to build")]
    let provider = rustls::crypto::ring::default_provider().into();
    let config =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    Ok(config.map_err(io::Error::other)?.with_root_certificates(roots).with_no_client_auth())
}

fn wrong(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message.into())
}

/// The error never repeats the text, which may hold a password.
impl FromStr for Broker {
    type Err = io::Error;

    fn from_str(url: &str) -> io::Result<Self> {
        let malformed = || wrong("expected mqtt://HOST or mqtts://USER@HOST:PORT");
        let (scheme, rest) = url.trim().split_once("://").ok_or_else(malformed)?;
        let (has_tls, usual_port) = match scheme.to_ascii_lowercase().as_str() {
            "mqtt" | "tcp" => (false, 1883),
            "mqtts" | "ssl" => (true, 8883),
            _ => return Err(malformed()),
        };
        let (user, place) =
            rest.rsplit_once('@').map_or((None, rest), |(user, it)| (Some(user), it));
        if user.is_some_and(|user| user.contains(':')) {
            return Err(wrong("a password does not belong in the URL, where others can see it"));
        }
        let place = place.trim_end_matches('/');
        let (host, port) = match place.rsplit_once(':').filter(|_| !place.ends_with(']')) {
            Some((host, port)) => (host, port.parse().map_err(|_| malformed())?),
            None => (place, usual_port),
        };
        if host.is_empty() || host.contains(['/', '?', ' ']) || user == Some("") {
            return Err(malformed());
        }
        let (host, user) = (host.into(), user.map(String::from));
        Ok(Self { host, port, has_tls, user, password: None, authorities: None })
    }
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

/// Shows no password.
impl fmt::Debug for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Broker({self})")
    }
}
