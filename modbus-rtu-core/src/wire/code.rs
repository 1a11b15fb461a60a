//! Function and exception codes. Both are open sets: any byte is kept as it came.

use core::fmt;

use super::Full;

macro_rules! codes {
    ($(#[$doc:meta])* $type:ident, $label:literal { $($name:ident = $code:literal $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct $type(u8);

        impl $type {
            $(
                #[doc = concat!("Code ", stringify!($code), ": ", $text, ".")]
                pub const $name: Self = Self($code);
            )*

            /// The code with this number, known or not.
            pub const fn new(code: u8) -> Self {
                Self(code)
            }

            /// The number on the wire.
            pub const fn get(self) -> u8 {
                self.0
            }

            /// What the specification calls this code, if it defines it.
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some($text),)*
                    _ => None,
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, $label, self.0)?;
                self.name().map_or(Ok(()), |name| write!(f, " ({name})"))
            }
        }

        impl fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    };
}

codes! {
    /// What a request asks for (§5.1).
    FunctionCode, "function {}" {
        READ_COILS = 1 "read coils",
        READ_DISCRETE_INPUTS = 2 "read discrete inputs",
        READ_HOLDING_REGISTERS = 3 "read holding registers",
        READ_INPUT_REGISTERS = 4 "read input registers",
        WRITE_SINGLE_COIL = 5 "write single coil",
        WRITE_SINGLE_REGISTER = 6 "write single register",
        READ_EXCEPTION_STATUS = 7 "read exception status",
        DIAGNOSTICS = 8 "diagnostics",
        GET_COMM_EVENT_COUNTER = 11 "get comm event counter",
        GET_COMM_EVENT_LOG = 12 "get comm event log",
        WRITE_MULTIPLE_COILS = 15 "write multiple coils",
        WRITE_MULTIPLE_REGISTERS = 16 "write multiple registers",
        REPORT_SERVER_ID = 17 "report server ID",
        READ_FILE_RECORD = 20 "read file record",
        WRITE_FILE_RECORD = 21 "write file record",
        MASK_WRITE_REGISTER = 22 "mask write register",
        READ_WRITE_MULTIPLE_REGISTERS = 23 "read/write multiple registers",
        READ_FIFO_QUEUE = 24 "read FIFO queue",
        ENCAPSULATED_INTERFACE = 43 "encapsulated interface transport",
    }
}

impl FunctionCode {
    /// Set in the function code of an exception response (§7).
    pub(crate) const EXCEPTION_BIT: u8 = 0x80;

    /// Whether a request with this code is pointless without its reply.
    pub(crate) const fn needs_reply(self) -> bool {
        // One bit for each of 1 to 4, 7, 8, 11, 12, 17, 20, 23 and 24 takes less flash than a match.
        const READS: u32 = 0b1_1001_0010_0001_1001_1001_1110;
        self.0 == 43 || self.0 < 32 && READS >> self.0 & 1 != 0
    }
}

codes! {
    /// Why a slave refuses a request (§7).
    ExceptionCode, "exception {:02X}" {
        ILLEGAL_FUNCTION = 1 "illegal function",
        ILLEGAL_DATA_ADDRESS = 2 "illegal data address",
        ILLEGAL_DATA_VALUE = 3 "illegal data value",
        DEVICE_FAILURE = 4 "device failure",
        ACKNOWLEDGE = 5 "acknowledge",
        DEVICE_BUSY = 6 "device busy",
        NEGATIVE_ACKNOWLEDGE = 7 "negative acknowledge",
        MEMORY_PARITY_ERROR = 8 "memory parity error",
        GATEWAY_PATH_UNAVAILABLE = 10 "gateway path unavailable",
        GATEWAY_TARGET_FAILED = 11 "gateway target device failed to respond",
    }
}

impl ExceptionCode {
    /// Whether a gateway has sent it in the unit's place, so that the unit has not answered.
    pub const fn is_from_gateway(self) -> bool {
        matches!(self, Self::GATEWAY_PATH_UNAVAILABLE | Self::GATEWAY_TARGET_FAILED)
    }
}

impl core::error::Error for ExceptionCode {}

/// A handler whose answer does not fit a frame has failed.
impl From<Full> for ExceptionCode {
    fn from(_: Full) -> Self {
        Self::DEVICE_FAILURE
    }
}
