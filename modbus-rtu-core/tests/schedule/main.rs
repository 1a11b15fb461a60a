//! The scheduler's promises in virtual time, for the poller and for a shared bus.

mod mixes;
mod plant;
mod poller;
mod shared;

use modbus_rtu_core::{Duration, Instant, Peer, UnitId};

/// The TemCom PRO's manual says that it "may take up to 7 seconds to respond".
const TEMCOM: Peer = Peer::new(UnitId::BROADCAST).with_timeout(ms(7250)).with_reply_limit(ms(7250));
const PLAIN: Peer = Peer::new(UnitId::BROADCAST);

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

const fn at(seconds: u64) -> Instant {
    Instant::from_millis(1000 * seconds)
}

const fn unit(number: u8) -> UnitId {
    UnitId::including_reserved(number)
}
