//! What all three SACE manuals say alike, as checks to run on each unit.

use abb_sace_maps::sace::{Addressing, Error, Outcome, Probe, Product};
use modbus_rtu_core::slave::Handler;
use modbus_rtu_core::virtual_bus::Unplugged;

use super::{Loss, Rig, UNIT};

/// Each of `buffers`, a first item and a length, can be read up to its ends and no further.
pub(crate) fn check_buffers<H: Handler + 'static>(rig: &Rig<H>, buffers: &[(u16, u16)]) {
    let is_served = |item| buffers.iter().any(|&(first, len)| (first..first + len).contains(&item));
    for &(first, len) in buffers {
        let last = first + len - 1;
        assert!(rig.read(first, len.min(20)).is_ok(), "{first}");
        assert!(rig.read(last, 1).is_ok(), "{last}");
        assert_eq!(rig.read(last, 2), Err(3), "past {last}");
        for outside in
            [first - 1, last + 1].into_iter().filter(|&item| item % 10_000 != 0 && !is_served(item))
        {
            assert_eq!(rig.read(outside, 1), Err(2), "{outside}");
        }
    }
}

/// The rows that the three exception tables share.
pub(crate) fn check_exceptions<H: Handler + 'static>(rig: &Rig<H>) {
    let beyond: &[u16] = match rig.addressing {
        Addressing::Standard => &[10_000, 30_001, 65_535],
        Addressing::Abb => &[0, 30_000, 40_001],
    };
    for address in beyond {
        assert_eq!(
            rig.ask(&[&[4][..], &address.to_be_bytes(), &[0, 1]].concat()),
            Err(2),
            "{address}"
        );
    }
    for (pdu, code) in [
        (vec![7], 1),
        (vec![43, 14, 1, 0], 1),
        (vec![8, 0, 1, 0, 0], 3),
        (rig.pdu(4, 30_001, &[0, 0]), 3),
        (rig.pdu(4, 30_001, &[0, 126]), 3),
        (rig.pdu(4, 30_001, &[0]), 3),
        (rig.pdu(4, 30_001, &[0, 1, 0]), 3),
        (rig.pdu(16, 40_001, &[0, 1, 4, 0, 1, 0, 1]), 3),
        (rig.pdu(6, 49_000, &[0, 1]), 2),
        (vec![17, 0], 3),
    ] {
        assert_eq!(rig.ask(&pdu), Err(code), "{pdu:02X?}");
    }
    assert_eq!(rig.ask(&[8, 0, 0, 1, 2, 3, 4, 5]), Ok(vec![0, 0, 1, 2, 3, 4, 5]));
}

/// The probe finds product and addressing without a write, and the counters follow the traffic.
pub(crate) fn check_probe_and_counters<H: Handler + 'static>(
    rig: &mut Rig<H>,
    product: Product,
    id: u8,
) {
    let before = rig.read(30_001, 5).unwrap();
    assert_eq!(rig.read(39_000, 1), Err(2));
    assert_eq!(rig.wire.exchange(&[1, 4, 0, 0, 0, 1, 0, 0]), []);
    let after = rig.read(30_001, 5).unwrap();
    let counted: Vec<_> = after.iter().zip(before).map(|(after, before)| after - before).collect();
    assert_eq!(counted, [if product == Product::Pr122vf { 3 } else { 2 }, 1, 2, 0, 1]);

    assert_eq!(
        rig.ask(&[17]).unwrap()[..3],
        [if product == Product::Pr112 { 2 } else { 22 }, id, 0xFF]
    );
    let mut probe = Probe::new(UNIT);
    assert_eq!(probe.identify(&mut rig.bus).unwrap().product(), Some(product));
    assert_eq!(probe.detect_addressing(&mut rig.bus), Ok(rig.addressing));
    assert_eq!(probe.echo(&mut rig.bus, &[0xA5, 0x37]), Ok(()));
    assert_eq!(rig.take_writes(), []);
}

/// What must hold after a session that lost frames. `stops` counts the Stop commands sent.
pub(crate) fn check_lossy_session<F: std::fmt::Debug>(
    loss: Loss,
    result: &Result<Outcome, Error<Unplugged, F>>,
    (applied, is_open, stops): (bool, bool, usize),
) {
    assert!(stops <= 1);
    match result {
        Ok(outcome) => assert_eq!((*outcome, applied, is_open), (Outcome::Accepted, true, false)),
        Err(error) => {
            assert!(!applied || error.is_outcome_unknown(), "{error:?}");
            assert!(!is_open || error.session_left_open, "{error:?}");
            assert!(
                !matches!(loss, Loss::Reply(_)),
                "one lost reply can be made up for: {error:?}"
            );
            assert!(
                !is_open || matches!(loss, Loss::AllReplies(_) | Loss::Everything(_)),
                "{error:?}"
            );
        }
    }
}

/// What must hold after a command that lost frames, was `sent` that often and has `acted` or not.
pub(crate) fn check_lossy_command<F: std::fmt::Debug>(
    result: &Result<(), Error<Unplugged, F>>,
    sent: usize,
    acted: bool,
) {
    assert!(sent <= 1);
    match result {
        Ok(()) => assert!(acted),
        Err(error) => assert!(!acted || error.is_outcome_unknown(), "{error:?}"),
    }
}
