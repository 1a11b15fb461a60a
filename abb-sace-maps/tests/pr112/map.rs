//! The tables of §9.

use abb_sace_maps::pr112::points::I1;
use abb_sace_maps::pr112::{BreakerType, FailCode, Pr112Map, Standard};
use abb_sace_maps::sace::Addressing;
use modbus_rtu_core::quantity::Current;

use crate::support::tables::{check_map, check_ranges};
use crate::{master, rig};

#[test]
fn every_point_is_where_the_manual_has_it() {
    check_map::<Pr112Map>(
        "10001 any_alarm; any_trip; tripped; closed = 1 > true; undefined; connected = 1 > true; springs_charged
        10008 trip_command_failed; trip_test; simulated_trip; internal_bus_fault; mode = 1 > local; test_unit
        10014 session = 1 0 > accepted; +session = 0 1 > failed; settings_changed; command_executed
        10018 trip_data_available; lc2_closing; lc2_closed; alarms = 1 0 0 0 0 1 > HARMONIC_DISTORTION | L_TIMING
        10021 alarms = 0 0 0 0 0 0 0 0 1 0 0 0 0 1 0 0 1 > G_TRIP_BLOCKED | LC1_OPEN | LC2_RECLOSURES_EXHAUSTED
        10038 trips = 0 1 0 0 1 > S | T
        10201 trip_states = 0 0 1 0 0 0 0 1 > TRIPPED | TRIP_COMMAND_FAILED; trip_alarms; trip_cause = 0 0 1 > I
        30001 messages_received; messages_damaged; replies; busy_replies; exception_replies
        30006 contact_wear = 12 > 12 %; operations; manual_openings; protection_trips; failed_trips; other_trips
        30012 l_trips; s_trips; i_trips; g_trips; t_trips; lc2_reclosures
        30051 fail_code = 31 > s_threshold must be above l_threshold
        30101 i1 = 2 1 > 65538 A; i2 = 0xFFFF 0xFFFF > not available A; i3; i_neutral; ig
        30201 trip_i1 = 9 > 9 A; trip_i2; trip_i3; trip_i_neutral; trip_ig
        30301 slave_id; execution = 1 > LSIG; standard = 1 > UL; serial_number = 0x4142 > AB; protection_version
        30310 communication_version = 0x0114 > 1.20; unit_address; addressing = 1 > abb; baud_rate = 0 > 9600 bit/s
        30313 baud_rate = 19200 > 19200 bit/s; parity = 1 > odd; language = 3 > german; nominal_frequency = 60 > 60 Hz
        30317 n_level = 50 > 50 %; ground_toroid = 1 > external; external_toroid_current; rated_current = 6300 > 6300 A
        30321 breaker_type; breaker_serial_number; installation_date = 29 2 2004 > 2004-02-29; signalling_unit
        30331 load_management = 1 > open-close; k51_function = 9 > T trip; unbalance_threshold = 10 > 10 %
        30334 l_threshold = 40 > 0.4 In; l_delay = 144 > 144 s; l_thermal_memory; s_enabled = 1 > false
        30338 s_curve = 1 > inverse; s_threshold = 6 > 0.6 In; s_delay = 3 > 0.03 s; s_thermal_memory; s_zsi
        30343 i_enabled = 0 > true; i_threshold = 15 > 1.5 In; g_enabled = 1 > false; g_curve; g_threshold = 20 > 0.2 In
        30348 g_delay = 10 > 0.1 s; g_zsi; g_trip_enabled = 0 > true; t_trip_enabled = 1 > false
        30352 lc1_threshold = 50 > 50 %; lc2_threshold; lc2_close_threshold; lc2_close_delay = 10 > 10 s; lc2_max_reclosures",
    );
    check_ranges::<Pr112Map>(
        "unbalance_threshold 0 90 10
        l_threshold 40 100 1
        l_delay 3 144 3
        s_threshold 6 100 1
        s_delay 3 75 1
        i_threshold 15 150 1
        g_threshold 20 100 2
        g_delay 10 100 5
        lc2_close_delay 10 120 5
        lc2_max_reclosures 1 9 1",
    );
}

#[test]
fn the_factory_settings_are_those_of_tables_25_and_26() {
    let defaults = [
        0, 0, 0, 0, 0, 1, 0, 100, 144, 0, 1, 0, 6, 3, 0, 0, 1, 15, 1, 0, 20, 10, 0, 0, 0, 0, 0, 0,
        10, 3,
    ];
    assert_eq!(rig(Addressing::Standard).read(30_327, 30).unwrap(), defaults);
}

#[test]
fn codes_have_the_names_of_tables_11_and_24() {
    let codes: Vec<_> = FailCode::ALL.iter().map(|code| code.code()).collect();
    let table = "0 1 2 11 12 13 31 32 35 40 41 43 1009 1017 1031 1033 1035 1040 1041 1042 1043 1044 1045 1050 1051 \
                 1060 1061 1062 1063 1064 1065 1070 1075 1081 1082 1083 1084 1085 1086 1087 2001 2002 2003 2004";
    assert!(table.split(' ').map(|code| code.parse::<u16>().unwrap()).eq(codes));
    for (code, ul, iec) in [
        (0, Some("E1B-A800"), "E1B800"),
        (16, Some("E3V-A1600"), "E3H1200"),
        (28, Some("E6V-A5000"), "E6V3200"),
        (31, None, "E6V6300"),
    ] {
        let kind = BreakerType::from_code(code);
        assert_eq!((kind.name(Standard::Ul), kind.name(Standard::Iec)), (ul, Some(iec)));
    }
}

#[test]
fn the_word_order_can_be_swapped() {
    let mut rig = rig(Addressing::Standard);
    let mut master = master(&rig);
    master.set_swapped_words(true);
    assert_eq!(master.read(&mut rig.bus, I1), Ok(Some(Current::from_amperes(1012 << 16))));
}
