//! The present parameters. Settings are read at these input addresses, and a session writes them
//! to the same holding ones.

use modbus_rtu_core::point::Text;
use modbus_rtu_core::points;
use modbus_rtu_core::quantity::{Current, Frequency, Percent, Seconds, TimesIn};

use crate::pr112::{
    BaudRate, BreakerType, Execution, K51Function, LoadManagement, Parity, Pr112Map, Standard,
    Toroid,
};
use crate::sace::{Addressing, Curve, Date, Language, Version};

points! {
    /// What unit and breaker are.
    pub group IDENTITY: Identity of Pr112Map, "§9.3.5" {
        /// The ID that function 17 reports.
        SLAVE_ID: u16 = Input 300, U16, factory 2;
        /// The protections fitted.
        EXECUTION: Execution = Input 301, U16, factory 1;
        /// The standard that the unit is built to.
        STANDARD: Standard = Input 302, U16;
        /// The trip unit's serial number.
        SERIAL_NUMBER: Text<10> = Input 303, Words(5);
        /// The protection unit's software.
        PROTECTION_VERSION: Version = Input 308, U16;
        /// The communication unit's software.
        COMMUNICATION_VERSION: Version = Input 309, U16;
        /// The rated current In.
        RATED_CURRENT: Option<Current> = Input 319, U16, na 0xFFFF, factory 250;
        /// The breaker's type, whose name depends on the standard.
        BREAKER_TYPE: BreakerType = Input 320, U16;
        /// The breaker's serial number.
        BREAKER_SERIAL_NUMBER: Text<10> = Input 321, Words(5);
    }

    /// The bus parameters, which are changed at the unit only.
    pub group COMMUNICATION: Communication of Pr112Map, "§9.3.5" {
        /// The unit's address. Without one it answers nothing.
        UNIT_ADDRESS: Option<u8> = Input 310, U16, bits 0..=7, na 255;
        /// How items are numbered on the wire.
        ADDRESSING: Addressing = Input 311, U16;
        /// The line's speed.
        BAUD_RATE: BaudRate = Input 312, U16, factory 19200;
        /// The line's parity.
        PARITY: Parity = Input 313, U16;
    }

    /// The installation. Only the date and the signalling can be changed over the bus.
    pub group CONFIGURATION: Configuration of Pr112Map, "§9.3.5" {
        /// The display's language.
        LANGUAGE: Language = Input 314, U16;
        /// The network's nominal frequency.
        NOMINAL_FREQUENCY: Frequency = Input 315, U16, factory 50;
        /// The neutral's thresholds, as a share of the phases'.
        N_LEVEL: Percent = Input 316, U16, factory 50;
        /// Where the ground current is measured.
        GROUND_TOROID: Toroid = Input 317, U16;
        /// The rating of the external ground toroid.
        EXTERNAL_TOROID_CURRENT: Current = Input 318, U16, factory 100;
        /// When the breaker was installed.
        INSTALLATION_DATE: Date as ReadWrite = Input 326, Words(3);
        /// A signalling unit PR010/K is fitted.
        SIGNALLING_UNIT: bool as ReadWrite = Input 329, U16, range 0..=1;
        /// What closes relay K51.
        K51_FUNCTION: K51Function as ReadWrite = Input 331, U16, range 0..=11, factory 1;
    }

    /// The protections and the load controllers.
    pub group SETTINGS: Settings of Pr112Map, "§9.3.5" {
        /// The overload threshold.
        L_THRESHOLD: TimesIn as ReadWrite = Input 333, U16, scale 0.01, range 0.4..=1, factory 1;
        /// The overload delay.
        L_DELAY: Seconds as ReadWrite = Input 334, U16, range 3..=144, step 3, factory 144;
        /// Protection L remembers earlier heating.
        L_THERMAL_MEMORY: bool as ReadWrite = Input 335, U16, range 0..=1;
        /// Protection S is on.
        S_ENABLED: bool as ReadWrite = Input 336, U16, true_when 0, range 0..=1, factory 1;
        /// The curve of protection S.
        S_CURVE: Curve as ReadWrite = Input 337, U16, range 0..=1;
        /// The threshold of protection S, which must lie above that of L.
        S_THRESHOLD: TimesIn as ReadWrite = Input 338, U16, scale 0.1, range 0.6..=10, factory 0.6;
        /// The delay of protection S: from 0.05 s, or 0.03 s on the definite curve; under UL up to 0.4 s.
        S_DELAY: Seconds as ReadWrite = Input 339, U16, scale 0.01, range 0.03..=0.75, factory 0.03;
        /// Protection S remembers earlier heating.
        S_THERMAL_MEMORY: bool as ReadWrite = Input 340, U16, range 0..=1;
        /// Protection S uses zone selectivity. S and G cannot both.
        S_ZSI: bool as ReadWrite = Input 341, U16, range 0..=1;
        /// Protection I is on.
        I_ENABLED: bool as ReadWrite = Input 342, U16, true_when 0, range 0..=1, factory 1;
        /// The threshold of protection I, which must lie above that of S.
        I_THRESHOLD: TimesIn as ReadWrite = Input 343, U16, scale 0.1, range 1.5..=15, factory 1.5;
        /// Protection G is on. It needs the LSIG execution.
        G_ENABLED: bool as ReadWrite = Input 344, U16, true_when 0, range 0..=1, factory 1;
        /// The curve of protection G.
        G_CURVE: Curve as ReadWrite = Input 345, U16, range 0..=1;
        /// The threshold of protection G; under UL up to 1200 A.
        G_THRESHOLD: TimesIn as ReadWrite = Input 346, U16, scale 0.01, range 0.2..=1, step 0.02, factory 0.2;
        /// The delay of protection G; under UL up to 0.4 s.
        G_DELAY: Seconds as ReadWrite = Input 347, U16, scale 0.01, range 0.1..=1, step 0.05, factory 0.1;
        /// Protection G uses zone selectivity. S and G cannot both.
        G_ZSI: bool as ReadWrite = Input 348, U16, range 0..=1;
        /// Protection G trips the breaker, and does not just raise an alarm.
        G_TRIP_ENABLED: bool as ReadWrite = Input 349, U16, true_when 0, range 0..=1;
        /// Protection T trips the breaker, and does not just raise an alarm.
        T_TRIP_ENABLED: bool as ReadWrite = Input 350, U16, true_when 0, range 0..=1;
        /// The unbalance between phases that raises an alarm; 0 is off.
        UNBALANCE_THRESHOLD: Percent as ReadWrite = Input 332, U16, range 0..=90, step 10;
        /// Whether load controller 2 reconnects its load.
        LOAD_MANAGEMENT: LoadManagement as ReadWrite = Input 330, U16, range 0..=1;
        /// Where load controller 1 sheds its load: from 50 % of the L threshold; 0 is off.
        LC1_THRESHOLD: Percent as ReadWrite = Input 351, U16, range 0..=100;
        /// Where load controller 2 sheds its load: from 50 % of the L threshold, not above LC1; 0 is off.
        LC2_THRESHOLD: Percent as ReadWrite = Input 352, U16, range 0..=100;
        /// Where it reconnects the load: from 50 % of the L threshold, not above where it sheds; 0 is off.
        LC2_CLOSE_THRESHOLD: Percent as ReadWrite = Input 353, U16, range 0..=100;
        /// How long it waits before reconnecting.
        LC2_CLOSE_DELAY: Seconds as ReadWrite = Input 354, U16, range 10..=120, step 5, factory 10;
        /// How often it may reconnect.
        LC2_MAX_RECLOSURES: u16 as ReadWrite = Input 355, U16, range 1..=9, factory 3;
    }
}
