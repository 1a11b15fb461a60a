//! The single requests that flows are made of.

use modbus_breaker::flow::Patience;
use modbus_rtu_core::master::Reply;
use modbus_rtu_core::point::{AsyncDevice, Map, Span};
use modbus_rtu_core::wire::{Request, Table};
use modbus_rtu_core::{AsyncBus, Call, Duration, Error as BusError};

use crate::sace::settings::pieces;

/// Starts a wait for a result. The manuals give no bound, and their longest operation takes a
/// fraction of this one.
pub(crate) fn await_result(bus: &mut impl AsyncBus) -> Patience {
    Patience::new(bus, Duration::from_secs(5))
}

/// The address on the wire of a holding register.
pub(crate) fn holding<D: Map, E>(
    device: &AsyncDevice<D>,
    address: u16,
) -> Result<u16, BusError<E>> {
    Ok(device.range(Span::new(Table::Holding, address, 1))?.start())
}

/// Writes a command once: one word with function 6, more with function 16.
pub(crate) async fn send<D: Map, B: AsyncBus>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    address: u16,
    words: &[u16],
) -> Result<(), BusError<B::Error>> {
    let address = holding(device, address)?;
    match words {
        &[word] => bus.write_register(device.peer(), address, word).await,
        words => bus.write_registers(device.peer(), address, words).await,
    }
}

/// Whether the command at `address` is still being carried out.
pub(crate) async fn is_pending<D: Map, B: AsyncBus>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    address: u16,
) -> Result<bool, BusError<B::Error>> {
    let mut word = [0];
    fetch(device, bus, Span::new(Table::Holding, address, 1), &mut word).await?;
    Ok(word != [0])
}

/// Reads the registers at `span` into `out`, and waits while the unit is busy.
pub(super) async fn fetch<D: Map, B: AsyncBus>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    span: Span,
    out: &mut [u16],
) -> Result<(), BusError<B::Error>> {
    let limit = if span.table() == Table::Input { D::MAX_READ_INPUT } else { D::MAX_READ_HOLDING };
    for (span, out) in pieces(span, limit).zip(out.chunks_mut(limit.into())) {
        let call = Call::new(device.peer(), Request::read(span.table(), device.range(span)?));
        let copy = |reply: Reply<'_>| reply.registers().into_iter().for_each(|it| it.copy_to(out));
        Patience::new(bus, device.peer().patience()).ask(bus, &call, copy).await?;
    }
    Ok(())
}
