//! What real RS-485 buses do, each kind under both drivers and every framing policy it applies to.

mod cancellation;
mod line;
mod master;
mod options;
mod rig;
mod slave;
mod slow_units;
