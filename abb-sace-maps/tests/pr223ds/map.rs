//! The tables of §8.3.

use abb_sace_maps::pr223ds::points::*;
use abb_sace_maps::pr223ds::{Pr223dsMap, RawCurrent};
use abb_sace_maps::sace::Addressing;

use crate::support::tables::{check_map, check_ranges};
use crate::{master, rig};

#[test]
fn every_point_is_where_the_manual_has_it() {
    check_map::<Pr223dsMap>(
        "30001 messages_received; messages_damaged; replies; busy_replies; exception_replies; _; operations
        30008 manual_openings; protection_trips; failed_trips; other_trips; _; l_trips; s_trips; i_trips; g_trips
        30033 new_events = 0x26 > SETTINGS_CHANGED | COMMAND_EXECUTED | TEST_UNIT_CONNECTED
        30034 any_alarm = 1 > true; +any_trip = 2 > true; +tripped = 4 > true; +closed = 8 > true
        30034 trip_command_failed = 0x10 > true; +other_trip = 0x20 > true; +mode = 0x40 > local; +session = 0x80 > accepted
        30034 settings_invalid = 0x800 > true; +position_unknown = 0x1000 > true; +rated_current_unknown = 0x2000 > true
        30034 communication_unknown = 0x4000 > true; +trip_data_available = 0x8000 > true
        30035 alarms = 0x4812 > L_TIMING | MOTOR_OVERHEATED | DSP_FAULT | FREQUENCY_OUT_OF_RANGE; trips = 9 > L | G
        30037 outputs = 0x81 > DO1 | DO8; winking = 1 > true; +motor_absent = 2 > true; +accessory_bus_fault = 4 > true
        30038 auxiliary_supply = 8 > true; +statistics_valid = 0x10 > true; +contact_closed = 0x20 > true
        30051 fail_code = 2005 > aborted by a test unit
        30101 i1 = 150 > 150 A; i2; i3; i_neutral; ig; _; v1n = 150 > 15 V; v2n = 0xFFFF > not available V; v3n; u12; u23; u31
        30114 p1 = 150 0 > 15000 W; p2 = 0xFFFF 0xFFFF > -100 W; p3 = 0xFFFF 0x7FFF > not available W; p_total
        30122 q1 = 0 1 > 6553600 var; q2; q3; q_total; s1 = 1 > 100 VA; s2; s3; s_total
        30139 i1_peak_factor = 141 > 1.41; i2_peak_factor; i3_peak_factor; i_neutral_peak_factor
        30143 pf_total = 0xFFA6 > -0.9; frequency = 535 > 53.5 Hz; _; active_energy_in = 15 > 1500 Wh; reactive_energy_in
        30150 apparent_energy; active_energy_out; reactive_energy_out; p_demand_max = 7 > 700 W
        30327 contact_signal = 35 > trip reset; nominal_voltage = 20 > 910 V; output_signal.1 = 32 > G tripped
        30330 output_signal.2; output_signal.3; output_signal.4; output_signal.5; output_signal.6; output_signal.7
        30336 output_signal.8; neutral_present; test_date = 1 2 2001 > 2001-02-01; l_threshold = 18 > 0.18 In
        30342 l_delay = 300 > 3 s; s_threshold = 60 > 0.6 In; s_delay = 5 > 0.05 s; i_threshold = 151 > 1.51 In
        30346 g_threshold = 20 > 0.2 In; g_delay = 10 > 0.1 s; l_pre_alarm_enabled = 1 > false; +s_enabled = 2 > false
        30348 s_curve = 4 > inverse; +i_enabled = 8 > false; +g_enabled = 0x10 > false; +n_enabled = 0x400 > false
        30348 n_level = 0x800 > 100 %; +nominal_frequency = 0x1000 > 60 Hz
        30352 serial_number; _; unit_address = 0x1F7 > 247; +baud_rate = 0x100 > 19200; +parity = 0x400 > none
        30361 addressing = 0x800 > standard; _; disconnection_timeout = 10 > 0.1 s; _; rated_current = 630 > 630 A
        30367 breaker_type = 2 > T6; _; _; _; software_version = 0x0202 > 2.02
        40377 tag_name; user_data",
    );
    check_ranges::<Pr223dsMap>(
        "l_threshold 18 100 1
        l_delay 300 1800 50
        s_threshold 60 1000 10
        s_delay 5 50 1
        i_threshold 150 1200 10
        g_threshold 20 100 1
        g_delay 10 80 1",
    );
}

#[test]
fn the_factory_settings_are_those_of_table_37() {
    let defaults = [1, 1, 2001, 100, 1200, 300, 5, 400, 100, 80, 0b1100_0001_0110];
    assert_eq!(rig(Addressing::Standard).read(30_338, 11).unwrap(), defaults);
}

#[test]
fn reads_keep_to_20_registers_and_split_no_value() {
    let mut rig = rig(Addressing::Standard);
    master(&rig).read(&mut rig.bus, (P1, S_TOTAL, Q_TOTAL, I2)).unwrap();
    assert_eq!(rig.take_requests(), [[4, 0, 100, 0, 5], [4, 0, 113, 0, 16], [4, 0, 135, 0, 2]]);
}

#[test]
fn currents_say_whether_they_are_amperes() {
    let mut rig = rig(Addressing::Standard);
    rig.model().set(I1, RawCurrent(150)).unwrap();
    for (unknown, expected) in [(false, "150 A"), (true, "1.5 In")] {
        rig.model().set(RATED_CURRENT_UNKNOWN, unknown).unwrap();
        assert_eq!(master(&rig).read_currents(&mut rig.bus).unwrap().i1.to_string(), expected);
    }
}
