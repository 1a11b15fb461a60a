//! Masters with small buffers, and calls that take any reply.

use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::master::{Fault, Master};
use modbus_rtu_core::virtual_bus::{Disturbance, VirtualBus};
use modbus_rtu_core::wire::crc::DefaultCrc;
use modbus_rtu_core::wire::{self, FunctionCode, Range, Request};
use modbus_rtu_core::{Bus, Call, Error};

use crate::rig::*;

#[test]
fn small_buffers_take_what_fits_and_refuse_the_rest_unsent() {
    for policy in ALL {
        let framing = policy.framing(Line::DEFAULT);
        let wire = VirtualBus::with_framing(Line::DEFAULT, framing);
        let slave = wire.attach(UNIT, storage());
        let master = Master::with_buffers::<64>(framing, DefaultCrc, ());
        let (mut bus, mut words) = (MasterDriver::new(wire.port(), master), [0; 30]);

        let too_long = Err(Error::Invalid(wire::Error::TooLong));
        assert_eq!(bus.read_holding_registers(PEER, 0, &mut words), too_long);
        assert_eq!(bus.write_registers(PEER, 0, &words[..28]), too_long);
        assert_eq!(bus.write_coils(PEER, 0, &[true; 441]), too_long);
        assert_eq!(wire.take_transmissions(), []);

        bus.read_holding_registers(PEER, 0, &mut words[..29]).unwrap();
        bus.write_registers(PEER, 50, &words[..27]).unwrap();
        assert_eq!(slave.borrow().holding[50..77], storage().holding[..27]);

        // A reply whose length could not be known is too long, and the next one is not.
        wire.disturb_reply(0, Disturbance::Replace(frame(9, &[70; 100])));
        let custom = Request::Custom { function: FunctionCode::new(70), data: &[] };
        assert!(bus.transact(&Call::new(PEER, custom)).unwrap_err().is_outcome_unknown());
        bus.read_holding_registers(PEER, 0, &mut words[..1]).unwrap();
    }
}

#[test]
fn any_reply_needs_only_the_unit_the_function_and_a_good_crc() {
    let call = Call::new(PEER, Request::ReadInputRegisters(Range::single(0x14))).with_any_reply();
    let wide = [4, 4, 0, 1, 0x86, 0xA0];
    for mut rig in rigs(ALL) {
        let mut answered = |reply| {
            rig.wire.disturb_reply(0, Disturbance::Replace(reply));
            let words = rig.bus().transact(&call).map(|reply| reply.registers().unwrap());
            words.map(|words| words.iter().collect::<Vec<_>>())
        };
        assert_eq!(answered(frame(9, &wide)), Ok(vec![1, 0x86A0]));
        assert!(matches!(answered(frame(8, &wide)), Err(Error::Failed(Fault::OtherUnit(_)))));
        let other = frame(9, &[3, 2, 0, 1]);
        assert!(matches!(answered(other), Err(Error::Failed(Fault::OtherFunction(_)))));
        let damaged = [&frame(9, &wide)[..7], &[1, 2]].concat();
        assert_eq!(answered(damaged), Err(Error::Failed(Fault::Crc)));
    }
}
