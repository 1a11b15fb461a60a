//! Time per request, per CRC and per byte. `benches/report speed` runs it and prints the figures.

use std::hint::black_box;
use std::time::Duration as WallTime;

use criterion::measurement::WallTime as Wall;
use criterion::{
    BenchmarkGroup, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use modbus_rtu_benches::floor::Floor;
use modbus_rtu_benches::{Exchange, Master, Slave, modbus_core, ours, rmodbus, table};
use modbus_rtu_core::framing::{AnyFraming, Buffered, Line, Timed};
use modbus_rtu_core::slave::{Arrays, Unit};
use modbus_rtu_core::wire::crc::{Bitwise, ByteTable, Crc, SliceTable};
use modbus_rtu_core::wire::{Range, Request};
use modbus_rtu_core::{Call, Duration, Instant, Peer, UnitId, master, slave};

type Group<'a> = BenchmarkGroup<'a, Wall>;

const LINE: Line = Line::DEFAULT;
const CHARACTER: Duration = LINE.wire_time(1);
const UNIT: UnitId = UnitId::new(modbus_rtu_benches::UNIT).unwrap();

fn group<'a>(criterion: &'a mut Criterion, name: &str, round: u8) -> Group<'a> {
    let mut group = criterion.benchmark_group(format!("{name}-{round}"));
    group.sampling_mode(SamplingMode::Flat);
    group
}

fn send(frame: &[u8]) {
    black_box(frame);
}

fn time_slave<S: Slave>(group: &mut Group<'_>, exchange: &Exchange) {
    let (mut slave, mut sent) = (S::new(table()), Vec::new());
    slave.serve(&exchange.request, |reply| sent = reply.into());
    assert_eq!((&sent, slave.holding()), (&exchange.reply, &exchange.table[..]), "{}", S::NAME);

    group.bench_function(S::NAME, |bencher| {
        bencher.iter(|| black_box(&mut slave).serve(black_box(&exchange.request), send));
    });
}

fn time_master<M: Master>(group: &mut Group<'_>, count: u8) {
    let (exchange, count) = (Exchange::read(count), u16::from(count));
    let (mut master, mut sent) = (M::default(), Vec::new());
    let values = master.read(count, |request| sent = request.into(), &exchange.reply);
    assert_eq!((&sent, values), (&exchange.request, &table()[..count.into()]), "{}", M::NAME);

    group.bench_function(M::NAME, |bencher| {
        bencher.iter(|| {
            let master = black_box(&mut master);
            black_box(master.read(black_box(count), send, black_box(&exchange.reply)));
        });
    });
}

fn requests(criterion: &mut Criterion, round: u8) {
    for (name, exchange) in [
        ("read10", Exchange::read(10)),
        ("read125", Exchange::read(125)),
        ("write123", Exchange::write(123)),
    ] {
        let group = &mut group(criterion, name, round);
        time_slave::<Floor>(group, &exchange);
        time_slave::<ours::Slave>(group, &exchange);
        time_slave::<ours::Untabled>(group, &exchange);
        time_slave::<modbus_core::Slave>(group, &exchange);
        time_slave::<rmodbus::Slave>(group, &exchange);
    }
    let group = &mut group(criterion, "master125", round);
    time_master::<Floor>(group, 125);
    time_master::<ours::Master>(group, 125);
    time_master::<modbus_core::Master>(group, 125);
    time_master::<rmodbus::Master>(group, 125);
}

fn crcs(criterion: &mut Criterion, round: u8) {
    fn time(group: &mut Group<'_>, name: &str, mut crc: impl Crc) {
        let bytes = noise(254);
        group.bench_function(name, |bencher| bencher.iter(|| crc.checksum(black_box(&bytes))));
    }

    let group = &mut group(criterion, "crc254", round);
    time(group, "bitwise", Bitwise);
    time(group, "byte_table", ByteTable);
    time(group, "slice_table", SliceTable);
}

/// Bytes from a linear congruential generator, the same in every run.
fn noise(len: usize) -> Vec<u8> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    std::iter::successors(Some(0x5EED_1234), next)
        .map(|state| (state >> 24) as u8)
        .take(len)
        .collect()
}

/// Feeds `bytes` one at a time without a pause, then lets the line fall silent.
fn feed_slave(framing: AnyFraming, bytes: &[u8]) -> slave::Counters {
    let mut unit = Unit::new(UNIT, Arrays::<0, 0, 0, 128>::new());
    let (mut slave, mut now) = (slave::Slave::new(framing), Instant::ZERO);
    for &byte in bytes {
        now += CHARACTER;
        slave.handle_bytes(now, &[byte], &mut unit);
        black_box(slave.poll(now, &mut unit));
    }
    black_box(slave.poll(now + Duration::from_secs(1), &mut unit));
    *slave.counters()
}

/// The same for a master that waits for 125 registers, and is patient enough to hear it all.
fn feed_master(framing: AnyFraming, bytes: &[u8]) -> master::Counters {
    let peer = Peer::new(UNIT).with_timeout(Duration::from_secs(60));
    let call = Call::new(peer, Request::ReadHoldingRegisters(Range::new(0, 125).unwrap()));
    let (mut master, mut now) = (master::Master::new(framing), Instant::from_millis(100));
    master.start(now, &call).unwrap();
    black_box(master.poll_transmit(now).unwrap());
    master.handle_sent(now);
    now += Duration::from_millis(10);
    for &byte in bytes {
        now += CHARACTER;
        master.handle_bytes(now, &[byte]);
        master.handle_timeout(now);
    }
    master.handle_timeout(now + Duration::from_secs(1));
    *master.counters()
}

/// The cost per byte must not grow with the length of the input.
fn bytes(criterion: &mut Criterion, round: u8) {
    let framings: [(_, AnyFraming); 2] =
        [("timed", Timed::specification(LINE).into()), ("buffered", Buffered::new(LINE).into())];
    let (request, reply) = (Exchange::write(123).request, Exchange::read(125).reply);
    let (short, long) = (noise(1024), noise(16_384));

    for (policy, framing) in framings {
        assert_eq!(feed_slave(framing, &request).requests, 1);
        assert_eq!(feed_master(framing, &reply).replies, 1);
        let mut time = |role: &str, frame: &[u8], feed: &dyn Fn(&[u8])| {
            let mut group = group(criterion, &format!("byte_{role}_{policy}"), round);
            for (name, bytes) in [("frame", frame), ("noise1k", &short), ("noise16k", &long)] {
                group.throughput(Throughput::Bytes(bytes.len() as u64));
                group.bench_function(name, |bencher| bencher.iter(|| feed(black_box(bytes))));
            }
        };
        time("slave", &request, &|bytes| _ = black_box(feed_slave(black_box(framing), bytes)));
        time("master", &reply, &|bytes| _ = black_box(feed_master(black_box(framing), bytes)));
    }
}

/// A shared machine's speed drifts for seconds at a time, so the contenders take short turns.
fn rounds(criterion: &mut Criterion) {
    for round in 0..10 {
        requests(criterion, round);
        crcs(criterion, round);
        bytes(criterion, round);
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(WallTime::from_millis(20))
        .measurement_time(WallTime::from_millis(120))
        .sample_size(30)
        .nresamples(1001);
    targets = rounds
}
criterion_main!(benches);
