//! Plain reads and writes, behind the provided methods of both bus traits.

use super::AsyncBus;
use crate::master::{Call, Error, Fault, Peer};
use crate::wire::{MAX_READ_BITS, MAX_READ_REGISTERS, Range, Request, Table};

pub(super) async fn read_bits<B: AsyncBus>(
    mut bus: B,
    peer: Peer,
    table: Table,
    address: u16,
    out: &mut [bool],
) -> Result<(), Error<B::Error>> {
    let request = Request::read(table, Range::limited(address, out.len(), MAX_READ_BITS)?);
    let reply = bus.transact(&Call::new(peer, request)).await?;
    reply.bits().map(|bits| bits.copy_to(out)).ok_or(Error::Failed(Fault::Mismatch))
}

pub(super) async fn read_registers<B: AsyncBus>(
    mut bus: B,
    peer: Peer,
    table: Table,
    address: u16,
    out: &mut [u16],
) -> Result<(), Error<B::Error>> {
    let request = Request::read(table, Range::limited(address, out.len(), MAX_READ_REGISTERS)?);
    let reply = bus.transact(&Call::new(peer, request)).await?;
    reply.registers().map(|words| words.copy_to(out)).ok_or(Error::Failed(Fault::Mismatch))
}

pub(super) async fn write<B: AsyncBus>(
    mut bus: B,
    peer: Peer,
    request: Request<'_>,
) -> Result<(), Error<B::Error>> {
    bus.transact(&Call::new(peer, request)).await.map(drop)
}
