//! The functions of the four tables go to the table, and all others to the application.

use super::{Application, Layout, Places, Reply, Served};
use crate::point::Span;
use crate::slave::{Context, Event, Handler, Profile};
use crate::time::Instant;
use crate::wire::{
    Bits, BitsMut, ExceptionCode, FileRead, FileWrite, List, Range, Registers, RegistersMut, Table,
    Writer,
};

type Answer<T = ()> = Result<T, ExceptionCode>;

#[inline(always)]
const fn places(table: Table, range: Range) -> Places {
    Places::of(Span::of(table, range))
}

impl<L: Layout, A: Application<L>> Handler for Served<L, A> {
    #[inline]
    fn profile(&self) -> Profile {
        let mut profile = self.application.profile();
        profile.functions = profile.functions.union(self.layout.functions());
        profile
    }

    fn read_coils(&mut self, _: &mut Context, range: Range, out: &mut BitsMut<'_>) -> Answer {
        self.read(places(Table::Coils, range), Reply::Bits(out))
    }

    fn read_discrete_inputs(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut BitsMut<'_>,
    ) -> Answer {
        self.read(places(Table::Discrete, range), Reply::Bits(out))
    }

    fn read_holding_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Answer {
        self.read(places(Table::Holding, range), Reply::Registers(out))
    }

    fn read_input_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Answer {
        self.read(places(Table::Input, range), Reply::Registers(out))
    }

    fn write_coils(&mut self, cx: &mut Context, range: Range, values: Bits<'_>) -> Answer {
        self.stage(cx, places(Table::Coils, range), |words| {
            (0..).zip(words).for_each(|(at, word)| *word = (values.get(at) == Some(true)).into());
        })
    }

    fn write_registers(&mut self, cx: &mut Context, range: Range, values: Registers<'_>) -> Answer {
        self.stage(cx, places(Table::Holding, range), |words| values.copy_to(words))
    }

    /// It starts from what a read would show, so it cannot be used to probe a write-only value.
    fn mask_write_register(&mut self, cx: &mut Context, address: u16, and: u16, or: u16) -> Answer {
        let range = Range::single(address);
        let old = self.peek(places(Table::Holding, range))?;
        self.write_registers(cx, range, (&[old & and | or & !and]).into())
    }

    fn write_before_read(
        &mut self,
        cx: &mut Context,
        write: Range,
        values: Registers<'_>,
        read: Range,
    ) -> Answer {
        self.check_read(Span::of(Table::Holding, read))?;
        self.write_registers(cx, write, values)
    }

    fn admit(&mut self, cx: &mut Context, pdu: &[u8]) -> Answer {
        self.application.admit(cx, pdu)
    }

    fn read_exception_status(&mut self, cx: &mut Context) -> Answer<u8> {
        self.application.read_exception_status(cx)
    }

    fn diagnostic_register(&mut self) -> u16 {
        self.application.diagnostic_register()
    }

    fn comm_events(&mut self) -> &[u8] {
        self.application.comm_events()
    }

    fn report_server_id(&mut self, cx: &mut Context, out: &mut Writer<'_>) -> Answer {
        self.application.report_server_id(cx, out)
    }

    fn read_file_record(
        &mut self,
        cx: &mut Context,
        read: FileRead,
        out: &mut RegistersMut<'_>,
    ) -> Answer {
        self.application.read_file_record(cx, read, out)
    }

    fn write_file_records(&mut self, cx: &mut Context, writes: List<'_, FileWrite<'_>>) -> Answer {
        self.application.write_file_records(cx, writes)
    }

    fn read_fifo_queue(&mut self, cx: &mut Context, address: u16) -> Answer<&[u16]> {
        self.application.read_fifo_queue(cx, address)
    }

    fn identification_object(&self, id: u8) -> Option<&[u8]> {
        self.application.identification_object(id)
    }

    fn custom(&mut self, cx: &mut Context, data: &mut Writer<'_>) -> Answer {
        self.application.custom(cx, data)
    }

    fn resume(&mut self, cx: &mut Context, data: &mut Writer<'_>) -> Answer {
        self.application.resume(cx, data)
    }

    fn observe(&mut self, now: Instant, event: Event) {
        self.application.observe(now, event);
    }
}
