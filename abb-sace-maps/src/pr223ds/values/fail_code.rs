//! Why a programming session fails.

use modbus_rtu_core::coded;

coded! {
    /// Why a programming session failed, or would (Table 25).
    pub enum FailCode {
        /// The session did not fail.
        None = 0 => "no error",
        /// The unit's memory was busy.
        MemoryBusy = 1 => "EEPROM busy",
        /// S was timing.
        STiming = 11 => "S is timing",
        /// G was timing.
        GTiming = 12 => "G is timing",
        /// L was timing.
        LTiming = 13 => "L is timing",
        /// S is enabled, and its threshold is not above that of L.
        SNotAboveL = 31 => "S threshold not above L threshold",
        /// S and I are enabled, and the threshold of I is not above that of S.
        INotAboveS = 32 => "I threshold not above S threshold",
        /// The neutral setting does not suit the L threshold. The manual gives no rule for it.
        NeutralAgainstL = 48 => "neutral setting does not suit L threshold",
        /// The nominal voltage is out of range.
        NominalVoltage = 1008 => "nominal voltage out of range",
        /// The L threshold is out of range.
        LThreshold = 1031 => "L threshold out of range",
        /// The L delay is out of range.
        LDelay = 1033 => "L delay out of range: 3 to 18 s, or to 10.5 s on a T4-320, T5-630 or T6-1000",
        /// The S threshold is out of range.
        SThreshold = 1042 => "S threshold out of range: 0.6 to 10 In, or to 9.5 In on a T4-320, T5-630 or T6-1000",
        /// The S delay is out of range.
        SDelay = 1043 => "S delay out of range",
        /// The I threshold is out of range.
        IThreshold = 1051 => "I threshold out of range: 1.5 to 12 In, to 10.5 In on a T6-800, or to 9.5 In on a T4-320, T5-630 or T6-1000",
        /// The G threshold is out of range.
        GThreshold = 1062 => "G threshold out of range",
        /// The G delay is out of range.
        GDelay = 1063 => "G delay out of range",
        /// The neutral presence is out of range.
        NeutralPresence = 1300 => "neutral presence out of range",
        /// The signal of output 1 is out of range.
        Output1 = 1301 => "signal of output 1 out of range",
        /// The signal of output 2 is out of range.
        Output2 = 1302 => "signal of output 2 out of range",
        /// The signal of output 3 is out of range.
        Output3 = 1303 => "signal of output 3 out of range",
        /// The signal of output 4 is out of range.
        Output4 = 1304 => "signal of output 4 out of range",
        /// The signal of output 5 is out of range.
        Output5 = 1305 => "signal of output 5 out of range",
        /// The signal of output 6 is out of range.
        Output6 = 1306 => "signal of output 6 out of range",
        /// The signal of output 7 is out of range.
        Output7 = 1307 => "signal of output 7 out of range",
        /// The signal of output 8 is out of range.
        Output8 = 1308 => "signal of output 8 out of range",
        /// The signal of the remote contact is out of range.
        Contact = 1309 => "signal of the remote contact out of range",
        /// The unit was switched to Local during the session.
        Local = 2002 => "aborted by Local mode",
        /// A test unit was connected during the session.
        TestUnit = 2005 => "aborted by a test unit",
    }
}
