//! Serial ports, played by ptys.

use std::convert::Infallible;
use std::io::{ErrorKind, Read, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};
use std::time::Instant;
use std::{fs, thread};

use embedded_hal::digital::{ErrorType, OutputPin};
use modbus_rtu_core::bus::Blocking;
use modbus_rtu_core::driver::{self, AsyncTransport, DriverEnable, Transport};
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::host::{self, Endpoint, HostBus, Listen};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::{Duration, Error};
use serialport::{SerialPort, TTYPort};

use crate::support::*;

/// An adapter that appears under a fixed name, as udev gives one. Dropping it unplugs it.
struct Adapter {
    line: TTYPort,
    name: PathBuf,
    port: TTYPort,
}

impl Adapter {
    fn plug(name: &str) -> Self {
        let (mut line, port) = TTYPort::pair().unwrap();
        line.set_timeout(PATIENCE.into()).unwrap();
        let name = format!("{name}-{}", std::process::id());
        let name = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        std::os::unix::fs::symlink(port.name().unwrap(), &name).unwrap();
        Self { line, name, port }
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
fn behind_a_gateway_a_bad_lrc_holds_up_no_later_request() {
    let mut adapter = Adapter::plug("lrc");
    let endpoint = Endpoint::ascii(adapter.name.to_str().unwrap(), Line::DEFAULT);
    let mut bus = HostBus::open(endpoint).unwrap();
    let timing =
        PEER.with_timeout(Duration::from_secs(1)).with_reply_limit(Duration::from_secs(600));
    let gateway = host::Gateway::bind(Listen::tcp("127.0.0.1:0")).unwrap().with_timing(timing);
    let (mut client, stopper) =
        (Connection::to(Form::Tcp, gateway.local_addr()), gateway.stopper());
    let serving = thread::spawn(move || gateway.serve(&mut bus).unwrap());
    for (lrc, reply) in [("00", &[0x83, 0x0B][..]), ("55", READ_REPLY)] {
        client.ask(READ);
        adapter.line.read_exact(&mut [0; 17]).unwrap();
        adapter.line.write_all(format!(":110306022B00000064{lrc}\r\n").as_bytes()).unwrap();
        client.answered(reply);
    }
    stopper.stop();
    serving.join().unwrap();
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

#[test]
fn closing_a_port_puts_its_settings_back() {
    for io in IOS {
        let mut adapter = Adapter::plug("restored");
        adapter.port.set_baud_rate(1200).unwrap();
        let bus = AnyBus::open(io, adapter.endpoint()).unwrap();
        assert_eq!(adapter.port.baud_rate().unwrap(), 19200);
        // The settings of a port that is in use are not ours to touch.
        AnyBus::open(io, adapter.endpoint()).err().unwrap();
        assert_eq!(adapter.port.baud_rate().unwrap(), 19200);
        drop(bus);
        assert_eq!(adapter.port.baud_rate().unwrap(), 1200);
    }
}

#[tokio::test]
async fn a_port_that_takes_no_more_gives_up_a_frame_and_can_then_send_again() {
    async fn fill(mut port: impl AsyncTransport<Error = std::io::Error>) {
        let (frame, patience) = ([0x55; 256], Duration::from_millis(50));
        while port.send_within(&frame, patience).await.unwrap() {}
        assert!(port.send_within(&frame[..8], PATIENCE).await.unwrap());
    }

    let adapter = Adapter::plug("full");
    let path = adapter.name.to_str().unwrap();
    let mut blocking = driver::SerialPort::open(path, Line::DEFAULT).unwrap();
    blocking.send(&[0x55; 3]).unwrap();
    fill(Blocking::new(blocking)).await;
    fill(driver::TokioSerialPort::open(path, Line::DEFAULT).unwrap()).await;
}

/// Reports each level with its time.
struct Recorder(Sender<(bool, Instant)>);

impl ErrorType for Recorder {
    type Error = Infallible;
}

impl OutputPin for Recorder {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.0.send((false, Instant::now())).unwrap();
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.0.send((true, Instant::now())).unwrap();
        Ok(())
    }
}

#[test]
fn a_pin_of_either_polarity_is_held_for_the_frame_and_its_delays() {
    for (io, inverted) in IOS.into_iter().flat_map(|io| [(io, false), (io, true)]) {
        let (mut adapter, (pin, levels)) = (Adapter::plug("pin"), mpsc::channel());
        let (before, after) = (Duration::from_millis(3), Duration::from_millis(2));
        let enable = DriverEnable::pin(Recorder(pin)).with_delays(before, after);
        let enable = if inverted { enable.inverted() } else { enable };
        let mut bus = AnyBus::open(io, adapter.endpoint().with_driver_enable(enable)).unwrap();
        adapter.serve_read(&mut bus);

        let [opened, raised, released] = levels.try_iter().collect::<Vec<_>>().try_into().unwrap();
        assert_eq!([opened.0, raised.0, released.0], [inverted, !inverted, inverted]);
        // Eight characters of eleven bits at 19200 baud.
        assert!(
            Duration::from(released.1 - raised.1) >= before + Duration::from_micros(4583) + after
        );
    }
}

#[test]
fn a_port_that_cannot_be_switched_as_asked_is_not_opened() {
    for (enable, cause) in
        [(DriverEnable::rts(), "RTS cannot be set"), (DriverEnable::kernel(), "no RS-485 mode")]
    {
        for io in IOS {
            let adapter = Adapter::plug("unswitchable");
            let endpoint = adapter.endpoint().with_driver_enable(enable.clone());
            let error = AnyBus::open(io, endpoint).err().unwrap();
            assert_eq!(error.kind(), ErrorKind::Unsupported);
            assert!(error.to_string().contains(cause), "{error}");
        }
    }
}
