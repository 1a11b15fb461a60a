//! Frames and units that are written out by hand, with none of the library's code.

pub(crate) mod pcap;

use std::io::{Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

pub(crate) fn bytes(hex: &str) -> Vec<u8> {
    hex.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// The unit and PDU in `body`, with the CRC of the serial line guide's §6.2.2 behind them.
pub(crate) fn sealed(body: &str) -> String {
    let shift = |crc: u16, _| (crc >> 1) ^ if crc & 1 == 1 { 0xA001 } else { 0 };
    let add = |crc: u16, &byte: &u8| (0..8).fold(crc ^ u16::from(byte), shift);
    let body = bytes(body);
    hex(&[&body[..], &body.iter().fold(0xFFFF, add).to_le_bytes()].concat())
}

/// A transparent gateway on a loopback port, with scripted units behind it.
pub(crate) struct Gateway {
    /// The options that lead to it.
    pub(crate) options: String,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Gateway {
    /// `answer` gets each request's unit and PDU, and gives the reply's, or nothing.
    pub(crate) fn start(answer: impl Fn(&str) -> Option<String> + Send + 'static) -> Self {
        Self::slow(Duration::ZERO, answer)
    }

    /// Each reply comes after `delay`.
    pub(crate) fn slow(
        delay: Duration,
        answer: impl Fn(&str) -> Option<String> + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let options = format!("--rtu-over-tcp {}", listener.local_addr().unwrap());
        let requests = Arc::<Mutex<Vec<_>>>::default();
        let heard = requests.clone();
        thread::spawn(move || {
            for socket in listener.incoming().map_while(Result::ok) {
                let mut frame = Vec::new();
                for byte in std::io::BufReader::new(&socket).bytes().map_while(Result::ok) {
                    frame.push(byte);
                    let body = hex(&frame[..frame.len().saturating_sub(2)]);
                    if frame.len() < 4 || sealed(&body) != hex(&frame) {
                        continue;
                    }
                    frame.clear();
                    heard.lock().unwrap().push(body.clone());
                    let Some(reply) = answer(&body) else { continue };
                    let mut socket = socket.try_clone().unwrap();
                    thread::spawn(move || {
                        thread::sleep(delay);
                        socket.write_all(&bytes(&sealed(&reply)))
                    });
                }
            }
        });
        Self { options, requests }
    }

    /// The unit and PDU of each request so far.
    pub(crate) fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }
}
