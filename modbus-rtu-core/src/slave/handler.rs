//! What the application implements.

use super::Profile;
use crate::time::{Duration, Instant};
use crate::wire::{
    Bits, BitsMut, ExceptionCode, FileRead, FileWrite, FunctionCode, List, Range, Registers,
    RegistersMut, UnitId, Writer,
};

/// The request being served, and the ways to answer it later or never.
#[derive(Debug)]
pub struct Context {
    now: Instant,
    unit: UnitId,
    function: FunctionCode,
    pub(super) deferred: Option<Duration>,
    pub(super) silent: bool,
    pub(super) follows_up: bool,
    #[cfg(feature = "tls")]
    pub(super) role: Option<std::sync::Arc<str>>,
}

impl Context {
    /// The context of a request, for calling a handler without an engine.
    #[inline]
    pub const fn new(now: Instant, unit: UnitId, function: FunctionCode) -> Self {
        Self {
            now,
            unit,
            function,
            deferred: None,
            silent: false,
            follows_up: false,
            #[cfg(feature = "tls")]
            role: None,
        }
    }

    /// The time.
    pub const fn now(&self) -> Instant {
        self.now
    }

    /// The unit addressed, which may be the broadcast address.
    pub const fn unit(&self) -> UnitId {
        self.unit
    }

    /// The function, for methods that serve more than one.
    pub const fn function(&self) -> FunctionCode {
        self.function
    }

    /// The role in the certificate of the client that sent the request over
    /// [TLS](crate::host::Listen::tls). It is `None` if that has none, and without TLS.
    #[cfg(feature = "tls")]
    pub fn role(&self) -> Option<&str> {
        self.role.as_deref()
    }

    /// Holds the reply back, and has [`Handler::resume`] called after `delay`.
    ///
    /// It has no effect if the method returns an exception. Otherwise either `resume` is called, for
    /// a broadcast on an RTU line too, or the handler is told [`Event::Abandoned`].
    pub const fn defer(&mut self, delay: Duration) {
        self.deferred = Some(delay);
    }

    /// Has the handler told [`Event::Finished`] once this request is over. That is the moment to
    /// write to flash, to restart, or to change the address or the speed.
    pub const fn follow_up(&mut self) {
        self.follows_up = true;
    }

    /// Sends no reply, whatever the method returns.
    pub const fn stay_silent(&mut self) {
        self.silent = true;
    }
}

/// What the engine tells [`Handler::observe`], for devices that keep statistics or an event log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A damaged frame came, for whichever unit.
    #[non_exhaustive]
    Damaged {
        /// Whether its first byte was this unit's number.
        addressed: bool,
    },
    /// A request for this unit came, and is about to be served.
    #[non_exhaustive]
    Received {
        /// Whether it is a broadcast.
        broadcast: bool,
    },
    /// A reply is ready to be sent.
    #[non_exhaustive]
    Replied {
        /// Its code, if it is an exception.
        exception: Option<ExceptionCode>,
    },
    /// [Deferred](Context::defer) work will not be resumed, and its reply is dropped: a byte came
    /// meanwhile, the master has gone, no reply is wanted, or 71 minutes have passed.
    Abandoned,
    /// A request that asked for a [follow-up](Context::follow_up) is over. Its reply has left, was
    /// dropped, or was never due, as for a broadcast.
    Finished,
}

const UNSERVED: Result<(), ExceptionCode> = Err(ExceptionCode::ILLEGAL_FUNCTION);

/// The application behind a unit. Implement the methods of the functions in its profile.
///
/// The engine has checked length, quantity and byte count before it calls one. Addresses are the
/// handler's to check. A method that returns an exception must have changed nothing.
///
/// ```
/// use modbus_rtu_core::ExceptionCode;
/// use modbus_rtu_core::slave::{Context, Functions, Handler, Profile};
/// use modbus_rtu_core::wire::{Range, RegistersMut};
///
/// struct Thermometer(u16);
///
/// impl Handler for Thermometer {
///     fn profile(&self) -> Profile {
///         Profile::new(Functions::READ_INPUT_REGISTERS)
///     }
///
///     fn read_input_registers(
///         &mut self,
///         _: &mut Context,
///         range: Range,
///         out: &mut RegistersMut<'_>,
///     ) -> Result<(), ExceptionCode> {
///         if range != Range::single(0) {
///             return Err(ExceptionCode::ILLEGAL_DATA_ADDRESS);
///         }
///         out.copy_from(&[self.0]);
///         Ok(())
///     }
/// }
///
/// # #[cfg(feature = "std")] {
/// # use modbus_rtu_core::virtual_bus::{VirtualBus, unlisted_functions};
/// # use modbus_rtu_core::{UnitId, framing::Line};
/// let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::new(1).unwrap());
/// wire.attach(unit, Thermometer(21));
/// assert_eq!(wire.exchange_pdu(unit, &[4, 0, 0, 0, 1]), Some(vec![4, 2, 0, 21]));
/// assert!(unlisted_functions(Thermometer(21)).is_empty());
/// # }
/// ```
///
/// # If a function answers exception 01
/// A method is called only if its function is in the [profile](Self::profile). To find those
/// that are implemented but not listed, call `virtual_bus::unlisted_functions` in a test.
#[allow(
    unused_variables,
    clippy::missing_errors_doc,
    reason = "every error is the exception to send"
)]
pub trait Handler {
    /// The functions served, and the device's limits.
    ///
    /// Return a constant, and the code of the functions left out costs no flash.
    fn profile(&self) -> Profile;

    /// Sees each request's PDU before any check, and may refuse it: when busy, for example.
    fn admit(&mut self, cx: &mut Context, pdu: &[u8]) -> Result<(), ExceptionCode> {
        Ok(())
    }

    /// Fills `out` with the coils in `range`, for function 1.
    fn read_coils(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut BitsMut<'_>,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Fills `out` with the discrete inputs in `range`, for function 2.
    fn read_discrete_inputs(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut BitsMut<'_>,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Fills `out` with the holding registers in `range`, for function 3 and the read of function
    /// 23.
    fn read_holding_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Fills `out` with the input registers in `range`, for function 4.
    fn read_input_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Writes `values` to the coils in `range`, for functions 5 and 15.
    fn write_coils(
        &mut self,
        cx: &mut Context,
        range: Range,
        values: Bits<'_>,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Writes `values` to the holding registers in `range`, for functions 6 and 16.
    fn write_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        values: Registers<'_>,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Function 7: eight status bits.
    fn read_exception_status(&mut self, cx: &mut Context) -> Result<u8, ExceptionCode> {
        UNSERVED.map(|()| 0)
    }

    /// Function 8, sub-function 2: the diagnostic register.
    fn diagnostic_register(&mut self) -> u16 {
        0
    }

    /// Function 12: the event bytes, newest first. The first 64 are sent.
    fn comm_events(&mut self) -> &[u8] {
        &[]
    }

    /// Function 17: append the ID, the run indicator and any further data.
    fn report_server_id(
        &mut self,
        cx: &mut Context,
        out: &mut Writer<'_>,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Fills `out` with records of a file. Function 20 calls it once for each of its reads.
    fn read_file_record(
        &mut self,
        cx: &mut Context,
        read: FileRead,
        out: &mut RegistersMut<'_>,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Writes records of files, for function 21. It gets all the writes at once, so that it can
    /// check them before it makes any.
    fn write_file_records(
        &mut self,
        cx: &mut Context,
        writes: List<'_, FileWrite<'_>>,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Function 22: the register becomes `(old & and) | (or & !and)`.
    fn mask_write_register(
        &mut self,
        cx: &mut Context,
        address: u16,
        and: u16,
        or: u16,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// The first half of function 23: check that `read` can be read, then write.
    fn write_before_read(
        &mut self,
        cx: &mut Context,
        write: Range,
        values: Registers<'_>,
        read: Range,
    ) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Function 24: the queue, oldest first. More than 31 values is exception 03.
    fn read_fifo_queue(&mut self, cx: &mut Context, address: u16) -> Result<&[u16], ExceptionCode> {
        Err(ExceptionCode::ILLEGAL_FUNCTION)
    }

    /// Function 43/14: the value of object `id`, if there is one. Objects 0 to 2 are mandatory.
    ///
    /// Every request asks for each object up to the profile's [last](Profile::with_last_object).
    fn identification_object(&self, id: u8) -> Option<&[u8]> {
        None
    }

    /// Serves every function that the profile does not list.
    ///
    /// `data` holds what came behind the function code, and what it holds afterwards is sent
    /// behind the function code; leaving it alone echoes the request. In a broadcast it takes no
    /// new bytes.
    fn custom(&mut self, cx: &mut Context, data: &mut Writer<'_>) -> Result<(), ExceptionCode> {
        UNSERVED
    }

    /// Finishes a reply that was [deferred](Context::defer), or defers it again.
    ///
    /// `data` holds what goes behind the function code, as the first call left it.
    fn resume(&mut self, cx: &mut Context, data: &mut Writer<'_>) -> Result<(), ExceptionCode> {
        Ok(())
    }

    /// Is told of each request, reply and damaged frame that concerns this unit.
    fn observe(&mut self, now: Instant, event: Event) {}
}
