//! The events of a driver that has none of its own, and the cursor's stored form.

use modbus_breaker::model::{BreakerModel, Stimulus};
use modbus_breaker::{Breaker, Cursor, Event, Operation, Position, Trip, TripCause};
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::virtual_bus::VirtualBus;

use crate::model::Model;
use crate::{UNIT, connected};

/// Version 1, put together with Python's `zlib.crc32`: a closed unit of the kind `sixth`,
/// of the variant `LS`, that has never tripped.
const STORED: &str =
    "180000003c18a0bb267fbb080000000000000001000000000000000000000000000000000000000036e2b123";
/// The same for the kind `pr112`.
const OF_ANOTHER_KIND: &str =
    "1800000005b50caf267fbb0800000000000000010000000000000000000000000000000000000000f9b24217";

/// The events since `cursor` after each of `steps`.
fn follow(cursor: &str, steps: &[&[Stimulus]]) -> Vec<Vec<Event>> {
    let (wire, mut device) = (VirtualBus::new(Line::DEFAULT), Box::new(connected(Model::new()).1));
    let (model, mut cursor) = (wire.attach(UNIT, Model::new()), cursor.parse().unwrap());
    let step = |stimuli: &&[Stimulus]| {
        stimuli.iter().for_each(|&it| model.borrow_mut().apply(wire.now(), it).unwrap());
        let events = device.events(&mut wire.master(), &cursor).unwrap();
        cursor = events.cursor().clone();
        events.iter().map(|(event, _)| event.clone()).collect()
    };
    steps.iter().map(step).collect()
}

#[test]
fn an_equal_trip_is_missed_since_nothing_counts_it() {
    let trip = [Stimulus::Trip(TripCause::Overload)];
    let reclose = [Operation::Reset, Operation::Close].map(Stimulus::Operate);
    let tripped = Event::Position(Position::Tripped);
    let expected = [
        vec![],
        vec![Event::Trip(Trip::new(TripCause::Overload, "L")), tripped.clone()],
        vec![Event::Position(Position::Closed)],
        vec![Event::Missed(None), tripped],
        vec![],
    ];
    assert_eq!(follow(STORED, &[&[], &trip, &reclose, &trip, &[]]), expected);
}

#[test]
fn a_cursor_of_another_kind_means_replaced() {
    let trip = [Stimulus::Trip(TripCause::Overload)];
    assert_eq!(follow(OF_ANOTHER_KIND, &[&trip, &[]]), [vec![Event::Replaced], vec![]]);
}

#[test]
fn a_stored_cursor_reads_back_whole_or_not_at_all() {
    let cursor: Cursor = format!(" {}\r\n", STORED.to_uppercase()).parse().unwrap();
    assert_eq!(cursor.to_string(), STORED);
    let mut page = [0xFF; Cursor::MAX_LEN];
    assert!(Cursor::from_bytes(&page).is_err() && Cursor::from_bytes(&[0; 64]).is_err());
    let bytes = cursor.to_bytes();
    page[..bytes.len()].copy_from_slice(&bytes);
    assert_eq!(Cursor::from_bytes(&page), Ok(cursor));

    for bit in 0..8 * bytes.len() {
        let mut damaged = page;
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(Cursor::from_bytes(&damaged).is_err(), "bit {bit}");
    }
    assert!((0..bytes.len()).all(|len| Cursor::from_bytes(&bytes[..len]).is_err()));
    assert!((0..STORED.len()).all(|len| STORED[..len].parse::<Cursor>().is_err()));
    assert!("é".repeat(44).parse::<Cursor>().is_err());
}
