//! An Ethernet gateway on a loopback port, with a virtual bus as its serial side.

use std::io::{self, Read, Write};
use std::net::TcpListener;
use std::thread;
use std::time::Instant;

use modbus_rtu_core::framing::Line;
use modbus_rtu_core::host::Endpoint;
use modbus_rtu_core::virtual_bus::VirtualBus;
use modbus_rtu_core::wire::{Frame, MAX_FRAME};
use modbus_rtu_core::{ExceptionCode, UnitId};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Protocol {
    ModbusTcp,
    RtuOverTcp,
}

/// Starts a gateway, whose bus gets its devices from `populate`. It runs until the program ends.
pub(crate) fn start(
    protocol: Protocol,
    populate: impl FnOnce(&VirtualBus) + Send + 'static,
) -> io::Result<Endpoint> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?.to_string();
    thread::spawn(move || {
        let wire = VirtualBus::new(Line::DEFAULT);
        populate(&wire);
        for connection in listener.incoming().flatten() {
            serve(protocol, &wire, connection);
        }
    });
    Ok(match protocol {
        Protocol::ModbusTcp => Endpoint::tcp(address),
        Protocol::RtuOverTcp => Endpoint::rtu_over_tcp(address, Line::DEFAULT),
    })
}

/// Passes requests from `master` to `wire`, and replies back, until the master hangs up.
pub(crate) fn serve(protocol: Protocol, wire: &VirtualBus, mut master: impl Read + Write) {
    loop {
        let idle = Instant::now();
        let Ok(request) = receive(protocol, &mut master) else { return };
        wire.advance(idle.elapsed().into());
        let reply = match (protocol, request.as_slice()) {
            (Protocol::ModbusTcp, &[high, low, _, _, _, _, unit, function, ..]) => {
                let pdu = wire.exchange_pdu(UnitId::including_reserved(unit), &request[7..]);
                let silence = [function | 0x80, ExceptionCode::GATEWAY_TARGET_FAILED.get()];
                let pdu = pdu.as_deref().unwrap_or(&silence);
                [&[high, low, 0, 0, 0, pdu.len() as u8 + 1, unit], pdu].concat()
            }
            _ => wire.exchange(&request),
        };
        if master.write_all(&reply).is_err() {
            return;
        }
    }
}

fn receive(protocol: Protocol, master: &mut impl Read) -> io::Result<Vec<u8>> {
    let is_whole = |request: &[u8]| match protocol {
        Protocol::ModbusTcp => request.get(5).is_some_and(|&len| request.len() > 5 + len as usize),
        Protocol::RtuOverTcp => Frame::parse(request).is_ok(),
    };
    let (mut request, mut chunk) = (Vec::new(), [0; MAX_FRAME]);
    while !is_whole(&request) {
        match master.read(&mut chunk)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            len => request.extend(&chunk[..len]),
        }
    }
    Ok(request)
}
