use super::Full;

/// Why bytes are not a Modbus message, or a message cannot be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The message ends before its last field.
    #[error("the message is cut short")]
    Truncated,
    /// Bytes follow the message's last field.
    #[error("bytes follow the end of the message")]
    TrailingBytes,
    /// The message does not fit a frame, or the buffer given for it.
    #[error("the message is too long for a frame or its buffer")]
    TooLong,
    /// The frame's CRC does not match its bytes.
    #[error("the CRC is wrong")]
    Crc,
    /// The number of items is zero or above the function's limit.
    #[error("the quantity must be 1 to {max}")]
    Quantity {
        /// The most items allowed.
        max: u16,
    },
    /// The last item would lie past address 65535.
    #[error("the range runs past address 65535")]
    AddressOverflow,
    /// The byte count disagrees with the quantity or with the bytes that follow.
    #[error("the byte count disagrees with the data")]
    ByteCount,
    /// A coil is written with neither `FF 00` nor `00 00`.
    #[error("a coil value must be FF00 or 0000")]
    CoilValue,
    /// A file reference is not of type 6, names file 0 or lies past record 9999.
    #[error("a file reference needs type 6, a file from 1 and a record up to 9999")]
    FileReference,
    /// A device identification field has a value that the specification does not define.
    #[error("a device identification field is undefined")]
    Identification,
    /// The function code is not 1 to 127.
    #[error("function code {0} is not 1 to 127")]
    Function(u8),
    /// The unit number is reserved.
    #[error("unit {0} is reserved; units are 1 to 247, and 0 is broadcast")]
    Unit(u8),
    /// The request needs a reply, and a broadcast gets none.
    #[error("only writes can be broadcast")]
    BroadcastRead,
}

impl From<Full> for Error {
    fn from(_: Full) -> Self {
        Self::TooLong
    }
}
