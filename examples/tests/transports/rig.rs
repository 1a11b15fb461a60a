//! Runs one flow against a device model on each kind of host bus.

use modbus_rtu_core::host::Endpoint;
use modbus_rtu_core::virtual_bus::VirtualBus;
use modbus_rtu_core::{Duration, Peer, UnitId};

use crate::emulated_gateway::{Protocol, start};

pub(crate) const UNIT: UnitId = UnitId::including_reserved(7);
/// Only a failing test waits this long.
pub(crate) const PEER: Peer = Peer::new(UNIT).with_timeout(Duration::from_secs(30));

/// An endpoint of each kind, each with devices of its own from `populate`.
pub(crate) fn endpoints(populate: fn(&VirtualBus)) -> impl Iterator<Item = Endpoint> {
    let gateways = [Protocol::ModbusTcp, Protocol::RtuOverTcp].into_iter();
    let all = gateways.map(move |protocol| start(protocol, populate).unwrap());
    #[cfg(target_os = "linux")]
    let all = all.chain(std::iter::once_with(move || serial_port(populate)));
    all.inspect(|endpoint| println!("{endpoint:?}"))
}

#[cfg(target_os = "linux")]
fn serial_port(populate: fn(&VirtualBus)) -> Endpoint {
    use modbus_rtu_core::framing::Line;
    use serialport::{SerialPort, TTYPort};

    let (mut line, port) = TTYPort::pair().unwrap();
    line.set_timeout(PEER.timeout().into()).unwrap();
    let endpoint = Endpoint::serial(port.name().unwrap(), Line::DEFAULT);
    std::thread::spawn(move || {
        let wire = VirtualBus::new(Line::DEFAULT);
        populate(&wire);
        crate::emulated_gateway::serve(Protocol::RtuOverTcp, &wire, line);
        // Held until here, or the line would read as unplugged before the master opens it.
        drop(port);
    });
    endpoint
}

/// Declares a test of `flow` for each kind of bus. In it, `run!(call)` is the call's value.
///
/// The async ones are spawned, which asserts that every future in `flow` is `Send`.
macro_rules! on_every_bus {
    ($blocking:ident, $async:ident, $populate:expr, |$device:ident, $bus:ident| $flow:block) => {
        #[test]
        fn blocking() {
            macro_rules! run {
                ($call:expr) => {
                    $call.unwrap()
                };
            }
            for endpoint in $crate::rig::endpoints($populate) {
                let $bus = &mut modbus_rtu_core::host::HostBus::open(endpoint).unwrap();
                let mut $device = $blocking::new($crate::rig::PEER);
                $flow
            }
        }

        on_every_bus!(@tokio on_tokio, $async, $populate, |$device, $bus| $flow, bus => bus);
        on_every_bus!(@tokio on_a_lease, $async, $populate, |$device, $bus| $flow,
            bus => modbus_rtu_core::host::SharedBus::new(bus).lease($crate::rig::UNIT).await);
    };
    (@tokio $name:ident, $async:ident, $populate:expr, |$device:ident, $bus:ident| $flow:block,
        $opened:ident => $wrapped:expr) => {
        #[tokio::test]
        async fn $name() {
            macro_rules! run {
                ($call:expr) => {
                    $call.await.unwrap()
                };
            }
            for endpoint in $crate::rig::endpoints($populate) {
                let task = tokio::spawn(async {
                    let $opened = modbus_rtu_core::host::TokioBus::open(endpoint).await.unwrap();
                    let $bus = &mut { $wrapped };
                    let mut $device = $async::new($crate::rig::PEER);
                    $flow
                });
                task.await.unwrap();
            }
        }
    };
}
pub(crate) use on_every_bus;
