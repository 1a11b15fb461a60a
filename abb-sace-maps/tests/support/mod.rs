//! What the tests of the SACE units share: a model on a virtual bus, raw requests, and lost frames.
//!
//! Items go by the manuals' absolute addresses, such as 30101 for the input register at 100. The
//! requests are built here, without the crate's addressing, so that they check it.

#![allow(dead_code, reason = "each unit's tests use a part")]

pub(crate) mod common;
pub(crate) mod follower;
mod losses;
pub(crate) mod scripted;
pub(crate) mod strangers;
pub(crate) mod tables;

use std::cell::RefMut;
use std::rc::Rc;

use abb_sace_maps::sace::{self, Addressing};
use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::slave::{Handler, Unit};
use modbus_rtu_core::virtual_bus::{Attached, Port, Sender, VirtualBus};
use modbus_rtu_core::{Duration, UnitId};

#[allow(unused_imports, reason = "as above")]
pub(crate) use losses::{Loss, with_each_loss};

pub(crate) const UNIT: UnitId = UnitId::new(1).unwrap();
pub(crate) const ADDRESSINGS: [Addressing; 2] = [Addressing::Standard, Addressing::Abb];

/// What a request gives, or the code of its exception.
pub(crate) type Answer<T = ()> = Result<T, u8>;

/// A model at [`UNIT`], alone on a bus with the units' framing.
pub(crate) struct Rig<H> {
    pub(crate) wire: VirtualBus,
    pub(crate) bus: MasterDriver<Port>,
    pub(crate) addressing: Addressing,
    model: Attached<H>,
}

impl<H: Handler + 'static> Rig<H> {
    /// `model` must have been set to `addressing`.
    pub(crate) fn new(model: H, addressing: Addressing) -> Self {
        let wire = VirtualBus::with_framing(Line::DEFAULT, sace::framing(Line::DEFAULT));
        Self { model: wire.attach(UNIT, model), bus: wire.master(), wire, addressing }
    }

    pub(crate) fn model(&self) -> RefMut<'_, Unit<H>> {
        self.model.borrow_mut()
    }

    /// Gives a command, and lets the model complete it.
    pub(crate) fn order(&self, item: u16) -> Answer {
        self.write(item, &[1])?;
        self.wait_millis(200);
        self.read(30_001, 1).map(drop)
    }

    pub(crate) fn wait_millis(&self, millis: u64) {
        self.wire.advance(Duration::from_millis(millis));
    }

    /// Sends any PDU, and returns the reply's data. Silence fails the test.
    #[track_caller]
    pub(crate) fn ask(&self, pdu: &[u8]) -> Answer<Vec<u8>> {
        match self.wire.exchange_pdu(UNIT, pdu).as_deref() {
            Some([function, data @ ..]) if *function == pdu[0] => Ok(data.into()),
            Some(&[function, code]) if function == pdu[0] | 0x80 => Err(code),
            other => panic!("{other:02X?} does not answer {pdu:02X?}"),
        }
    }

    /// `function`, then the address of `item` on the wire, then `rest`.
    pub(crate) fn pdu(&self, function: u8, item: u16, rest: &[u8]) -> Vec<u8> {
        let address = match self.addressing {
            Addressing::Standard => (item - 1) % 10_000,
            Addressing::Abb => item,
        };
        [&[function][..], &address.to_be_bytes(), rest].concat()
    }

    /// Reads with the function of the item's table. Bits come as 0 and 1.
    #[track_caller]
    pub(crate) fn read(&self, item: u16, count: u16) -> Answer<Vec<u16>> {
        let function = match item {
            1..=10_000 => 1,
            10_001..=20_000 => 2,
            30_001..=40_000 => 4,
            40_001..=50_000 => 3,
            _ => panic!("{item} is in no table"),
        };
        let reply = self.ask(&self.pdu(function, item, &count.to_be_bytes()))?;
        let (data, count) = (&reply[1..], usize::from(count));
        assert_eq!(usize::from(reply[0]), data.len());
        assert_eq!(data.len(), if function <= 2 { count.div_ceil(8) } else { 2 * count });
        Ok(match function {
            1 | 2 => (0..count).map(|bit| (data[bit / 8] >> (bit % 8) & 1).into()).collect(),
            _ => words(data),
        })
    }

    /// One item, which must be readable.
    #[track_caller]
    pub(crate) fn item(&self, item: u16) -> u16 {
        self.read(item, 1).expect("the item can be read")[0]
    }

    /// Writes one register with function 6, or several with function 16.
    #[track_caller]
    pub(crate) fn write(&self, item: u16, values: &[u16]) -> Answer {
        let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_be_bytes()).collect();
        let pdu = match values.len() as u8 {
            1 => self.pdu(6, item, &bytes),
            count => self.pdu(16, item, &[&[0, count, 2 * count][..], &bytes].concat()),
        };
        self.ask(&pdu).map(|echo| assert_eq!(echo, pdu[1..5]))
    }

    /// The PDUs that the master has sent, lost or not, since the last look at its frames.
    pub(crate) fn take_requests(&self) -> Vec<Vec<u8>> {
        let sent = self.wire.take_transmissions().into_iter();
        sent.filter(|frame| frame.sender == Sender::Master)
            .map(|frame| frame.bytes[1..frame.bytes.len() - 2].into())
            .collect()
    }

    /// How many requests were sent since the last look at the frames, and the bytes of all frames.
    pub(crate) fn take_cost(&self) -> (usize, usize) {
        let frames = self.wire.take_transmissions();
        let requests = frames.iter().filter(|frame| frame.sender == Sender::Master).count();
        (requests, frames.iter().map(|frame| frame.bytes.len()).sum())
    }

    /// The writes among [`take_requests`](Self::take_requests): the first item and the values.
    pub(crate) fn take_writes(&self) -> Vec<(u16, Vec<u16>)> {
        let first = if self.addressing == Addressing::Standard { 40_001 } else { 0 };
        let write = |pdu: &Vec<u8>| match pdu.as_slice() {
            [6, high, low, data @ ..] | [16, high, low, _, _, _, data @ ..] => {
                Some((first + u16::from_be_bytes([*high, *low]), words(data)))
            }
            _ => None,
        };
        self.take_requests().iter().filter_map(write).collect()
    }

    /// Has `act` change the model at the moment the master sends a PDU that starts with `prefix`.
    pub(crate) fn before_request(&self, prefix: Vec<u8>, act: impl FnOnce(&mut H) + 'static) {
        let (model, mut act) = (Rc::clone(&self.model), Some(act));
        self.wire.disturb_with(move |frame| {
            let due = frame.sender == Sender::Master && frame.bytes[1..].starts_with(&prefix);
            if let Some(act) = act.take_if(|_| due) {
                act(&mut model.borrow_mut());
            }
            None
        });
    }
}

fn words(bytes: &[u8]) -> Vec<u16> {
    bytes.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect()
}
