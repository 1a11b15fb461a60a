//! Every typed device, unchanged on a serial port and behind both kinds of gateway.

#[path = "../../emulated_gateway.rs"]
mod emulated_gateway;
mod rig;

mod tpcm {
    use terasaki_tpcm::points::{I1, L_THRESHOLD};
    use terasaki_tpcm::{AsyncTpcm, Command, Level, Model, Tpcm};

    use crate::rig::{UNIT, on_every_bus};

    on_every_bus!(
        Tpcm,
        AsyncTpcm,
        |wire| drop(wire.attach(UNIT, Model::demo(|| 7))),
        |unit, bus| {
            assert_eq!(run!(unit.read(bus, I1)).to_string(), "142 A");
            unit.use_password(Level::Two, "Level2".parse().unwrap());
            run!(unit.command(bus, Command::ResetContactCounters));
            run!(unit.set(bus, &[L_THRESHOLD.to("200 A".parse().unwrap()).unwrap()]));
            assert_eq!(run!(unit.read(bus, L_THRESHOLD.counts())), 200);
            assert_eq!(run!(unit.read_alarm_log(bus)).len(), 0);
        }
    );
}

mod pr112 {
    use abb_sace_maps::pr112::points::{CLOSED, L_THRESHOLD};
    use abb_sace_maps::pr112::{AsyncPr112, Command, Model, Pr112};

    use crate::rig::{UNIT, on_every_bus};

    on_every_bus!(Pr112, AsyncPr112, |wire| drop(wire.attach(UNIT, Model::demo())), |unit, bus| {
        assert_eq!(run!(unit.identify(bus)).slave_id, 0x02);
        run!(unit.set(bus, &[L_THRESHOLD.to("0.8 In".parse().unwrap()).unwrap()]));
        run!(unit.command(bus, Command::Open));
        assert_eq!(run!(unit.read(bus, (L_THRESHOLD.counts(), CLOSED))), (80, false));
    });
}

mod pr223ds {
    use abb_sace_maps::pr223ds::points::{CLOSED, G_ENABLED};
    use abb_sace_maps::pr223ds::{AsyncPr223ds, Command, Model, Pr223ds};

    use crate::rig::{UNIT, on_every_bus};

    on_every_bus!(
        Pr223ds,
        AsyncPr223ds,
        |wire| drop(wire.attach(UNIT, Model::demo())),
        |unit, bus| {
            assert_eq!(run!(unit.read_currents(bus)).i1.to_string(), "182 A");
            run!(unit.set(bus, &[G_ENABLED.to(true).unwrap()]));
            run!(unit.command(bus, Command::Open));
            assert_eq!(run!(unit.read(bus, (G_ENABLED, CLOSED))), (true, false));
            assert_eq!(run!(unit.read_trip(bus, 1)), None);
        }
    );
}

mod pr122vf {
    use abb_sace_maps::pr122vf::points::L_THRESHOLD;
    use abb_sace_maps::pr122vf::{AsyncPr122vf, Download, Model, Pr122vf, Sample};
    use modbus_rtu_core::virtual_bus::VirtualBus;

    use crate::rig::{UNIT, on_every_bus};

    fn populate(wire: &VirtualBus) {
        wire.attach(UNIT, Model::demo([Sample::default(); 40]));
    }

    on_every_bus!(Pr122vf, AsyncPr122vf, populate, |unit, bus| {
        let (mut download, mut samples) = (Download::new(run!(unit.read_recording(bus))), 0);
        run!(unit.download(bus, &mut download, |_, _| samples += 1));
        assert_eq!((samples, run!(unit.read_trip_log(bus)).len()), (40, 1));
        run!(unit.set(bus, &[L_THRESHOLD.to("0.8 In".parse().unwrap()).unwrap()]));
        assert_eq!(run!(unit.read(bus, L_THRESHOLD.counts())), 80);
    });
}

mod ref601 {
    use abb_sace_maps::ref601::points::{CLOSED, TCS_BLOCKED};
    use abb_sace_maps::ref601::{AsyncRef601, Command, Model, Ref601};
    use modbus_rtu_core::Duration;

    use crate::rig::{UNIT, on_every_bus};

    on_every_bus!(
        Ref601,
        AsyncRef601,
        |wire| drop(wire.attach(UNIT, Model::demo())),
        |unit, bus| {
            assert_eq!(run!(unit.read_currents(bus)).unwrap().i1.to_string(), "412 A");
            run!(unit.set(bus, &[TCS_BLOCKED.to(true).unwrap()]));
            run!(unit.command_and_wait(bus, Command::Open, Duration::from_secs(30)));
            assert_eq!(run!(unit.read(bus, (TCS_BLOCKED, CLOSED))), (true, false));
            run!(unit.echo(bus, &[1, 2]));
        }
    );
}
