//! Under any traffic, every reply is well formed and ours to send, and a refusal changes nothing.

#![no_main]

use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::master::{Fault, Reply};
use modbus_rtu_core::slave::{Arrays, Context, Functions, Handler, Profile, Slave, Traced, Unit};
use modbus_rtu_core::trace::{Trace, TraceKind};
use modbus_rtu_core::wire::*;
use modbus_rtu_core::{Duration, Instant};
use modbus_rtu_fuzz::UNIT;
use modbus_rtu_fuzz::traffic::{Policy, Traffic};

type Served = Result<(), ExceptionCode>;

/// Serves every function, with `text` wherever a handler chooses the length of its answer.
struct Device {
    tables: Arrays<2100, 40, 40, 300>,
    text: Vec<u8>,
    max_frame: u16,
}

impl Handler for Device {
    fn profile(&self) -> Profile {
        Profile::new(Functions::all()).with_max_frame(self.max_frame)
    }

    fn read_coils(&mut self, cx: &mut Context, range: Range, out: &mut BitsMut<'_>) -> Served {
        self.tables.read_coils(cx, range, out)
    }

    fn read_holding_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Served {
        self.tables.read_holding_registers(cx, range, out)
    }

    fn read_input_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Served {
        cx.defer(Duration::from_millis(range.start().into()));
        self.tables.read_input_registers(cx, range, out)
    }

    fn write_coils(&mut self, cx: &mut Context, range: Range, values: Bits<'_>) -> Served {
        self.tables.write_coils(cx, range, values)
    }

    fn write_registers(&mut self, cx: &mut Context, range: Range, values: Registers<'_>) -> Served {
        self.tables.write_registers(cx, range, values)
    }

    fn mask_write_register(&mut self, cx: &mut Context, address: u16, and: u16, or: u16) -> Served {
        self.tables.mask_write_register(cx, address, and, or)
    }

    fn write_before_read(
        &mut self,
        cx: &mut Context,
        write: Range,
        values: Registers<'_>,
        read: Range,
    ) -> Served {
        self.tables.write_before_read(cx, write, values, read)
    }

    fn comm_events(&mut self) -> &[u8] {
        &self.text
    }

    fn report_server_id(&mut self, _: &mut Context, out: &mut Writer<'_>) -> Served {
        Ok(out.extend(&self.text)?)
    }

    fn read_file_record(
        &mut self,
        _: &mut Context,
        _: FileRead,
        _: &mut RegistersMut<'_>,
    ) -> Served {
        Ok(())
    }

    fn write_file_records(&mut self, _: &mut Context, _: List<'_, FileWrite<'_>>) -> Served {
        Ok(())
    }

    fn read_fifo_queue(&mut self, _: &mut Context, address: u16) -> Result<&[u16], ExceptionCode> {
        self.tables.holding.get(..address.into()).ok_or(ExceptionCode::ILLEGAL_DATA_ADDRESS)
    }

    fn identification_object(&self, id: u8) -> Option<&[u8]> {
        self.text.get(id.into()..)
    }

    fn custom(&mut self, _: &mut Context, data: &mut Writer<'_>) -> Served {
        Ok(data.extend(&self.text)?)
    }
}

/// Holds the engine to the latest frame that it received.
fn judge(trace: Trace<'_>, request: &mut Option<Vec<u8>>) {
    match trace.kind() {
        TraceKind::Received => *request = Some(trace.bytes().to_vec()),
        TraceKind::Sent => {
            let request = request.take().expect("one request gets one reply");
            let (request, reply) =
                (Frame::parse(&request).unwrap(), Frame::parse(trace.bytes()).unwrap());
            assert_eq!((request.unit(), reply.unit()), (UNIT, UNIT));
            let checked = Reply::check(request.pdu(), reply.pdu());
            assert!(matches!(checked, Ok(_) | Err(Fault::Exception(_))), "{request:?} {reply:?}");
        }
        _ => {}
    }
}

fuzz_target!(|input: (Policy, bool, u8, Vec<u8>, Vec<Traffic>)| {
    let (policy, echo, shortfall, text, traffic) = input;
    let device = Device { tables: Arrays::new(), text, max_frame: 256 - u16::from(shortfall) };
    let mut request = None;
    let mut units =
        Traced::new(Unit::new(UNIT, device), |trace: Trace<'_>| judge(trace, &mut request));
    let mut slave = Slave::new(policy.framing()).with_echo(echo);
    let mut now = Instant::ZERO;

    for step in traffic {
        let until = now + step.pause();
        while let Some(at) = slave.poll_at().filter(|at| step.is_polled() && *at <= until) {
            now = now.max(at);
            let (before, counted) = (units.units_mut().tables.clone(), slave.counters().exceptions);
            slave.poll(now, &mut units);
            slave.handle_sent(now);
            if slave.counters().exceptions > counted {
                assert_eq!(units.units_mut().tables, before);
            }
            assert!(
                slave.poll_at().is_none_or(|next| next > now),
                "no deadline is left in the past"
            );
        }
        now = until;
        match step.bytes() {
            Some(bytes) => slave.handle_bytes(now, &bytes, &mut units),
            None => slave.handle_line_error(now, &mut units),
        }
    }
});
