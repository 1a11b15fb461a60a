//! Seeded property tests: round trips, and every split of a byte stream.

use modbus_rtu_core::framing::{AnyFraming, Buffered, Framer, Line, Timed};
use modbus_rtu_core::master::Master;
use modbus_rtu_core::wire::crc::{Bitwise, ByteTable, Crc, SliceTable};
use modbus_rtu_core::wire::*;
use modbus_rtu_core::{Call, Instant};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const LINE: Line = Line::DEFAULT;

/// The raw material of one transaction.
#[derive(Clone, Debug)]
struct Parts {
    function: u8,
    unit: UnitId,
    address: u16,
    words: Vec<u16>,
    bits: Vec<bool>,
    bytes: Vec<u8>,
}

fn parts(max_words: usize) -> impl Strategy<Value = Parts> {
    let functions = prop::sample::select(
        &[1, 2, 3, 4, 5, 6, 7, 11, 12, 15, 16, 17, 20, 21, 22, 23, 24, 43][..],
    );
    let data = (
        vec(any::<u16>(), 1..=max_words),
        vec(any::<bool>(), 1..=16 * max_words),
        vec(any::<u8>(), 0..=64),
    );
    (functions, 1..=247u8, 0..9000u16, data).prop_map(
        |(function, unit, address, (words, bits, bytes))| Parts {
            function,
            unit: UnitId::new(unit).unwrap(),
            address,
            words,
            bits,
            bytes,
        },
    )
}

impl Parts {
    fn with<T>(&self, test: impl FnOnce(Request<'_>, Response<'_>) -> T) -> T {
        let Self { address, .. } = *self;
        let (words, bits) = (Registers::from(&self.words[..]), Bits::from(&self.bits[..]));
        let range = |count: usize| Range::new(address, count as u16).unwrap();
        let (word_range, bit_range, value) = (range(words.len()), range(bits.len()), self.words[0]);
        let (reads, records) =
            ([FileRead { file: 1, record: address, count: word_range.count() }], [words]);
        let writes = [FileWrite { file: 9, record: address, values: words }];
        let (scope, objects) =
            (IdentificationScope::Extended, [Object { id: 0x80, value: &self.bytes }; 2]);
        let (request, response) = match self.function {
            1 => (Request::ReadCoils(bit_range), Response::ReadCoils(bits)),
            2 => (Request::ReadDiscreteInputs(bit_range), Response::ReadDiscreteInputs(bits)),
            3 => (Request::ReadHoldingRegisters(word_range), Response::ReadHoldingRegisters(words)),
            4 => (Request::ReadInputRegisters(word_range), Response::ReadInputRegisters(words)),
            5 => (
                Request::WriteSingleCoil { address, value: self.bits[0] },
                Response::WriteSingleCoil { address, value: self.bits[0] },
            ),
            6 => (
                Request::WriteSingleRegister { address, value },
                Response::WriteSingleRegister { address, value },
            ),
            7 => (Request::ReadExceptionStatus, Response::ReadExceptionStatus(value as u8)),
            11 => (
                Request::GetCommEventCounter,
                Response::GetCommEventCounter { status: 0, event_count: value },
            ),
            12 => (
                Request::GetCommEventLog,
                Response::GetCommEventLog {
                    status: 0,
                    event_count: value,
                    message_count: address,
                    events: &self.bytes,
                },
            ),
            15 => (
                Request::WriteMultipleCoils { address, values: bits },
                Response::WriteMultipleCoils(bit_range),
            ),
            16 => (
                Request::WriteMultipleRegisters { address, values: words },
                Response::WriteMultipleRegisters(word_range),
            ),
            17 => (Request::ReportServerId, Response::ReportServerId(&self.bytes)),
            20 => (
                Request::ReadFileRecord((&reads).into()),
                Response::ReadFileRecord((&records).into()),
            ),
            21 => (
                Request::WriteFileRecord((&writes).into()),
                Response::WriteFileRecord((&writes).into()),
            ),
            22 => (
                Request::MaskWriteRegister { address, and: value, or: !address },
                Response::MaskWriteRegister { address, and: value, or: !address },
            ),
            23 => (
                Request::ReadWriteMultipleRegisters { read: word_range, address: 7, values: words },
                Response::ReadWriteMultipleRegisters(words),
            ),
            24 => (
                Request::ReadFifoQueue { address },
                Response::ReadFifoQueue(words.slice(0, words.len().min(31)).unwrap()),
            ),
            _ => (
                Request::ReadDeviceIdentification { scope, object: 0x80 },
                Response::ReadDeviceIdentification(Identification {
                    scope,
                    conformity: 0x83,
                    next: Some(0x90),
                    objects: (&objects).into(),
                }),
            ),
        };
        test(request, response)
    }

    fn frames(&self) -> [Vec<u8>; 2] {
        self.with(|request, response| {
            let asked = request.encode_frame(self.unit, &mut [0; MAX_FRAME]).unwrap().to_vec();
            [asked, response.encode_frame(self.unit, &mut [0; MAX_FRAME]).unwrap().to_vec()]
        })
    }
}

/// The good frames in `chunks`, which follow each other on the wire without a pause.
fn frame(framing: AnyFraming, chunks: &[&[u8]]) -> Vec<Vec<u8>> {
    let (mut framer, mut frames, mut now) = (Framer::new(framing), Vec::new(), Instant::ZERO);
    for mut chunk in chunks.iter().copied() {
        now += LINE.wire_time(chunk.len());
        while !chunk.is_empty() {
            chunk = &chunk[framer.push(now, chunk)..];
            frames.extend(
                framer.poll(now).map(|segment| segment.frame().unwrap().as_bytes().to_vec()),
            );
        }
    }
    frames.extend(
        framer.poll(Instant::NEVER).map(|segment| segment.frame().unwrap().as_bytes().to_vec()),
    );
    frames
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0x6D62_7274), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn messages_survive_a_round_trip(parts in parts(121)) {
        let [asked, answered] = parts.frames();
        let (asked, answered) = (Frame::parse(&asked).unwrap(), Frame::parse(&answered).unwrap());
        parts.with(|request, response| {
            assert_eq!((asked.unit(), Request::parse(asked.pdu())), (parts.unit, Ok(request)));
            let reply = modbus_rtu_core::master::Reply::check(asked.pdu(), answered.pdu()).unwrap();
            assert_eq!(reply.response(), Some(response));
        });
    }

    #[test]
    fn a_prefix_never_predicts_a_wrong_length(parts in parts(121)) {
        for (direction, frame) in [Direction::Request, Direction::Response].into_iter().zip(parts.frames()) {
            let pdu = Frame::parse(&frame).unwrap().pdu();
            for known in 0..=pdu.len() {
                match Length::of(direction, &pdu[..known]) {
                    Length::AtLeast(len) => prop_assert!(known < len && len <= pdu.len()),
                    length => prop_assert_eq!(length, Length::Exactly(pdu.len())),
                }
            }
        }
    }

    #[test]
    fn every_split_of_a_conversation_gives_its_frames(talk in vec(parts(6), 1..4)) {
        let frames: Vec<_> = talk.iter().flat_map(Parts::frames).collect();
        let stream = frames.concat();
        for split in 0..=stream.len() {
            let (front, back) = stream.split_at(split);
            prop_assert_eq!(&frame(Buffered::new(LINE).into(), &[front, back]), &frames);
        }
        prop_assert_eq!(&frame(Buffered::new(LINE).into(), &stream.chunks(1).collect::<Vec<_>>()), &frames);
    }

    #[test]
    fn every_split_of_a_frame_gives_that_frame(parts in parts(20)) {
        let [asked, _] = parts.frames();
        for framing in [Timed::specification(LINE), Timed::relaxed(LINE)] {
            for split in 0..=asked.len() {
                let (front, back) = asked.split_at(split);
                prop_assert_eq!(frame(framing.into(), &[front, back]), [&asked[..]]);
            }
        }
    }

    #[test]
    fn every_split_of_a_reply_gives_the_master_that_reply(parts in parts(20)) {
        let [_, answered] = parts.frames();
        for split in 0..=answered.len() {
            let mut master = Master::new(Buffered::new(LINE));
            let now = Instant::from_millis(10);
            parts.with(|request, response| {
                master.start(now, &Call::new(parts.unit, request)).unwrap();
                master.poll_transmit(now).unwrap();
                master.handle_sent(now);
                master.handle_bytes(now, &answered[..split]);
                assert_eq!(master.is_finished(), split == answered.len());
                master.handle_bytes(now, &answered[split..]);
                assert_eq!(master.poll_result().unwrap().unwrap().response(), Some(response));
            });
        }
    }

    #[test]
    fn all_crcs_agree(bytes in vec(any::<u8>(), 0..300)) {
        let expected = ::crc::Crc::<u16>::new(&::crc::CRC_16_MODBUS).checksum(&bytes);
        prop_assert_eq!([Bitwise.checksum(&bytes), ByteTable.checksum(&bytes), SliceTable.checksum(&bytes)], [expected; 3]);
    }
}
