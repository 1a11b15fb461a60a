//! What a map costs: loading it, and decoding through it beside the same table in Rust.

use std::alloc::System;
use std::convert::Infallible;
use std::hint::black_box;

use cpu_time::ThreadTime;
use modbus_map::Map;
use modbus_rtu_core::master::Reply;
use modbus_rtu_core::point::{self, Catalog, Chunk, GroupInfo, Selection, Span};
use modbus_rtu_core::quantity::{Current, Energy, Temperature, Voltage};
use modbus_rtu_core::wire::{Registers, Table};
use modbus_rtu_core::{Bus, Call, Duration, Error, Instant, UnitId, coded, flags, points};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const SPAN: Span = Span::new(Table::Input, 0, 120);

struct Meter;

impl point::Map for Meter {
    const BLOCKS: &[Span] = &[SPAN];
}

impl Catalog for Meter {
    const GROUPS: &[GroupInfo] = &[ALL.info()];
}

coded! {
    enum Wiring { Star = 0 => "star", Delta = 1 => "delta" }
}

flags! {
    struct Alarms: u16 { const UNDER = 1; const OVER = 2; }
}

points! {
    group ALL: All of Meter, "a made-up meter" {
        POWERS[20]: Option<f32> = Input 0, F32;
        ENERGIES[8]: Energy = Input 40, U64;
        CURRENTS[12]: Option<Current> = Input 72, U32LowFirst, scale 0.001, na 0xFFFF_FFFF;
        VOLTAGES[12]: Voltage = Input 96, U16, scale 0.1;
        HEAT[4]: Option<Temperature> = Input 108, I16, scale 0.1, na 0x8000;
        RELAYS[4]: bool = Input 112, U16, bit 0;
        WIRING[2]: Wiring = Input 116, U16, bits 0..=0;
        ALARMS[2]: Alarms = Input 118, U16;
    }
}

/// A bus on which the reply is there at once.
struct Answered(Vec<u8>);

impl Bus for Answered {
    type Error = Infallible;

    fn transact(&mut self, _: &Call<'_>) -> Result<Reply<'_>, Error> {
        Reply::check(&[4, 0, 0, 0, 120], black_box(&self.0)).map_err(Error::Failed)
    }

    fn wait(&mut self, _: Duration) {}

    fn now(&mut self) -> Instant {
        Instant::ZERO
    }
}

/// The processor's seconds that one run of each of `works` takes. They take turns, and the best round counts,
/// since other load on the machine only ever adds time.
fn best<const N: usize>(rounds: u32, runs: u32, mut works: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut times = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (work, time) in works.iter_mut().zip(&mut times) {
            let start = ThreadTime::now();
            (0..runs).for_each(|_| work());
            *time = time.min(start.elapsed().as_secs_f64() / f64::from(runs));
        }
    }
    times
}

/// A map of `count` points of five kinds.
fn file(count: usize) -> String {
    let row = |index: usize| {
        let (table, address) = (["input", "holding"][index % 2], index / 2);
        let rest = match index / 2 % 5 {
            0 => "f32,,V,,,,",
            1 => "u16,0.1,A,0xFFFF,,0,6000",
            2 => "u16,,,,0=off|1=on|2=auto,,",
            3 => "i32,0.001,kWh,,,,",
            _ => "u16,10^point_0,W,,,,",
        };
        let rest = if index == 0 { "i16,,,,,," } else { rest };
        format!(
            "point_{index},{table},{address},{rest},group {},What point {index} measures.\n",
            index / 50
        )
    };
    let header = "name,table,address,type,scale,unit,na,choices,min,max,group,description\n";
    header.to_owned() + &(0..count).map(row).collect::<String>()
}

fn load() {
    let (small, large) = (file(10_000), file(100_000));
    let parse = |text: &str| black_box(text).parse::<Map>().expect("the map is good");
    // Each round does the same work on both sides, so that each is as likely to be disturbed.
    let ten_small = &mut || drop(black_box([(); 10].map(|()| parse(&small))));
    let [ten, one] = best(7, 1, [ten_small, &mut || drop(black_box(parse(&large)))]);
    let bytes = [&small, &large].map(|text| {
        let region = Region::new(ALLOCATOR);
        let _map = parse(text);
        let change = region.change();
        (change.bytes_allocated - change.bytes_deallocated) as f64
    });
    println!("map_load_10000_ms {:.1}", ten * 100.0);
    println!("map_10000_bytes {}", bytes[0]);
    println!("map_tenfold_time {:.2}", 10.0 * one / ten);
    println!("map_tenfold_memory {:.2}", bytes[1] / bytes[0]);
}

fn decode() {
    let floats = (0..20u8).flat_map(|index| (229.7 + f32::from(index) / 7.0).to_be_bytes());
    let data: Vec<u8> =
        floats.chain((0..160).map(|index: u8| index.wrapping_mul(37) & 0x7F)).collect();
    let registers = || Registers::from_bytes(black_box(&data)).expect("whole registers");
    let chunk = || Chunk::from_registers(SPAN, registers()).expect("the whole span");
    let map = Map::of::<Meter>().expect("the table is a map");
    let mut entries = Vec::new();
    ALL.info().for_each_entry(&mut |entry| entries.push(entry));
    let through_map = |visit: &mut dyn FnMut(modbus_map::Value)| {
        let mut words = [0; 120];
        registers().copy_to(&mut words);
        map.decode(SPAN, &words).for_each(|(_, value)| visit(value));
    };
    let mut count = 0;
    through_map(&mut |_| count += 1);
    assert_eq!(count, entries.len());

    let unit = UnitId::new(1).expect("a unit");
    let bus = || Answered([&[4, 240], &data[..]].concat());
    let (mut typed, mut mapped) =
        (point::Device::<Meter>::new(unit), modbus_map::Device::new(&map, unit));
    let (mut one, mut other) = (bus(), bus());
    let times = best(
        300,
        100,
        [
            &mut || {
                let mut partial = ALL.begin();
                ALL.absorb(&mut partial, &chunk());
                black_box(ALL.finish(partial).expect("the whole group"));
            },
            &mut || through_map(&mut |value| drop(black_box(value))),
            &mut || {
                let chunk = chunk();
                entries.iter().for_each(|entry| entry.read(&chunk, |it| _ = black_box(it)));
            },
            &mut || through_map(&mut |value| value.describe(|it| _ = black_box(it))),
            &mut || _ = black_box(typed.read(&mut one, ALL).expect("a reply")),
            &mut || drop(black_box(mapped.read(&mut other, map.points()).expect("a reply"))),
        ],
    );
    for (name, pair) in ["decode", "decimals", "read"].into_iter().zip(times.chunks(2)) {
        println!("map_{name}_compiled_ns {:.0}", pair[0] * 1e9);
        println!("map_{name}_ns {:.0}", pair[1] * 1e9);
        println!("map_{name}_over_compiled {:.2}", pair[1] / pair[0]);
    }
}

fn main() {
    load();
    decode();
}
