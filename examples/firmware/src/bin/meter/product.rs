//! All that the meter adds to its table.

use modbus_rtu_core::point::{Application, Locked, Served, Write};
use modbus_rtu_core::slave::{Context, File, Functions, Handler, Profile, Unit};
use modbus_rtu_core::wire::{FileRead, FileWrite, List, RegistersMut};
use modbus_rtu_core::{Duration, ExceptionCode as Code, Instant, UnitId};

use crate::table::*;

type Done = Result<(), Code>;

#[derive(Default)]
struct Product {
    heard: Instant,
    locks_at: Instant,
    is_unsaved: bool,
    log: File<1, 64>,
}

impl Handler for Product {
    fn profile(&self) -> Profile {
        Profile::new(Functions::FILES | Functions::READ_DEVICE_IDENTIFICATION).with_last_object(2)
    }

    fn admit(&mut self, cx: &mut Context, _: &[u8]) -> Done {
        self.heard = cx.now();
        Ok(())
    }

    fn identification_object(&self, id: u8) -> Option<&[u8]> {
        ["Example", "EM3", "1.0"].get(usize::from(id)).map(|text| text.as_bytes())
    }

    fn read_file_record(&mut self, _: &mut Context, at: FileRead, out: &mut RegistersMut) -> Done {
        self.log.read(at, out)
    }

    fn write_file_records(&mut self, cx: &mut Context, writes: List<FileWrite>) -> Done {
        let is_open = cx.now() < self.locks_at && !cx.unit().is_broadcast();
        if is_open { self.log.write(writes) } else { Err(Code::ILLEGAL_FUNCTION) }
    }
}

impl Application<Meter> for Product {
    fn lock<R>(&mut self, access: impl FnOnce(Locked<Meter>) -> R) -> R {
        IMAGE.lock(access)
    }

    fn permit(&mut self, cx: &mut Context, write: &Write<Meter>) -> Done {
        let is_guarded = write.touches(SETTING_BLOCK) || write.touches(COMMAND.span());
        let is_open = (cx.now() < self.locks_at || !is_guarded) && !cx.unit().is_broadcast();
        if is_open || write.is_only(TIME) { Ok(()) } else { Err(Code::ILLEGAL_FUNCTION) }
    }

    fn check(&mut self, write: &Write<Meter>) -> Done {
        let band = IMAGE.lock(|it| it.after(write, UNDER_VOLTAGE) < it.after(write, OVER_VOLTAGE));
        let ratio = IMAGE.lock(|it| it.after(write, CT_PRIMARY) >= it.after(write, CT_SECONDARY));
        if band && ratio { Ok(()) } else { Err(Code::ILLEGAL_DATA_VALUE) }
    }

    fn written(&mut self, cx: &mut Context, write: &Write<Meter>) {
        self.is_unsaved |= write.touches(SETTING_BLOCK);
        if write.touches(UNLOCK.span()) {
            let is_right = IMAGE.lock(|it| it.get(UNLOCK) == it.get(PASSWORD));
            self.locks_at = if is_right { cx.now() + Duration::from_secs(60) } else { cx.now() };
        }
        if write.touches(COMMAND.span()) && IMAGE.lock(|it| it.get(COMMAND) == Command::Reset) {
            IMAGE.lock(|it| it.clear(COUNTERS));
        }
    }
}

pub fn run(board: &mut crate::board::Board) -> ! {
    let mut unit = Unit::new(UnitId::BROADCAST, Served::new(Meter, Product::default()));
    let _ = board.flash.load(&KEPT, &mut unit);
    loop {
        unit.set_id(UnitId::including_reserved(IMAGE.lock(|it| it.get(ADDRESS)) as u8));
        board.set_line(IMAGE.lock(|it| [it.get(BAUD).code(), it.get(PARITY).code()]));
        // It returns only once the reply has left.
        let now = board.serve(&mut unit);
        if core::mem::take(&mut unit.is_unsaved) {
            let _ = board.flash.save(&KEPT, &mut unit);
        }
        let micros = IMAGE.lock(|it| it.get(COMM_TIMEOUT)).millis() as u32 * 1000;
        let is_lost = micros > 0 && now >= unit.heard + Duration::from_micros(micros.into());
        let next = |on, to| if is_lost && to != Fallback::Hold { to == Fallback::On } else { on };
        board.set_relays(IMAGE.lock(|it| {
            it.store(RELAY1, next(it.get(RELAY1), it.get(FALLBACK1)));
            it.store(RELAY2, next(it.get(RELAY2), it.get(FALLBACK2)));
            it.store(COMM_LOST, is_lost);
            it.store(UNLOCKED, now < unit.locks_at);
            [it.get(RELAY1), it.get(RELAY2)]
        }));
    }
}
