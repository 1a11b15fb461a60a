//! Currents and counters.

use modbus_rtu_core::points;
use modbus_rtu_core::quantity::{Current, Percent};

use crate::pr112::Pr112Map;

points! {
    /// The RMS currents. Below 0.1 In they read 0, and they stop at 16 In.
    pub group MEASURES: Measures of Pr112Map, "§9.3.3" {
        /// The current of phase 1.
        I1: Option<Current> = Input 100, U32LowFirst, na 0xFFFF_FFFF;
        /// The current of phase 2.
        I2: Option<Current> = Input 102, U32LowFirst, na 0xFFFF_FFFF;
        /// The current of phase 3.
        I3: Option<Current> = Input 104, U32LowFirst, na 0xFFFF_FFFF;
        /// The neutral current.
        I_NEUTRAL: Option<Current> = Input 106, U32LowFirst, na 0xFFFF_FFFF;
        /// The ground current. From 4 In it is not available.
        IG: Option<Current> = Input 108, U32LowFirst, na 0xFFFF_FFFF;
    }

    /// What the unit has counted: its traffic since it started, the rest for good.
    pub group STATISTICS: Statistics of Pr112Map, "§9.3.1" {
        /// Requests received.
        MESSAGES_RECEIVED: u16 = Input 0, U16;
        /// Frames with a character or CRC error.
        MESSAGES_DAMAGED: u16 = Input 1, U16;
        /// Replies sent.
        REPLIES: u16 = Input 2, U16;
        /// Replies that were exception 06.
        BUSY_REPLIES: u16 = Input 3, U16;
        /// Replies that were any exception.
        EXCEPTION_REPLIES: u16 = Input 4, U16;
        /// The wear of the main contacts.
        CONTACT_WEAR: Option<Percent> = Input 5, U16, bits 0..=7, na 0xFF;
        /// Changes to the open state, from closed or from tripped.
        OPERATIONS: u16 = Input 6, U16;
        /// Openings at the breaker itself.
        MANUAL_OPENINGS: u16 = Input 7, U16;
        /// Trips by a protection.
        PROTECTION_TRIPS: u16 = Input 8, U16;
        /// Trips by a protection that did not open the breaker.
        FAILED_TRIPS: u16 = Input 9, U16;
        /// Trips by a trip test, or by an undervoltage or second shunt release.
        OTHER_TRIPS: u16 = Input 10, U16;
        /// Trips by protection L.
        L_TRIPS: u16 = Input 11, U16;
        /// Trips by protection S.
        S_TRIPS: u16 = Input 12, U16;
        /// Trips by protection I.
        I_TRIPS: u16 = Input 13, U16;
        /// Trips by protection G.
        G_TRIPS: u16 = Input 14, U16;
        /// Trips by protection T.
        T_TRIPS: u16 = Input 15, U16;
        /// How often load controller 2 has reconnected its load.
        LC2_RECLOSURES: Option<u8> = Input 16, U16, bits 0..=7, na 0xFF;
    }
}
