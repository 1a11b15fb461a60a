//! Serial ports, played by ptys.

use std::io::{ErrorKind, Read, Write};
use std::path::PathBuf;
use std::{fs, thread};

use modbus_rtu_core::Error;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::host::Endpoint;
use modbus_rtu_core::master::Fault;
use serialport::{SerialPort, TTYPort};

use crate::support::*;

/// An adapter that appears under a fixed name, as udev gives one. Dropping it unplugs it.
struct Adapter {
    line: TTYPort,
    name: PathBuf,
    _port: TTYPort,
}

impl Adapter {
    fn plug(name: &str) -> Self {
        let (mut line, port) = TTYPort::pair().unwrap();
        line.set_timeout(PATIENCE.into()).unwrap();
        let name = format!("{name}-{}", std::process::id());
        let name = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        std::os::unix::fs::symlink(port.name().unwrap(), &name).unwrap();
        Self { line, name, _port: port }
    }

    /// With even parity, which a pty lacks.
    fn endpoint(&self) -> Endpoint {
        Endpoint::serial(self.name.to_str().unwrap(), Line::DEFAULT)
    }

    fn expect(&mut self, pdu: &[u8]) {
        let mut request = [0; 8];
        self.line.read_exact(&mut request).unwrap();
        assert_eq!(request[..], rtu_frame(17, pdu));
    }

    fn serve_read(&mut self, bus: &mut AnyBus) {
        thread::scope(|scope| {
            scope.spawn(|| {
                self.expect(READ);
                self.line.write_all(&rtu_frame(17, READ_REPLY)).unwrap();
            });
            assert_eq!(bus.read(PEER).unwrap(), VALUES);
        });
    }
}

impl Drop for Adapter {
    fn drop(&mut self) {
        fs::remove_file(&self.name).unwrap();
    }
}

#[test]
fn an_unplugged_port_fails_the_action_in_flight_and_is_reopened() {
    for io in IOS {
        let mut adapter = Adapter::plug("unplugged");
        let mut bus = AnyBus::open(io, adapter.endpoint()).unwrap();
        adapter.serve_read(&mut bus);
        let unplug = thread::spawn(move || adapter.expect(WRITE));
        assert_fails!(bus.write(CUT_OFF), Error::OutcomeUnknown(Fault::Transport(_)));
        unplug.join().unwrap();
        assert_fails!(
            bus.write(PEER),
            Error::NotSent(Fault::Transport(error)) if error.kind() == ErrorKind::NotFound
        );
        Adapter::plug("unplugged").serve_read(&mut bus);
    }
}

#[test]
fn a_port_replugged_while_idle_costs_no_call() {
    for io in IOS {
        let adapter = Adapter::plug("replugged");
        let mut bus = AnyBus::open(io, adapter.endpoint()).unwrap();
        drop(adapter);
        Adapter::plug("replugged").serve_read(&mut bus);
    }
}

#[test]
fn errors_name_the_path_and_the_cause() {
    for io in IOS {
        let adapter = Adapter::plug("busy");
        let _first = AnyBus::open(io, adapter.endpoint()).unwrap();
        let file = concat!(env!("CARGO_TARGET_TMPDIR"), "/plain-file");
        fs::write(file, "").unwrap();
        for (path, cause) in [
            (concat!(env!("CARGO_TARGET_TMPDIR"), "/missing"), "no such file or directory"),
            (file, "it is not a serial port"),
            (adapter.name.to_str().unwrap(), "it is already in use"),
            // A new pty's other end: a terminal that drops parity, as some adapters' drivers do.
            ("/dev/ptmx", "it refuses 19200 baud with parity even"),
        ] {
            let error = AnyBus::open(io, Endpoint::serial(path, Line::DEFAULT)).err().unwrap();
            assert_eq!(error.to_string(), format!("cannot open {path}: {cause}"));
        }
    }
}
