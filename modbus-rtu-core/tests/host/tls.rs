//! Modbus/TCP Security between our masters, servers and gateway, with certificates made here.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, mpsc};
use std::thread;

use modbus_rtu_core::host::{
    self, Credentials, Endpoint, HangUp, HostBus, Listen, Server, SharedBus, TokioBus,
};
use modbus_rtu_core::master::{Effect, Fault};
use modbus_rtu_core::wire::Request;
use modbus_rtu_core::{AsyncBus, Bus, Call, Duration, Error, ExceptionCode};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, CustomExtension, DnType,
    ExtendedKeyUsagePurpose, IsCa, KeyPair, date_time_ymd,
};
use rustls::server::WebPkiClientVerifier;
use rustls::{
    ClientConfig, ClientConnection, RootCertStore, ServerConfig, ServerConnection, StreamOwned,
};

use crate::device::Serving;
use crate::support::*;

const ROLE: &[u64] = &[1, 3, 6, 1, 4, 1, 50316, 802, 1];
const UTF8_STRING: u8 = 0x0C;

struct Authority(CertifiedIssuer<'static, KeyPair>);

/// A change to a certificate that would otherwise be good for 127.0.0.1.
type Change<'a> = &'a dyn Fn(&mut CertificateParams);

impl Authority {
    fn new(name: &str) -> Self {
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, name);
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    fn sign(&self, change: Change<'_>) -> (rcgen::Certificate, KeyPair) {
        let mut params = CertificateParams::new(["127.0.0.1".into()]).unwrap();
        params.distinguished_name.push(DnType::CommonName, "scada");
        change(&mut params);
        let key = KeyPair::generate().unwrap();
        (params.signed_by(&key, &self.0).unwrap(), key)
    }

    /// Credentials from this authority, for one who trusts `trusted`.
    fn issue(&self, trusted: &Self, change: Change<'_>) -> Credentials {
        let (certificate, key) = self.sign(change);
        let [certificate, key, trusted] = [certificate.pem(), key.serialize_pem(), trusted.0.pem()];
        Credentials::from_pem(certificate.as_bytes(), key.as_bytes(), trusted.as_bytes()).unwrap()
    }

    fn plain(&self) -> Credentials {
        self.issue(self, &|_| {})
    }

    fn with_role(&self, role: &str) -> Credentials {
        self.issue(self, &|params| add_role(params, UTF8_STRING, role))
    }

    fn listen(&self) -> Listen {
        Listen::tls("127.0.0.1:0", &self.plain())
    }

    /// A client of rustls's own, which shows a certificate only if it is to be `certified`.
    fn bare_client(
        &self,
        address: SocketAddr,
        certified: bool,
        version: &'static rustls::SupportedProtocolVersion,
    ) -> StreamOwned<ClientConnection, TcpStream> {
        #[allow(deprecated, reason = "it picks ring, which has no post-quantum key exchange")]
        let builder = ClientConfig::builder_with_protocol_versions(&[version])
            .with_root_certificates(self.roots());
        let (certificate, key) = self.sign(&|_| {});
        let config = match certified {
            true => builder.with_client_auth_cert(vec![certificate.into()], key.into()).unwrap(),
            false => builder.with_no_client_auth(),
        };
        let tls = ClientConnection::new(Arc::new(config), address.ip().into()).unwrap();
        StreamOwned::new(tls, Connection::to(Form::Tcp, address).stream)
    }

    /// A server of rustls's own, for the next client. It turns one away that is not of `trusted`.
    fn bare_server(
        &self,
        trusted: &Self,
        listener: &TcpListener,
    ) -> StreamOwned<ServerConnection, TcpStream> {
        #[allow(deprecated, reason = "as for the client")]
        let verifier = WebPkiClientVerifier::builder(trusted.roots().into()).build().unwrap();
        let (certificate, key) = self.sign(&|_| {});
        #[allow(deprecated, reason = "as for the client")]
        let config = ServerConfig::builder_with_protocol_versions(&[&rustls::version::TLS13])
            .with_client_cert_verifier(verifier)
            .with_single_cert(vec![certificate.into()], key.into())
            .unwrap();
        let tls = ServerConnection::new(Arc::new(config)).unwrap();
        StreamOwned::new(tls, listener.accept().unwrap().0)
    }

    fn roots(&self) -> RootCertStore {
        let mut roots = RootCertStore::empty();
        roots.add(self.0.der().clone()).unwrap();
        roots
    }
}

fn add_role(params: &mut CertificateParams, tag: u8, role: &str) {
    let value = [&[tag, role.len() as u8], role.as_bytes()].concat();
    params.custom_extensions.push(CustomExtension::from_oid_content(ROLE, value));
}

fn endpoint(address: SocketAddr, credentials: &Credentials) -> Endpoint {
    Endpoint::tls(address.to_string(), credentials).with_connect_timeout(PATIENCE)
}

/// Why a write to `endpoint` was not sent.
#[track_caller]
fn refusal(io: Io, endpoint: Endpoint) -> String {
    match AnyBus::new(io, endpoint).write(PEER) {
        Err(Error::NotSent(Fault::Transport(error))) => error.to_string(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn each_request_reaches_the_handler_with_the_role_of_its_own_client() {
    let authority = Authority::new("site");
    for (serving, io) in IOS.into_iter().flat_map(|serving| IOS.map(|io| (serving, io))) {
        let server = Serving::start(serving, authority.listen());
        let mut buses = [authority.with_role("Schaltwärter"), authority.plain()]
            .map(|credentials| AnyBus::open(io, endpoint(server.address, &credentials)).unwrap());
        for client in [0, 1, 0] {
            assert_eq!(buses[client].read(PEER).unwrap(), VALUES);
            buses[client].write(PEER).unwrap();
        }
        let role = || Some("Schaltwärter".into());
        assert_eq!(server.deeds(), [(3, role()), (3, None), (3, role())]);
    }
}

#[test]
fn only_the_writer_role_changes_anything_on_a_server_or_behind_a_gateway() {
    let authority = Authority::new("site");
    for is_gateway in [false, true] {
        let (told, log) = mpsc::channel();
        let listen = (authority.listen().with_writer_role("operator"))
            .with_write_observer(move |write| told.send(write.to_string()).unwrap());
        let behind = if is_gateway { Form::Tcp.listen() } else { listen.clone() };
        let server = Serving::start(Io::Blocking, behind);
        let gateway = is_gateway.then(|| host::Gateway::bind(listen).unwrap().with_timing(PEER));
        let address = gateway.as_ref().map_or(server.address, host::Gateway::local_addr);
        let line = Endpoint::tcp(server.address.to_string());
        let running =
            gateway.map(|it| (it.stopper(), thread::spawn(|| it.serve(&mut HostBus::new(line)))));

        for (credentials, name) in [
            (authority.plain(), "(no role)"),
            (authority.with_role("Operator"), "(role \"Operator\")"),
            (authority.with_role("operator\n"), "(role \"operator\\n\")"),
        ] {
            let mut bus = AnyBus::new(Io::Blocking, endpoint(address, &credentials));
            assert_eq!(bus.read(PEER).unwrap(), VALUES);
            for peer in [PEER, PEER.with_unit(modbus_rtu_core::UnitId::BROADCAST)] {
                assert_fails!(
                    bus.write_register(peer, 1, 9),
                    Error::Refused(ExceptionCode::ILLEGAL_FUNCTION)
                );
                let line = log.try_recv().unwrap();
                assert!(
                    line.starts_with(&format!("CN=scada {name} at 127.0.0.1:"))
                        && line.ends_with("refused"),
                    "{line}"
                );
            }
        }
        AnyBus::new(Io::Blocking, endpoint(address, &authority.with_role("operator")))
            .write(PEER)
            .unwrap();
        assert!(log.try_recv().unwrap().ends_with("allowed"));
        assert_eq!(server.deeds(), [(3, (!is_gateway).then(|| "operator".into()))]);
        if let Some((stopper, thread)) = running {
            stopper.stop();
            thread.join().unwrap().unwrap();
        }
    }
    let open = Server::bind(Form::Tcp.listen().with_writer_role("operator"));
    assert_eq!(open.unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn both_sides_say_what_is_wrong_with_a_certificate_and_nothing_is_sent() {
    let ours = Authority::new("site");
    let (other, namesake) = (Authority::new("other"), Authority::new("site"));
    let code_signing = || vec![ExtendedKeyUsagePurpose::CodeSigning];
    #[rustfmt::skip]
    let cases: [(&Authority, Change<'_>, HangUp, HangUp, &str); 6] = [
        (&other, &|_| {}, HangUp::UnknownAuthority, HangUp::OursUntrusted, "our certificate is from an unknown authority"),
        (&namesake, &|_| {}, HangUp::UnknownAuthority, HangUp::OursUntrusted, "our certificate is from an unknown authority"),
        (&ours, &|it| it.not_after = date_time_ymd(2020, 2, 3), HangUp::CertificateExpired, HangUp::OursExpired, "our certificate expired at 2020-02-03"),
        (&ours, &|it| it.not_before = date_time_ymd(2999, 2, 3), HangUp::CertificateNotYetValid, HangUp::OursExpired, "our certificate is not valid before 2999-02-03"),
        (&ours, &|it| it.extended_key_usages = code_signing(), HangUp::WrongPurpose, HangUp::OursRefused, "refuses our certificate"),
        (&ours, &|it| it.is_ca = IsCa::Ca(BasicConstraints::Unconstrained), HangUp::CertificateOfAuthority, HangUp::OursRefused, "refuses our certificate"),
    ];
    for (issuer, change, seen, told, said) in cases {
        let wrong = issuer.issue(&ours, change);
        for io in IOS {
            let server = Serving::start(io, ours.listen());
            let message = refusal(io, endpoint(server.address, &wrong));
            assert!(message.contains(said), "{message}");
            assert_eq!((server.next_hang_up(), server.deeds()), (seen, vec![]));

            let server = Serving::start(io, Listen::tls("127.0.0.1:0", &wrong));
            let message = refusal(io, endpoint(server.address, &ours.plain()));
            assert!(message.ends_with(&seen.to_string()), "{message}");
            assert_eq!((server.next_hang_up(), server.deeds()), (told, vec![]));
        }
    }
}

#[test]
fn a_server_with_another_name_is_not_talked_to() {
    let authority = Authority::new("site");
    let name = || vec![rcgen::SanType::DnsName("gateway.example".try_into().unwrap())];
    let elsewhere = authority.issue(&authority, &|params| params.subject_alt_names = name());
    let server = Serving::start(Io::Blocking, Listen::tls("127.0.0.1:0", &elsewhere));
    let message = refusal(Io::Blocking, endpoint(server.address, &authority.plain()));
    assert!(message.contains("another name") && message.contains("gateway.example"), "{message}");
}

#[test]
fn a_client_without_tls_a_certificate_or_one_clear_role_is_not_served() {
    let authority = Authority::new("site");
    let server = Serving::start(Io::Blocking, authority.listen());
    Connection::to(Form::Tcp, server.address).ask(WRITE);
    assert_eq!(server.next_hang_up(), HangUp::NotTls);

    for version in rustls::ALL_VERSIONS {
        let mut client = authority.bare_client(server.address, false, version);
        let asked = client.write_all(&tcp_frame(1, 17, WRITE));
        assert!(asked.and_then(|()| client.read(&mut [0])).is_err());
        assert_eq!(server.next_hang_up(), HangUp::NoCertificate);
    }
    let printable: Change<'_> = &|params| add_role(params, 0x13, "operator");
    let both: Change<'_> =
        &|params| ["viewer", "operator"].iter().for_each(|it| add_role(params, UTF8_STRING, it));
    for change in [printable, both] {
        let credentials = authority.issue(&authority, change);
        assert!(
            AnyBus::new(Io::Blocking, endpoint(server.address, &credentials)).write(PEER).is_err()
        );
        assert_eq!(server.next_hang_up(), HangUp::MalformedRole);
    }
    assert_eq!(server.deeds(), []);
}

#[test]
fn requests_that_share_a_record_are_all_answered_in_either_version() {
    let authority = Authority::new("site");
    for (io, version) in IOS.into_iter().zip(rustls::ALL_VERSIONS) {
        let server = Serving::start(io, authority.listen());
        let mut client = authority.bare_client(server.address, true, version);
        let frames = |pdu| (0..3000).flat_map(|id| tcp_frame(id, 17, pdu)).collect::<Vec<_>>();
        client.write_all(&frames(READ)).unwrap();
        let mut replies = frames(READ_REPLY);
        client.read_exact(&mut replies).unwrap();
        assert!(replies == frames(READ_REPLY));
    }
}

#[test]
fn stalled_handshakes_neither_delay_nor_displace_a_client_and_are_closed() {
    let authority = Authority::new("site");
    for io in IOS {
        let listen =
            authority.listen().with_max_connections(3).with_request_timeout(PATIENCE + PATIENCE);
        let server = Serving::start(io, listen);
        let stall = |address| {
            let mut client = Connection::to(Form::Tcp, address);
            // The start of a record that announces a hello of 512 bytes.
            client.send(&[0x16, 3, 1, 2, 0, 1]);
            client
        };
        let mut first = stall(server.address);
        let mut bus = AnyBus::new(io, endpoint(server.address, &authority.plain()));
        assert_eq!(bus.read(PEER).unwrap(), VALUES);
        let (mut second, _third, _fourth) =
            (stall(server.address), stall(server.address), stall(server.address));
        first.expect_end();
        second.expect_end();
        assert_eq!(bus.read(PEER).unwrap(), VALUES);

        let hasty =
            Serving::start(io, authority.listen().with_request_timeout(Duration::from_millis(50)));
        stall(hasty.address).expect_end();
        assert_eq!(hasty.next_hang_up(), HangUp::StalledHandshake);
    }
}

#[test]
fn a_master_gives_up_on_a_server_that_does_not_shake_hands() {
    let (silent, credentials) = (Gateway::up(Form::Tcp), Authority::new("site").plain());
    for io in IOS {
        let endpoint = Endpoint::tls(silent.endpoint().to_string(), &credentials);
        let message = refusal(io, endpoint.with_connect_timeout(Duration::from_millis(200)));
        assert!(message.contains("did not finish the TLS handshake"), "{message}");
    }
}

#[test]
fn a_write_that_has_left_stays_unknown_if_its_repetition_is_turned_away() {
    let (ours, other) = (Authority::new("site"), Authority::new("other"));
    for io in IOS {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        socket2::SockRef::from(&listener).set_read_timeout(Some(PATIENCE.into())).unwrap();
        let endpoint = endpoint(listener.local_addr().unwrap(), &ours.plain());
        thread::scope(|scope| {
            scope.spawn(|| {
                let (mut first, mut request) = (ours.bare_server(&ours, &listener), [0; 12]);
                first.read_exact(&mut request).unwrap();
                assert_eq!(&request[7..], WRITE);
                // After half a reply, the master needs a new connection.
                first.write_all(&request[..9]).unwrap();
                ours.bare_server(&other, &listener).read(&mut request).unwrap_err();
            });
            let write = Request::WriteSingleRegister { address: 1, value: 3 };
            let call = Call::new(CUT_OFF, write).with_effect(Effect::Idempotent);
            assert_fails!(
                AnyBus::new(io, endpoint).transact(&call),
                Error::OutcomeUnknown(Fault::Transport(_))
            );
        });
    }
}

#[test]
fn a_shared_bus_connects_again_from_a_spawned_task() {
    let authority = Authority::new("site");
    let server = Serving::start(Io::Tokio, authority.listen().with_max_connections(1));
    let endpoint = endpoint(server.address, &authority.plain());
    let (bus, runtime) = (SharedBus::new(TokioBus::new(endpoint.clone())), runtime());
    for _ in 0..2 {
        let bus = bus.clone();
        let task = runtime
            .spawn(async move { bus.lease(PEER.unit()).await.write_register(PEER, 1, 3).await });
        runtime.block_on(task).unwrap().unwrap();
        assert_eq!(AnyBus::new(Io::Blocking, endpoint.clone()).read(PEER).unwrap(), VALUES);
    }
    assert_eq!(server.deeds().len(), 2);
}

#[test]
fn pem_is_read_as_people_save_it_or_the_message_names_the_cause() {
    let authority = Authority::new("site");
    let ((certificate, key), (_, other_key)) = (authority.sign(&|_| {}), authority.sign(&|_| {}));
    let (pem, key) = (certificate.pem(), key.serialize_pem());
    let load = |certificate: &[u8], key: &str| {
        Credentials::from_pem(certificate, key.as_bytes(), authority.0.pem().as_bytes())
    };

    let bundle = format!("Bag Attributes\n{key}subject=CN = scada\n{pem}");
    let shown = format!("{:?}", load(bundle.as_bytes(), &bundle).unwrap());
    assert!(shown.len() < 80, "{shown}");
    load(format!("\u{FEFF}{}", pem.trim().replace('\n', "\r\n")).as_bytes(), &key).unwrap();

    let utf16: Vec<_> =
        format!("\u{FEFF}{pem}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (certificate, key, cause) in [
        (pem.as_bytes(), &other_key.serialize_pem(), "the key does not belong to the certificate"),
        (pem.as_bytes(), &key.replace("PRIVATE", "ENCRYPTED PRIVATE"), "the key is encrypted"),
        (pem.as_bytes(), &pem, "the key holds no whole PEM block"),
        (&pem.as_bytes()[..200], &key, "the certificate holds no whole PEM block"),
        (certificate.der(), &key, "the certificate is binary"),
        (&utf16, &key, "the certificate is saved as UTF-16"),
    ] {
        let message = load(certificate, key).unwrap_err().to_string();
        assert!(message.starts_with(cause), "{message}");
    }
}
