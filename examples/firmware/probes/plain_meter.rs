//! The meter of `src/bin/meter` on bare arrays, as the yardstick for its table.
//!
//! It has the same board code and gives the same replies and saves the same bytes, which `checks/test_meter.py` compares.

#![no_std]
#![no_main]

#[path = "../src/bin/meter/board.rs"]
mod board;

use core::cell::Cell;

use critical_section::Mutex;
use modbus_rtu_core::slave::{Context, File, Functions, Handler, Profile, Unit};
use modbus_rtu_core::wire::crc::{Crc, DefaultCrc};
use modbus_rtu_core::wire::{
    Bits, BitsMut, FileRead, FileWrite, List, Range, Registers, RegistersMut,
};
use modbus_rtu_core::{Duration, ExceptionCode as Code, Instant, UnitId};

modbus_rtu_firmware::forbid_panics!();

type Done = Result<(), Code>;

// Where each block of input registers starts in `INPUT`.
const ENERGIES: usize = 80;
const INFO: usize = 134;
/// The input registers, which the metrology shares.
static INPUT: Mutex<[Cell<u16>; 150]> = Mutex::new([const { Cell::new(0) }; 150]);

/// The serial number and the firmware's version.
const TEXTS: [u16; 10] = [0x454D, 0x332D, 0x3030, 0x3030, 0x3031, 0, 0, 0, 0x312E, 0x3000];
const FACTORY: [u16; 28] = [
    1, 192, 1, 0, 0, 100, 5, 15, 0x3F80, 0, 2070, 2530, 10, 1, 1, 0, 0x454D, 0x3300, 0, 0, 0, 0, 0,
    0, 0, 0, 0, 1234,
];
/// The settings are saved as `point::Settings` describes, so that newer firmware can keep them.
const RECORD: usize = 160;
const VERSION: u8 = 1;

#[inline(always)]
fn with_input<R>(access: impl FnOnce(&[Cell<u16>; 150]) -> R) -> R {
    critical_section::with(|section| access(INPUT.borrow(section)))
}

struct Meter {
    heard: Instant,
    locks_at: Instant,
    is_unsaved: bool,
    relays: [bool; 2],
    settings: [u16; 28],
    log: File<1, 64>,
}

fn long(high: u16, low: u16) -> u32 {
    u32::from(high) << 16 | u32::from(low)
}

/// Whether the setting that starts at `address` is in its range. Any other address passes.
fn is_valid(s: &[u16; 28], address: usize) -> bool {
    match address {
        0 => matches!(s[0], 1..=247),
        1 => matches!(s[1], 96 | 192 | 384 | 1152),
        2 => s[2] <= 2,
        3 => matches!(s[3], 0 | 1 | 5),
        4 => matches!(long(s[4], s[5]), 1..=100_000),
        6 => matches!(s[6], 1 | 5),
        7 => matches!(s[7], 1..=60),
        8 => (1f32.to_bits()..=5000f32.to_bits()).contains(&long(s[8], s[9])),
        10 | 11 => matches!(s[address], 500..=3000),
        12 => s[12] <= 3600,
        13 | 14 => s[address] <= 2,
        _ => true,
    }
}

fn agree(s: &[u16; 28]) -> bool {
    s[10] < s[11] && long(s[4], s[5]) >= s[6].into()
}

/// The key in a record of the setting that starts at `address`, if one does.
fn key(address: usize) -> Option<[u8; 4]> {
    let width = 1 + u8::from(is_inside_holding(address + 1));
    (address < 28 && address != 15 && !is_inside_holding(address)).then_some([
        width,
        6,
        0,
        address as u8,
    ])
}

/// The first address of `range` and the one behind it, unless either is inside a number.
fn ends(range: Range, is_inside: fn(usize) -> bool) -> Result<(usize, usize), Code> {
    let start = usize::from(range.start());
    let end = start + usize::from(range.count());
    if is_inside(start) || is_inside(end) {
        Err(Code::ILLEGAL_DATA_ADDRESS)
    } else {
        Ok((start, end))
    }
}

fn is_inside_input(address: usize) -> bool {
    match address {
        100..148 => !address.is_multiple_of(4),
        ..200 => !address.is_multiple_of(2),
        _ => false,
    }
}

fn is_inside_holding(address: usize) -> bool {
    matches!(address, 5 | 9 | 27 | 101 | 103)
}

impl Meter {
    fn authorise(&self, cx: &Context, is_guarded: bool) -> Done {
        let is_open = cx.now() < self.locks_at || !is_guarded;
        if is_open && !cx.unit().is_broadcast() { Ok(()) } else { Err(Code::ILLEGAL_FUNCTION) }
    }

    fn control(&mut self, cx: &Context, start: usize, end: usize, values: Registers) -> Done {
        if (start, end) != (102, 104) {
            self.authorise(cx, end == 105)?;
        }
        let word = |address: usize| values.get(address.wrapping_sub(start));
        if !matches!(word(104), None | Some(0 | 165)) {
            return Err(Code::ILLEGAL_DATA_VALUE);
        }
        if let (Some(high), Some(low)) = (word(100), word(101)) {
            let is_right = long(high, low) == long(self.settings[26], self.settings[27]);
            self.locks_at = cx.now() + Duration::from_secs(if is_right { 60 } else { 0 });
        }
        if word(104) == Some(165) {
            with_input(|input| input[ENERGIES..ENERGIES + 48].iter().for_each(|cell| cell.set(0)));
        }
        Ok(())
    }

    fn save(&self, record: &mut [u8; RECORD]) -> Option<()> {
        let mut len = 4;
        for (address, word) in self.settings.iter().enumerate() {
            if let Some(key) = key(address) {
                *record.get_mut(len..)?.first_chunk_mut()? = key;
                len += 4;
            }
            if address != 15 {
                *record.get_mut(len..)?.first_chunk_mut()? = word.to_be_bytes();
                len += 2;
            }
        }
        *record.first_chunk_mut()? = [0, VERSION, 0, len as u8 + 2];
        let (body, rest) = record.split_at_mut_checked(len)?;
        *rest.first_chunk_mut()? = DefaultCrc.checksum(body).to_le_bytes();
        Some(())
    }

    /// Takes each saved value that still has its address and width and is in range, if they agree.
    fn load(&mut self, record: &[u8]) -> Option<()> {
        let [0, ..=VERSION, 0, len, ..] = *record else { return None };
        let (mut rest, mut settings) = (record.get(4..usize::from(len))?, FACTORY);
        while let Some((saved, later)) = rest.split_first_chunk() {
            let (words, later) = later.split_at_checked(2 * usize::from(saved[0]))?;
            let address = usize::from(saved[3]);
            if key(address) == Some(*saved) {
                let mut trial = settings;
                Registers::from_bytes(words).ok()?.copy_to(trial.get_mut(address..)?);
                if is_valid(&trial, address) {
                    settings = trial;
                }
            }
            rest = later;
        }
        agree(&settings).then(|| self.settings = settings)
    }
}

impl Handler for Meter {
    fn profile(&self) -> Profile {
        let tables = Functions::BASIC.difference(Functions::READ_DISCRETE_INPUTS);
        Profile::new(tables | Functions::FILES | Functions::READ_DEVICE_IDENTIFICATION)
            .with_last_object(2)
    }

    fn admit(&mut self, cx: &mut Context, _: &[u8]) -> Done {
        self.heard = cx.now();
        Ok(())
    }

    fn read_coils(&mut self, _: &mut Context, range: Range, out: &mut BitsMut) -> Done {
        let (start, end) = ends(range, |_| false)?;
        out.copy_from(self.relays.get(start..end).ok_or(Code::ILLEGAL_DATA_ADDRESS)?);
        Ok(())
    }

    fn write_coils(&mut self, cx: &mut Context, range: Range, values: Bits) -> Done {
        let ((start, end), allowed) = (ends(range, |_| false)?, self.authorise(cx, false));
        let relays = self.relays.get_mut(start..end).ok_or(Code::ILLEGAL_DATA_ADDRESS)?;
        allowed.map(|()| values.copy_to(relays))
    }

    fn read_input_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut,
    ) -> Done {
        let slot = match ends(range, is_inside_input)? {
            (start, ..=80) => start,
            (start @ 100.., ..=154) => start - 100 + ENERGIES,
            (start @ 200.., ..=216) => start - 200 + INFO,
            _ => return Err(Code::ILLEGAL_DATA_ADDRESS),
        };
        with_input(|input| {
            let cells = input.get(slot..).unwrap_or_default();
            (0..out.len()).zip(cells).for_each(|(index, cell)| out.set(index, cell.get()));
        });
        Ok(())
    }

    fn read_holding_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut,
    ) -> Done {
        match ends(range, is_inside_holding)? {
            // The password and the control registers stay zero.
            (start, ..=28) => out.copy_from(self.settings.get(start..26).unwrap_or_default()),
            (100.., ..=105) => {}
            _ => return Err(Code::ILLEGAL_DATA_ADDRESS),
        }
        Ok(())
    }

    fn write_registers(&mut self, cx: &mut Context, range: Range, values: Registers) -> Done {
        let start = match ends(range, is_inside_holding)? {
            (start, ..=15) | (start @ 16.., ..=28) => start,
            (start @ 100.., end @ ..=105) => return self.control(cx, start, end, values),
            _ => return Err(Code::ILLEGAL_DATA_ADDRESS),
        };
        self.authorise(cx, true)?;
        let mut settings = self.settings;
        values.copy_to(settings.get_mut(start..).unwrap_or_default());
        if !(start..start + values.len()).all(|at| is_valid(&settings, at)) || !agree(&settings) {
            return Err(Code::ILLEGAL_DATA_VALUE);
        }
        (self.settings, self.is_unsaved) = (settings, true);
        Ok(())
    }

    fn identification_object(&self, id: u8) -> Option<&[u8]> {
        ["Example", "EM3", "1.0"].get(usize::from(id)).map(|text| text.as_bytes())
    }

    fn read_file_record(&mut self, _: &mut Context, at: FileRead, out: &mut RegistersMut) -> Done {
        self.log.read(at, out)
    }

    fn write_file_records(&mut self, cx: &mut Context, writes: List<FileWrite>) -> Done {
        self.authorise(cx, true)?;
        self.log.write(writes)
    }
}

fn measure(sample: board::Sample) {
    store_voltage(sample.volts);
    add_energy(sample.watt_hours);
}

#[inline(never)]
fn store_voltage(volts: f32) {
    with_input(|input| {
        input[0].set((volts.to_bits() >> 16) as u16);
        input[1].set(volts.to_bits() as u16);
    });
}

#[inline(never)]
fn add_energy(watt_hours: u32) {
    with_input(|input| {
        let (a, b, c, d) = (&input[92], &input[93], &input[94], &input[95]);
        let old = u64::from(long(a.get(), b.get())) << 32 | u64::from(long(c.get(), d.get()));
        let new = old.wrapping_add(watt_hours.into());
        a.set((new >> 48) as u16);
        b.set((new >> 32) as u16);
        c.set((new >> 16) as u16);
        d.set(new as u16);
    });
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let board = board::Board::start();
    let meter = Meter {
        heard: Instant::ZERO,
        locks_at: Instant::ZERO,
        is_unsaved: false,
        relays: [false; 2],
        settings: FACTORY,
        log: File::new(),
    };
    let mut unit = Unit::new(UnitId::BROADCAST, meter);
    with_input(|input| input[INFO..].iter().zip(&TEXTS).for_each(|(to, from)| to.set(*from)));
    let _ = board.flash.read(&mut [0; RECORD]).map(|record| unit.load(record));
    loop {
        unit.set_id(UnitId::including_reserved(unit.settings[0] as u8));
        board.set_line([unit.settings[1], unit.settings[2]]);
        let now = board.serve(&mut unit);
        let meter = &mut *unit;
        if core::mem::take(&mut meter.is_unsaved) {
            let mut record = [u8::MAX; RECORD];
            meter.save(&mut record).map(|()| board.flash.write(&record));
        }
        let timeout = u32::from(meter.settings[12]) * 1_000_000;
        let is_lost = timeout > 0 && now >= meter.heard + Duration::from_micros(timeout.into());
        for (relay, &fallback) in meter.relays.iter_mut().zip(&meter.settings[13..]) {
            if is_lost && fallback != 0 {
                *relay = fallback == 2;
            }
        }
        with_input(|input| {
            input[INFO + 12].set(input[INFO + 12].get() & !4 | u16::from(is_lost) << 2);
            input[INFO + 15].set((now < meter.locks_at).into());
        });
        board.set_relays(meter.relays);
    }
}
