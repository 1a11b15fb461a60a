//! The recorder: triggers, and downloads by function 70.

use abb_sace_maps::pr122vf::points::ALARMS;
use abb_sace_maps::pr122vf::{
    Alarms, Command, Download, Sample, SampleRate, StopCause, Trigger, TripKind,
};
use abb_sace_maps::sace::{Addressing, Cause};
use modbus_rtu_core::Duration;
use modbus_rtu_core::quantity::Seconds;
use modbus_rtu_core::virtual_bus::{Disturbance, Sender};
use modbus_rtu_core::wire::{Frame, MAX_FRAME};

use crate::support::UNIT;
use crate::{Model, Rig, master};

fn currents(index: usize) -> [i16; 3] {
    [index as i16, (index as i16).wrapping_mul(-7), i16::MIN + (index % 5) as i16]
}

fn armed(capacity: usize, trigger: Trigger, delay_millis: i64) -> Rig {
    let mut model = Model::demo(vec![Sample::default(); capacity]);
    model.set_addressing(Addressing::Abb);
    let mut rig = Rig::new(model, Addressing::Abb);
    master(&rig)
        .arm_recorder(&mut rig.bus, trigger, SampleRate::Hz600, Seconds::from_millis(delay_millis))
        .unwrap();
    rig
}

/// A stopped recorder that was given `count` samples.
fn recorded(capacity: usize, count: usize) -> (Rig, Download) {
    let mut rig = armed(capacity, Trigger::None, 0);
    (0..count).for_each(|index| rig.model().record(currents(index)));
    master(&rig).command(&mut rig.bus, Command::StopRecorder).unwrap();
    let recording = master(&rig).read_recording(&mut rig.bus).unwrap();
    rig.take_requests();
    (rig, Download::new(recording))
}

/// Downloads to the end, and counts the errors on the way.
fn fetch(rig: &mut Rig, download: &mut Download) -> (Vec<[i16; 3]>, usize) {
    let (mut samples, mut errors) = (Vec::new(), 0);
    while let Err(error) = master(rig).download(&mut rig.bus, download, |sample, progress| {
        samples.push(sample.currents);
        assert_eq!(usize::from(progress.done), samples.len());
    }) {
        errors += 1;
        assert!(matches!(error.cause, Cause::Bus(_)) && errors < 1000, "{error}");
    }
    (samples, errors)
}

#[test]
fn all_four_files_come_back_exactly_in_the_fewest_requests() {
    let (mut rig, mut download) = recorded(20_000, 17_000);
    assert_eq!(rig.read(30_715, 2), Ok(vec![3, 65_535]));
    // §7.4: the last sample of a file starts at 65520.
    assert_eq!(
        rig.ask(&[70, 7, 6, 0, 3, 0xFF, 0xF0, 0, 1]),
        Ok([&[3, 6][..], &16_999u16.to_be_bytes()].concat())
    );
    rig.take_requests();
    assert_eq!(fetch(&mut rig, &mut download), ((616..17_000).map(currents).collect(), 0));
    // A file has 4097 runs of used registers, and 125 registers hold at most eight of them.
    assert_eq!(rig.take_requests().iter().filter(|pdu| pdu[0] == 70).count(), 4 * 513);
}

#[test]
fn a_download_resumes_on_a_faulty_bus() {
    let (mut rig, mut download) = recorded(700, 601);
    let mut frames = 0usize..;
    rig.wire.disturb_with(move |_| match frames.next()? % 47 {
        5 | 7 => Some(Disturbance::Lose),
        13 => Some(Disturbance::Flip { index: 20, mask: 4 }),
        22 | 31 => Some(Disturbance::Double(Duration::from_millis(3))),
        37 => Some(Disturbance::Delay(Duration::from_millis(1200))),
        42 => Some(Disturbance::Truncate(6)),
        _ => None,
    });
    let (samples, errors) = fetch(&mut rig, &mut download);
    assert_eq!(samples, (0..601).map(currents).collect::<Vec<_>>());
    assert!(errors > 0 && download.is_finished());
}

#[test]
fn a_byte_count_without_the_reference_type_is_accepted() {
    let (mut rig, mut download) = recorded(100, 99);
    rig.wire.disturb_with(|frame| {
        let mut pdu = frame.bytes[1..frame.bytes.len() - 2].to_vec();
        (frame.sender != Sender::Master && pdu[0] == 70).then(|| {
            pdu[1] -= 1;
            Disturbance::Replace(Frame::encode(UNIT, &pdu, &mut [0; MAX_FRAME]).unwrap().into())
        })
    });
    assert_eq!(fetch(&mut rig, &mut download), ((0..99).map(currents).collect(), 0));
}

#[test]
fn a_restart_during_the_download_is_noticed() {
    let (mut rig, mut download) = recorded(100, 99);
    rig.wire.disturb_reply(8, Disturbance::Lose);
    rig.wire.disturb_reply(9, Disturbance::Lose);
    master(&rig).download(&mut rig.bus, &mut download, |_, _| {}).unwrap_err();
    master(&rig).command(&mut rig.bus, Command::RestartRecorder).unwrap();
    assert_eq!(
        master(&rig).download(&mut rig.bus, &mut download, |_, _| {}).unwrap_err().cause,
        Cause::Changed
    );
}

#[test]
fn the_stop_delay_runs_from_the_trigger_and_a_trip_cuts_it_to_10_ms() {
    for (trip_at, last) in [(None, 160), (Some(120), 126)] {
        let mut rig = armed(1000, Trigger::LTiming, 100);
        let waited = master(&rig).wait_for_recording(&mut rig.bus, Duration::from_secs(3));
        assert_eq!(waited.unwrap_err().cause, Cause::StillRecording);
        for index in 0..500 {
            if index == 100 {
                rig.model().set(ALARMS, Alarms::L_TIMING).unwrap();
            }
            if Some(index) == trip_at {
                rig.model().trip(TripKind::L).unwrap();
            }
            rig.model().record(currents(index));
        }
        let recording =
            master(&rig).wait_for_recording(&mut rig.bus, Duration::from_secs(3)).unwrap();
        assert_eq!(
            (recording.cause, recording.samples, recording.rate),
            (StopCause::LTiming, last + 1, 600)
        );
        assert_eq!(recording.current(-910).to_string(), "-1600 A");
        let mut download = Download::new(recording);
        fetch(&mut rig, &mut download);
        assert_eq!(download.trigger_index(), Some(100));
    }
}
