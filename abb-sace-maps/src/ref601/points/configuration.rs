//! What the relay is, and how it is set up.

use modbus_rtu_core::points;
use modbus_rtu_core::quantity::{Current, Seconds};

use crate::ref601::{
    Application, EarthType, InputType, NominalFrequency, Product, Ref601Map, Standard, Timestamp,
};

points! {
    /// What the relay is. Version 2.20 is assumed to read 220.
    pub group IDENTITY: Identity of Ref601Map, "Table 27" {
        /// The application configuration.
        APPLICATION: Application = Holding 4861, U16, factory 4;
        /// The base board's software version.
        SOFTWARE_VERSION: u16 = Holding 4862, U16, factory 220;
        /// Its sub-version.
        SOFTWARE_SUBVERSION: u16 = Holding 4863, U16;
        /// The standard that it is built to.
        STANDARD: Standard = Holding 4864, U16, factory 1;
        /// Whether it controls a breaker.
        PRODUCT: Product = Holding 4866, U16;
        /// The base board's software version once more, where older masters look for it.
        BASE_BOARD_VERSION: u16 = Holding 4868, U16, factory 220;
        /// The communication board's software version.
        COMMUNICATION_VERSION: u16 = Holding 4872, U16;
        /// Its sub-version.
        COMMUNICATION_SUBVERSION: u16 = Holding 4873, U16;
        /// What the phase currents are measured with.
        INPUT_TYPE: InputType = Holding 4884, U16;
        /// The earth CT's secondary rating.
        EARTH_CT_SECONDARY: Current = Holding 4886, U16, factory 1;
    }

    /// What only the sensor variant has. The CT variant answers exception 02.
    pub group SENSOR: Sensor of Ref601Map, "Table 27" {
        /// Which of the sensor's four reference currents is In, from 0.
        SENSOR_RANGE: u16 = Holding 4865, U16, factory 2;
    }

    /// The installation. Changes need "COM Admin Level" to be on at the relay.
    pub group CONFIGURATION: Configuration of Ref601Map, "Table 27" {
        /// Where the earth current comes from.
        EARTH_TYPE: EarthType as ReadWrite = Holding 4867, U16, range 0..=1, factory 1;
        /// The network's nominal frequency.
        NOMINAL_FREQUENCY: NominalFrequency as ReadWrite = Holding 4871, U16, range 0..=1;
        /// The operating time of the trip circuit supervision.
        TCS_DELAY: Seconds as ReadWrite = Holding 4874, U16, range 1..=300, factory 5;
        /// Whether the trip circuit supervision is blocked.
        TCS_BLOCKED: bool as ReadWrite = Holding 4876, U16, range 0..=1;
        /// The phase CTs' primary rating; with sensors their type, 80 or 250 A.
        PHASE_CT_PRIMARY: Current as ReadWrite = Holding 4885, U16, range 20..=9999, factory 1000;
        /// The earth CT's primary rating.
        EARTH_CT_PRIMARY: Current as ReadWrite = Holding 4887, U16, range 20..=9999, factory 1000;
        /// Whether I> is blocked.
        I_LOW_BLOCKED: bool as ReadWrite = Holding 4888, U16, range 0..=1;
        /// Whether I>> is blocked.
        I_HIGH_BLOCKED: bool as ReadWrite = Holding 4889, U16, range 0..=1;
        /// Whether I>>> is blocked.
        I_INSTANT_BLOCKED: bool as ReadWrite = Holding 4890, U16, range 0..=1;
        /// Whether I0> is blocked.
        I0_LOW_BLOCKED: bool as ReadWrite = Holding 4891, U16, range 0..=1;
        /// Whether I0>> is blocked.
        I0_HIGH_BLOCKED: bool as ReadWrite = Holding 4892, U16, range 0..=1;
        /// Whether I2> is blocked.
        NEGATIVE_BLOCKED: bool as ReadWrite = Holding 4893, U16, range 0..=1;
        /// Whether I2/I1> is blocked.
        UNBALANCE_BLOCKED: bool as ReadWrite = Holding 4894, U16, range 0..=1;
        /// Whether the breaker failure protection is blocked.
        FAILURE_BLOCKED: bool as ReadWrite = Holding 4895, U16, range 0..=1;
        /// The entry "3I>/I0 - I> Block", which the manual does not explain.
        I_LOW_3I_BLOCKED: bool as ReadWrite = Holding 4896, U16, range 0..=1;
        /// The entry "3I>/I0 - I>> Block", which the manual does not explain.
        I_HIGH_3I_BLOCKED: bool as ReadWrite = Holding 4897, U16, range 0..=1;
        /// The entry "3I>/I0 - I>>> Block", which the manual does not explain.
        I_INSTANT_3I_BLOCKED: bool as ReadWrite = Holding 4898, U16, range 0..=1;
        /// The entry "3I>/I0 - I0> Block", which the manual does not explain.
        I0_LOW_3I_BLOCKED: bool as ReadWrite = Holding 4899, U16, range 0..=1;
        /// The entry "3I>/I0 - I0>> Block", which the manual does not explain.
        I0_HIGH_3I_BLOCKED: bool as ReadWrite = Holding 4900, U16, range 0..=1;
        /// Whether the thermal protection is blocked.
        THERMAL_BLOCKED: bool as ReadWrite = Holding 4901, U16, range 0..=1;
    }

    /// The clock.
    pub group TIME: Time of Ref601Map, "Table 24" {
        /// The date and time. `set_clock` sets it.
        CLOCK: Timestamp = Holding 4877, Words(7);
    }
}
