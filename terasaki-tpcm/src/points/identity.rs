//! Who the module and its breaker are.

use modbus_rtu_core::point::Text;
use modbus_rtu_core::points;
use modbus_rtu_core::quantity::Current;

use crate::{FrameSize, Manufacturer, ProductRange, Site, TpcmMap, TripUnit, Version};

points! {
    /// The module and the breaker behind it.
    pub group IDENTITY: Identity of TpcmMap, "Annex A, Device Identification" {
        /// Who made the module.
        MODULE_MANUFACTURER: Text<32> = Holding 0x1000, Words(16);
        /// `TPCM00D02WA` with digital I/O, `TPCM00D02NA` without.
        MODULE_PRODUCT_CODE: Text<32> = Holding 0x1010, Words(16);
        /// The module's firmware.
        MODULE_SOFTWARE_VERSION: Version = Holding 0x1020, U32;
        /// The maker's web site.
        MODULE_VENDOR_URL: Text<32> = Holding 0x1022, Words(16);
        /// What the product is called.
        MODULE_PRODUCT_NAME: Text<32> = Holding 0x1032, Words(16);
        /// What this variant is called.
        MODULE_MODEL_NAME: Text<32> = Holding 0x1042, Words(16);
        /// What its application is called.
        MODULE_APPLICATION_NAME: Text<32> = Holding 0x1052, Words(16);
        /// The module's hardware.
        MODULE_HARDWARE_VERSION: Version = Holding 0x1062, U32;
        /// The module's serial number.
        MODULE_SERIAL_NUMBER: Text<32> = Holding 0x1064, Words(16);
        /// Where the module was made.
        MODULE_SITE: Site = Holding 0x1074, U32;
        /// The day of the year on which the module was made.
        MODULE_PRODUCTION_DAY: u16 = Holding 0x1076, U16;
        /// The year in which the module was made, without the century.
        MODULE_PRODUCTION_YEAR: u16 = Holding 0x1077, U16;
        /// Where the breaker was made.
        SITE: Site = Holding 0x1090, U16;
        /// The number on the breaker's label, less its second digit.
        SERIAL_NUMBER: u32 = Holding 0x1091, U32;
        /// The day of the year on which the breaker was made.
        PRODUCTION_DAY: u16 = Holding 0x1093, U16;
        /// The year in which the breaker was made, without the century.
        PRODUCTION_YEAR: u16 = Holding 0x1094, U16;
        /// The breaker's hardware.
        HARDWARE_VERSION: Version = Holding 0x1095, U32;
        /// The breaker's firmware.
        SOFTWARE_VERSION: Version = Holding 0x1097, U32;
        /// The breaker's protocol towards the module.
        COMMUNICATION_VERSION: Version = Holding 0x1099, U32;
        /// Who made the breaker.
        MANUFACTURER: Manufacturer = Holding 0x109B, U16;
        /// The breaker's product line.
        PRODUCT_RANGE: ProductRange = Holding 0x109C, U16;
        /// The breaker's frame.
        FRAME_SIZE: FrameSize = Holding 0x109D, U16;
        /// The rated current In.
        RATED_CURRENT: Current = Holding 0x109E, U16;
        /// Three or four.
        POLES: u16 = Holding 0x109F, U16;
        /// The kind of trip unit.
        TRIP_UNIT: TripUnit = Holding 0x10A0, U16;
    }
}
