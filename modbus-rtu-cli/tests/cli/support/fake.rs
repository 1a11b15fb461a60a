//! A Modbus TCP server whose every reply a test decides, and which records what it is asked.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use super::{Emulator, Mbrtu, mbrtu};

/// A request as a unit's address and a PDU.
pub(crate) type Request = (u8, Vec<u8>);

/// Passes a request on, and gives the reply.
type Pass<'a> = &'a mut dyn FnMut() -> Option<Vec<u8>>;

pub(crate) struct Fake {
    pub(crate) address: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

/// Whether `pdu` has a function that writes.
pub(crate) fn is_write(pdu: &[u8]) -> bool {
    matches!(pdu[0], 5 | 6 | 15 | 16 | 21 | 22 | 23)
}

/// The reply that refuses `pdu` with exception `code`.
pub(crate) fn exception(pdu: &[u8], code: u8) -> Option<Vec<u8>> {
    Some(vec![pdu[0] | 0x80, code])
}

/// The reply to a read of registers, each of which `word` gives by its address.
pub(crate) fn registers(pdu: &[u8], word: impl Fn(u16) -> u16) -> Option<Vec<u8>> {
    let (start, count) = (u16::from_be_bytes([pdu[1], pdu[2]]), pdu[4]);
    let words = (start..start + u16::from(count)).flat_map(|address| word(address).to_be_bytes());
    Some([pdu[0], 2 * count].into_iter().chain(words).collect())
}

impl Fake {
    /// Answers each unit and PDU with the PDU that `answer` gives, or not at all.
    pub(crate) fn start(
        mut answer: impl FnMut(u8, &[u8]) -> Option<Vec<u8>> + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let requests = Arc::<Mutex<Vec<Request>>>::default();
        let record = requests.clone();
        thread::spawn(move || {
            for mut socket in listener.incoming().map_while(Result::ok) {
                while let Some((id, (unit, pdu))) = receive(&mut socket) {
                    record.lock().unwrap().push((unit, pdu.clone()));
                    answer(unit, &pdu).inspect(|reply| send(&mut socket, id, unit, reply));
                }
            }
        });
        Self { address, requests }
    }

    /// Stands in front of `emulator`. `meddle` gets each request, and a way to pass it on.
    pub(crate) fn before(
        emulator: &Emulator,
        meddle: impl FnMut(&[u8], Pass<'_>) -> Option<Vec<u8>> + Send + 'static,
    ) -> Self {
        Self::before_address(&emulator.address, meddle)
    }

    /// The same, in front of any server.
    pub(crate) fn before_address(
        address: &str,
        mut meddle: impl FnMut(&[u8], Pass<'_>) -> Option<Vec<u8>> + Send + 'static,
    ) -> Self {
        let mut upstream = TcpStream::connect(address).unwrap();
        Self::start(move |unit, pdu| {
            meddle(pdu, &mut || {
                send(&mut upstream, [0, 1], unit, pdu);
                if unit == 0 { None } else { receive(&mut upstream).map(|(_, (_, reply))| reply) }
            })
        })
    }

    /// Stands in front of `emulator` as a gateway. `route` says which unit gets the requests for
    /// each, if any does.
    pub(crate) fn routing(
        emulator: &Emulator,
        route: impl Fn(u8) -> Option<u8> + Send + 'static,
    ) -> Self {
        let mut upstream = TcpStream::connect(&emulator.address).unwrap();
        Self::start(move |unit, pdu| {
            let Some(unit) = route(unit) else { return exception(pdu, 0x0B) };
            send(&mut upstream, [0, 1], unit, pdu);
            receive(&mut upstream).map(|(_, (_, reply))| reply)
        })
    }

    /// Only records what passes to `emulator`.
    pub(crate) fn tap(emulator: &Emulator) -> Self {
        Self::before(emulator, |_, pass| pass())
    }

    /// A call of the tool as this server's master, with the tool's own timing.
    pub(crate) fn with_defaults(&self, line: &str) -> Mbrtu {
        mbrtu(line).arg("--tcp").arg(&self.address)
    }

    /// The same, with a timeout that a busy machine does not reach.
    pub(crate) fn mbrtu(&self, line: &str) -> Mbrtu {
        self.with_defaults(line).arg("--timeout=20000")
    }

    /// All requests since this or [`writes`](Self::writes) was last called.
    pub(crate) fn requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }

    /// Those of the [`requests`](Self::requests) that write.
    pub(crate) fn writes(&self) -> Vec<Request> {
        self.requests().into_iter().filter(|(_, pdu)| is_write(pdu)).collect()
    }
}

fn receive(socket: &mut TcpStream) -> Option<([u8; 2], Request)> {
    let mut header = [0; 7];
    socket.read_exact(&mut header).ok()?;
    let mut pdu = vec![0; usize::from(header[5]) - 1];
    socket.read_exact(&mut pdu).ok()?;
    Some(([header[0], header[1]], (header[6], pdu)))
}

fn send(socket: &mut TcpStream, id: [u8; 2], unit: u8, pdu: &[u8]) {
    // A master that has gone needs no reply.
    let _ = socket.write_all(&[&id[..], &[0, 0, 0, pdu.len() as u8 + 1, unit], pdu].concat());
}
