//! Values that are a set of bits.

modbus_rtu_core::flags! {
    /// Some binary outputs.
    pub struct Outputs: u16 {
        /// Binary output 1.
        const BO1 = 1 << 0;
        /// Binary output 2.
        const BO2 = 1 << 1;
        /// Binary output 3.
        const BO3 = 1 << 2;
        /// Binary output 4.
        const BO4 = 1 << 3;
        /// Binary output 5.
        const BO5 = 1 << 4;
        /// Binary output 6.
        const BO6 = 1 << 5;
    }

    /// Some programmable LEDs.
    pub struct Leds: u16 {
        /// LED 1.
        const LED1 = 1 << 0;
        /// LED 2.
        const LED2 = 1 << 1;
        /// LED 3.
        const LED3 = 1 << 2;
        /// LED 4.
        const LED4 = 1 << 3;
        /// LED 5.
        const LED5 = 1 << 4;
    }

    /// What the relay can find wrong with itself (Table 32).
    pub struct InternalFaults: u8 {
        /// The flash memory.
        const FLASH = 1 << 0;
        /// The RAM, at power-up.
        const RAM_AT_START = 1 << 1;
        /// The RAM, in service.
        const RAM = 1 << 2;
        /// The VC check.
        const VC_CHECK = 1 << 3;
        /// The EEPROM, at power-up.
        const EEPROM_AT_START = 1 << 4;
        /// The EEPROM, in service.
        const EEPROM = 1 << 5;
        /// The gain check.
        const GAIN_CHECK = 1 << 6;
        /// The trip function.
        const TRIP = 1 << 7;
    }
}
