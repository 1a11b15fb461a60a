//! The module's own registers.

use modbus_rtu_core::points;
use modbus_rtu_core::quantity::Seconds;

use crate::{Hours, Link, OutputMode, Parity, TpcmMap};

points! {
    /// The module's links to the breaker and to the bus.
    pub group COMMUNICATION: Communication of TpcmMap, "Annex A, Communication" {
        /// The link to the breaker. Unless it works, the breaker's values are not current.
        LINK: Link = Holding 0x2000, U16;
        /// Errors on the Modbus side.
        BUS_ERRORS: u32 = Holding 0x2008, U32;
        /// The module's time in service.
        MODULE_OPERATING_TIME: Hours = Holding 0x200C, U32;
        /// The position of the address dials.
        UNIT_ADDRESS: u16 = Holding 0x201D, U16;
        /// The position of the baud rate dial.
        BAUD_RATE: u32 = Holding 0x201E, U32;
        /// The stop bits that go with the parity.
        STOP_BITS: u16 = Holding 0x2020, U16;
        /// The position of the parity dial.
        PARITY: Parity = Holding 0x2021, U16;
        /// The built-in 120 Ω resistor is switched in.
        TERMINATED: bool = Holding 0x2026, U16;
        /// How long the module takes to poll the breaker.
        REFRESH_TIME: Seconds = Holding 0x202B, U16, scale 0.001;
    }

    /// The digital inputs and outputs, on the variant that has them.
    pub group IO: Io of TpcmMap, "Annex A, Communication" {
        /// Pulses given by output 1.
        OUTPUT_1_PULSES: u16 = Holding 0x200A, U16;
        /// Pulses given by output 2.
        OUTPUT_2_PULSES: u16 = Holding 0x200B, U16;
        /// Input 1 sees 24 V.
        INPUT_1: bool = Holding 0x2028, U16;
        /// Input 2 sees 24 V.
        INPUT_2: bool = Holding 0x2029, U16;
        /// What output 1 makes of its value.
        OUTPUT_1_MODE: OutputMode as ReadWrite = Holding 0x2080, U16;
        /// What output 2 makes of its value.
        OUTPUT_2_MODE: OutputMode as ReadWrite = Holding 0x2081, U16;
        /// Zero when open; otherwise closed, in pulse mode for this many milliseconds.
        OUTPUT_1: u16 as ReadWrite = Holding 0x2082, U16;
        /// As `output_1`.
        OUTPUT_2: u16 as ReadWrite = Holding 0x2083, U16;
    }
}
