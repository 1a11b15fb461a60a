//! Where a device's limits and choices differ from the specification's.

use crate::time::Duration;
use crate::wire::{
    Error, ExceptionCode, MAX_FRAME, MAX_READ_BITS, MAX_READ_REGISTERS, MAX_WRITE_BITS,
    MAX_WRITE_REGISTERS, Range,
};

bitflags::bitflags! {
    /// The standard functions that a [`Handler`](super::Handler) serves.
    ///
    /// The engine links the code of these only. All others go to
    /// [`Handler::custom`](super::Handler::custom), which by default answers exception 01.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Functions: u32 {
        /// Function 1, Read Coils.
        const READ_COILS = 1 << 1;
        /// Function 2, Read Discrete Inputs.
        const READ_DISCRETE_INPUTS = 1 << 2;
        /// Function 3, Read Holding Registers.
        const READ_HOLDING_REGISTERS = 1 << 3;
        /// Function 4, Read Input Registers.
        const READ_INPUT_REGISTERS = 1 << 4;
        /// Function 5, Write Single Coil.
        const WRITE_SINGLE_COIL = 1 << 5;
        /// Function 6, Write Single Register.
        const WRITE_SINGLE_REGISTER = 1 << 6;
        /// Function 7, Read Exception Status.
        const READ_EXCEPTION_STATUS = 1 << 7;
        /// Function 8, which the engine answers from its counters.
        const DIAGNOSTICS = 1 << 8;
        /// Function 11, which the engine answers.
        const GET_COMM_EVENT_COUNTER = 1 << 11;
        /// Function 12, Get Comm Event Log.
        const GET_COMM_EVENT_LOG = 1 << 12;
        /// Function 15, Write Multiple Coils.
        const WRITE_MULTIPLE_COILS = 1 << 15;
        /// Function 16, Write Multiple Registers.
        const WRITE_MULTIPLE_REGISTERS = 1 << 16;
        /// Function 17, Report Server ID.
        const REPORT_SERVER_ID = 1 << 17;
        /// Function 20, Read File Record.
        const READ_FILE_RECORD = 1 << 20;
        /// Function 21, Write File Record.
        const WRITE_FILE_RECORD = 1 << 21;
        /// Function 22, Mask Write Register.
        const MASK_WRITE_REGISTER = 1 << 22;
        /// Function 23, Read/Write Multiple Registers.
        const READ_WRITE_MULTIPLE_REGISTERS = 1 << 23;
        /// Function 24, Read FIFO Queue.
        const READ_FIFO_QUEUE = 1 << 24;
        /// Function 43 with MEI type 14.
        const READ_DEVICE_IDENTIFICATION = 1 << 25;
    }
}

impl Functions {
    /// Functions 3, 6 and 16.
    pub const HOLDING_REGISTERS: Self = Self::READ_HOLDING_REGISTERS
        .union(Self::WRITE_SINGLE_REGISTER)
        .union(Self::WRITE_MULTIPLE_REGISTERS);
    /// Functions 1, 5 and 15.
    pub const COILS: Self =
        Self::READ_COILS.union(Self::WRITE_SINGLE_COIL).union(Self::WRITE_MULTIPLE_COILS);
    /// Functions 20 and 21.
    pub const FILES: Self = Self::READ_FILE_RECORD.union(Self::WRITE_FILE_RECORD);
    /// Functions 1 to 6, 15 and 16: reads and writes of the four tables.
    pub const BASIC: Self = Self::HOLDING_REGISTERS
        .union(Self::COILS)
        .union(Self::READ_DISCRETE_INPUTS)
        .union(Self::READ_INPUT_REGISTERS);
}

/// How a device behaves on the bus. Every default is the specification's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Profile {
    pub(crate) functions: Functions,
    pub(super) max_frame: u16,
    pub(super) max_read_bits: u16,
    pub(super) max_read_input: u16,
    pub(super) max_read_holding: u16,
    pub(super) max_write_bits: u16,
    pub(super) max_write_registers: u16,
    quantity_exception: ExceptionCode,
    overflow_exception: ExceptionCode,
    pub(super) broadcast: bool,
    pub(super) last_object: u8,
    pub(super) reply_delay: Duration,
    pub(super) secret: Option<Range>,
}

impl Profile {
    /// A device that serves `functions`.
    pub const fn new(functions: Functions) -> Self {
        Self {
            functions,
            max_frame: MAX_FRAME as u16,
            max_read_bits: MAX_READ_BITS,
            max_read_input: MAX_READ_REGISTERS,
            max_read_holding: MAX_READ_REGISTERS,
            max_write_bits: MAX_WRITE_BITS,
            max_write_registers: MAX_WRITE_REGISTERS,
            quantity_exception: ExceptionCode::ILLEGAL_DATA_VALUE,
            overflow_exception: ExceptionCode::ILLEGAL_DATA_ADDRESS,
            broadcast: true,
            last_object: u8::MAX,
            reply_delay: Duration::ZERO,
            secret: None,
        }
    }

    /// Sets the longest frame, up to 256 bytes. Longer requests get no reply.
    #[must_use]
    pub const fn with_max_frame(mut self, bytes: u16) -> Self {
        self.max_frame = bytes;
        self
    }

    /// Sets the most bits in one read and in one write.
    #[must_use]
    pub const fn with_max_bits(mut self, read: u16, write: u16) -> Self {
        self.max_read_bits = read;
        self.max_write_bits = write;
        self
    }

    /// Sets the most registers in one read of input registers, one of holding registers, and one write.
    #[must_use]
    pub const fn with_max_registers(mut self, input: u16, holding: u16, write: u16) -> Self {
        self.max_read_input = input;
        self.max_read_holding = holding;
        self.max_write_registers = write;
        self
    }

    /// Sets the exception for a quantity of zero or above the limit: 03 by default.
    #[must_use]
    pub const fn with_quantity_exception(mut self, code: ExceptionCode) -> Self {
        self.quantity_exception = code;
        self
    }

    /// Sets the exception for a range that runs past address 65535: 02 by default.
    #[must_use]
    pub const fn with_overflow_exception(mut self, code: ExceptionCode) -> Self {
        self.overflow_exception = code;
        self
    }

    /// Sets whether broadcast writes are carried out. They are by default.
    #[must_use]
    pub const fn with_broadcast(mut self, accepted: bool) -> Self {
        self.broadcast = accepted;
        self
    }

    /// Sets the least time from the end of a request to its reply.
    #[must_use]
    pub const fn with_reply_delay(mut self, delay: Duration) -> Self {
        self.reply_delay = delay;
        self
    }

    /// Names the highest identification object, so that function 43 does not look for all 256.
    #[must_use]
    pub const fn with_last_object(mut self, id: u8) -> Self {
        self.last_object = id;
        self
    }

    /// Names the holding registers that carry passwords or tokens, to keep them out of traces.
    #[must_use]
    pub const fn with_secret(mut self, registers: Range) -> Self {
        self.secret = Some(registers);
        self
    }

    /// The exception for a request that does not parse.
    #[inline]
    pub(super) const fn exception(&self, error: Error) -> ExceptionCode {
        match error {
            Error::Quantity { .. } => self.quantity_exception,
            Error::AddressOverflow => self.overflow_exception,
            Error::FileReference => ExceptionCode::ILLEGAL_DATA_ADDRESS,
            _ => ExceptionCode::ILLEGAL_DATA_VALUE,
        }
    }
}
