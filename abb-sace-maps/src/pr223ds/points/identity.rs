//! What the unit is, and how it is reached.

use modbus_rtu_core::point::Text;
use modbus_rtu_core::points;
use modbus_rtu_core::quantity::{Current, Seconds};

use crate::pr223ds::{BaudRate, BreakerType, Parity, Pr223dsMap};
use crate::sace::{Addressing, Version};

points! {
    /// The unit and its breaker. It is refused while `rated_current_unknown` is set.
    pub group IDENTITY: Identity of Pr223dsMap, "§8.3.13, §8.3.16 to §8.3.18" {
        /// The serial number, which is empty until one is given.
        SERIAL_NUMBER: Text<16> = Input 351, Words(8);
        /// The rated current In.
        RATED_CURRENT: Current = Input 364, U16;
        /// The breaker's frame.
        BREAKER_TYPE: BreakerType = Input 366, U16;
        /// The software version.
        SOFTWARE_VERSION: Version = Input 370, Words(1);
    }

    /// The bus settings, which only a test unit changes. It is refused while
    /// `communication_unknown` is set.
    pub group COMMUNICATION: Communication of Pr223dsMap, "§8.3.14, §8.3.15" {
        /// The unit's address.
        UNIT_ADDRESS: u8 = Input 360, U16, bits 0..=7, factory 247;
        /// The line's speed.
        BAUD_RATE: BaudRate = Input 360, U16, bit 8, factory 1;
        /// The line's parity.
        PARITY: Parity = Input 360, U16, bits 9..=10, factory 0;
        /// The addressing. Bit 11 is assumed: the manual's bit 10 belongs to the parity.
        ADDRESSING: Addressing = Input 360, U16, bit 11, true_when 0, factory 1;
        /// How long the unit keeps answering once a test unit is connected.
        DISCONNECTION_TIMEOUT: Seconds = Input 362, U16, scale 0.01, range 0..=60, factory 1;
    }

    /// The message counters. They wrap, and are lost with the supply.
    pub group COUNTERS: Counters of Pr223dsMap, "§8.3.1" {
        /// Messages received for this unit.
        MESSAGES_RECEIVED: u16 = Input 0, U16;
        /// Messages with a character or CRC error.
        MESSAGES_DAMAGED: u16 = Input 1, U16;
        /// Replies sent, exceptions included.
        REPLIES: u16 = Input 2, U16;
        /// Replies with exception 06.
        BUSY_REPLIES: u16 = Input 3, U16;
        /// Replies with any exception.
        EXCEPTION_REPLIES: u16 = Input 4, U16;
    }
}
