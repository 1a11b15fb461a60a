//! What the bus can read but not change. Factory values are the model's.

use modbus_rtu_core::point::Text;
use modbus_rtu_core::points;
use modbus_rtu_core::quantity::Current;

use crate::pr122vf::{
    BaudRate, BreakerType, CharacterFormat, Execution, NominalFrequency, Pr122vfMap, Standard,
};
use crate::sace::{Addressing, Language, Mode, Version};

points! {
    /// The unit and its breaker.
    pub group IDENTITY: Identity of Pr122vfMap, "§8.7" {
        /// The model's ID, 0x11.
        SLAVE_ID: u16 = Input 700, U16, factory 0x11;
        /// The software version.
        SOFTWARE_VERSION: Version = Input 701, U16, factory 0x0100;
        /// The product standard.
        STANDARD: Standard = Input 702, U16;
        /// The rated current In.
        RATED_CURRENT: Current = Input 704, U16, factory 1600;
        /// The breaker's type.
        BREAKER_TYPE: BreakerType = Input 705, U16, factory 6;
        /// The breaker's serial number.
        BREAKER_SERIAL_NUMBER: Text<16> = Input 706, Words(8);
        /// The breaker's name.
        BREAKER_NAME: Text<12> = Input 723, Words(6);
        /// The protections fitted.
        EXECUTION: Execution = Input 1000, U16, see "§8.8";
        /// The trip unit's serial number.
        SERIAL_NUMBER: Text<16> = Input 1001, Words(8), see "§8.8";
    }

    /// What is set at the unit only.
    pub group CONFIGURATION: Configuration of Pr122vfMap, "§8.9" {
        /// The mode chosen. The input can override it: `mode` is the one in force.
        CONFIGURED_MODE: Mode = Input 1020, U16, bit 6, true_when 0;
        /// The display's language.
        LANGUAGE: Language = Input 1021, U16;
        /// The network's nominal frequency.
        NOMINAL_FREQUENCY: NominalFrequency = Input 1022, U16, factory 3;
        /// The address on the system bus.
        UNIT_ADDRESS: u16 = Input 1028, U16, factory 1;
        /// How registers are numbered there.
        ADDRESSING: Addressing = Input 1029, U16;
        /// The speed there.
        BAUD_RATE: BaudRate = Input 1030, U16, factory 1;
        /// The parity and stop bits there.
        CHARACTER_FORMAT: CharacterFormat = Input 1031, U16;
    }
}
