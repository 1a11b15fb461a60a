//! Serving requests (§2.1).

use modbus_rtu_core::point::Span;
use modbus_rtu_core::slave::{self, Context, Functions, Handler, Profile};
use modbus_rtu_core::wire::{Bits, BitsMut, Range, Registers, RegistersMut, Table, Writer};
use modbus_rtu_core::{ExceptionCode, Instant};

use super::Model;
use crate::pr112::Command;
use crate::pr112::map::{CURRENTS, NEW_PARAMETERS, PARAMETERS, TRIP_CURRENTS};
use crate::pr112::points::*;
use crate::sace::model::{self, Served, refuse};
use crate::sace::{Date, Product};

const UNCONFIGURED: u8 = 255;

/// The registers that only the protection unit knows.
const FROM_PROTECTION_UNIT: [Span; 6] = [
    CONTACT_WEAR.span(),
    OPERATIONS.span(),
    LC2_RECLOSURES.span(),
    CURRENTS,
    TRIP_CURRENTS,
    PARAMETERS,
];

/// The report bits that do not depend on it.
const FROM_CONTACTS: [Span; 5] = [
    CLOSED.span(),
    UNDEFINED.span(),
    CONNECTED.span(),
    SPRINGS_CHARGED.span(),
    INTERNAL_BUS_FAULT.span(),
];

impl Model {
    /// The items that a request means, which lie in one buffer.
    fn locate(&self, table: Table, range: Range) -> Served<Span> {
        let span = self.get(ADDRESSING).span(table, range)?;
        self.image.words(span).map(|_| span).map_err(refuse)
    }

    /// Hands each item to `put`, and clears the events among them.
    fn read(&mut self, table: Table, range: Range, mut put: impl FnMut(usize, u16)) -> Served {
        let span = self.locate(table, range)?;
        let words = self.image.words(span).map_err(refuse)?;
        for (index, (address, &word)) in (span.start()..).zip(words).enumerate() {
            let is_in =
                |spans: &[Span]| spans.iter().any(|span| span.covers(Span::new(table, address, 1)));
            // The defaults of §3.
            let shown = match table {
                Table::Input if self.blank && is_in(&FROM_PROTECTION_UNIT) => u16::MAX,
                Table::Discrete if self.blank && !is_in(&FROM_CONTACTS) => 0,
                _ => word,
            };
            put(index, shown);
        }
        model::clear_events(&mut self.image, span);
        Ok(())
    }

    fn stage(&mut self, span: Span, values: Registers<'_>) -> Served {
        let field = |offset: u16| {
            let index = (NEW_PARAMETERS.start() + offset).checked_sub(span.start())?;
            values.get(index.into())
        };
        // Fields that are not written stand in with values that suit any others.
        let date =
            Date::new(field(2).unwrap_or(2000), field(1).unwrap_or(1), field(0).unwrap_or(1));
        if !date.is_valid() {
            return Err(ExceptionCode::ILLEGAL_DATA_VALUE);
        }
        if !self.session.is_open() {
            return Err(ExceptionCode::DEVICE_BUSY);
        }
        values.copy_to(self.image.words_mut(span).map_err(refuse)?);
        Ok(())
    }
}

impl Handler for Model {
    fn profile(&self) -> Profile {
        const {
            Profile::new(Functions::BASIC.union(Functions::REPORT_SERVER_ID))
                .with_max_bits(2008, 1976)
                .with_broadcast(false)
        }
    }

    fn admit(&mut self, cx: &mut Context, pdu: &[u8]) -> Served {
        self.update(cx.now());
        if self.get(UNIT_ADDRESS).is_none() || cx.unit().get() == UNCONFIGURED {
            cx.stay_silent();
            return Err(ExceptionCode::DEVICE_BUSY);
        }
        // The engine decides which address is served.
        self.store(UNIT_ADDRESS, Some(cx.unit().get()));
        if self.now < self.started_at {
            return Err(ExceptionCode::DEVICE_BUSY);
        }
        model::require_address(pdu)
    }

    fn read_coils(&mut self, _: &mut Context, _: Range, _: &mut BitsMut<'_>) -> Served {
        Err(ExceptionCode::ILLEGAL_DATA_ADDRESS)
    }

    fn write_coils(&mut self, _: &mut Context, _: Range, _: Bits<'_>) -> Served {
        Err(ExceptionCode::ILLEGAL_DATA_ADDRESS)
    }

    fn read_discrete_inputs(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut BitsMut<'_>,
    ) -> Served {
        self.read(Table::Discrete, range, |index, bit| out.set(index, bit != 0))
    }

    fn read_input_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Served {
        self.read(Table::Input, range, |index, word| out.set(index, word))
    }

    fn read_holding_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Served {
        self.read(Table::Holding, range, |index, word| out.set(index, word))
    }

    fn write_registers(&mut self, _: &mut Context, range: Range, values: Registers<'_>) -> Served {
        let span = self.locate(Table::Holding, range)?;
        match Command::ALL.iter().find(|command| command.register() == span) {
            Some(&command) if values.get(0) == Some(1) => self.accept(command),
            Some(_) => Err(ExceptionCode::ILLEGAL_DATA_VALUE),
            None => self.stage(span, values),
        }
    }

    fn report_server_id(&mut self, _: &mut Context, out: &mut Writer<'_>) -> Served {
        model::identify(out, Product::Pr112, None)
    }

    fn custom(&mut self, cx: &mut Context, data: &mut Writer<'_>) -> Served {
        model::diagnose(cx, data)
    }

    fn observe(&mut self, _: Instant, event: slave::Event) {
        if self.get(UNIT_ADDRESS).is_some() {
            model::count(&mut self.image, event);
        }
    }
}
