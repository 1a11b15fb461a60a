//! The meter's table.

#![allow(dead_code, reason = "a real meter's metrology uses the other points")]

use modbus_rtu_core::point::{self, Image, Map, SharedImage, Span, Text, image_len};
use modbus_rtu_core::quantity::{Seconds, Temperature, Voltage};
use modbus_rtu_core::wire::Table;
use modbus_rtu_core::{coded, flags, layout, points};

pub struct Meter;

pub const SETTING_BLOCK: Span = Span::new(Table::Holding, 0, 28);

impl Map for Meter {
    const BLOCKS: &[Span] = &[
        SETTING_BLOCK,
        Span::new(Table::Holding, 100, 5),
        Span::new(Table::Coils, 0, 2),
        Span::new(Table::Input, 200, 16),
        Span::new(Table::Input, 100, 54),
        Span::new(Table::Input, 0, 80),
    ];
}

layout!(Meter: MEASURES, ENERGIES, INFO, SETTINGS, CONTROL, RELAYS);

pub static IMAGE: SharedImage<Meter, { image_len::<Meter>() }> = SharedImage::new(Image::new());

/// The settings, in version 1 of their layout.
pub const KEPT: point::Settings<160> = point::Settings::new(1, &[SETTING_BLOCK]);

/// The twelve energy counters.
pub const COUNTERS: Span = Span::new(Table::Input, 100, 48);

coded! {
    pub enum Baud {
        B9600 = 96 => "9600",
        B19200 = 192 => "19200",
        B38400 = 384 => "38400",
        B115200 = 1152 => "115200",
    }
    pub enum Parity {
        None = 0 => "none",
        Even = 1 => "even",
        Odd = 2 => "odd",
    }
    pub enum Wiring {
        FourWire = 0 => "3P4W",
        ThreeWire = 1 => "3P3W",
        SinglePhase = 5 => "1P2W",
    }
    pub enum Fallback {
        Hold = 0 => "hold",
        Off = 1 => "off",
        On = 2 => "on",
    }
    pub enum Command {
        Nothing = 0 => "nothing",
        Reset = 165 => "reset-energy",
    }
}

flags! {
    pub struct Alarms: u16 {
        const UNDER = 1 << 0;
        const OVER = 1 << 1;
        const COMM_LOST = 1 << 2;
    }
}

points! {
    /// Live values.
    pub group MEASURES: Measures of Meter, "§1" {
        /// Voltage L1.
        U_L1: f32 = Input 0, F32, unit "V";
        /// Voltage L2.
        U_L2: f32 = Input 2, F32, unit "V";
        /// Voltage L3.
        U_L3: f32 = Input 4, F32, unit "V";
        /// Line voltage L1.
        ULL_L1: f32 = Input 6, F32, unit "V";
        /// Line voltage L2.
        ULL_L2: f32 = Input 8, F32, unit "V";
        /// Line voltage L3.
        ULL_L3: f32 = Input 10, F32, unit "V";
        /// Current L1.
        I_L1: f32 = Input 12, F32, unit "A";
        /// Current L2.
        I_L2: f32 = Input 14, F32, unit "A";
        /// Current L3.
        I_L3: f32 = Input 16, F32, unit "A";
        /// Active power L1.
        P_L1: f32 = Input 18, F32, unit "W";
        /// Active power L2.
        P_L2: f32 = Input 20, F32, unit "W";
        /// Active power L3.
        P_L3: f32 = Input 22, F32, unit "W";
        /// Reactive power L1.
        Q_L1: f32 = Input 24, F32, unit "var";
        /// Reactive power L2.
        Q_L2: f32 = Input 26, F32, unit "var";
        /// Reactive power L3.
        Q_L3: f32 = Input 28, F32, unit "var";
        /// Apparent power L1.
        S_L1: f32 = Input 30, F32, unit "VA";
        /// Apparent power L2.
        S_L2: f32 = Input 32, F32, unit "VA";
        /// Apparent power L3.
        S_L3: f32 = Input 34, F32, unit "VA";
        /// Power factor L1.
        PF_L1: f32 = Input 36, F32;
        /// Power factor L2.
        PF_L2: f32 = Input 38, F32;
        /// Power factor L3.
        PF_L3: f32 = Input 40, F32;
        /// Voltage THD L1.
        THD_U_L1: f32 = Input 42, F32, unit "%";
        /// Voltage THD L2.
        THD_U_L2: f32 = Input 44, F32, unit "%";
        /// Voltage THD L3.
        THD_U_L3: f32 = Input 46, F32, unit "%";
        /// Current THD L1.
        THD_I_L1: f32 = Input 48, F32, unit "%";
        /// Current THD L2.
        THD_I_L2: f32 = Input 50, F32, unit "%";
        /// Current THD L3.
        THD_I_L3: f32 = Input 52, F32, unit "%";
        /// Peak current demand L1.
        I_MAX_L1: f32 = Input 54, F32, unit "A";
        /// Peak current demand L2.
        I_MAX_L2: f32 = Input 56, F32, unit "A";
        /// Peak current demand L3.
        I_MAX_L3: f32 = Input 58, F32, unit "A";
        /// Phase angle L1.
        ANGLE_L1: f32 = Input 60, F32, unit "°";
        /// Phase angle L2.
        ANGLE_L2: f32 = Input 62, F32, unit "°";
        /// Phase angle L3.
        ANGLE_L3: f32 = Input 64, F32, unit "°";
        /// Total active power.
        P_TOTAL: f32 = Input 66, F32, unit "W";
        /// Total reactive power.
        Q_TOTAL: f32 = Input 68, F32, unit "var";
        /// Total apparent power.
        S_TOTAL: f32 = Input 70, F32, unit "VA";
        /// Total power factor.
        PF_TOTAL: f32 = Input 72, F32;
        /// Frequency.
        FREQUENCY: f32 = Input 74, F32, unit "Hz";
        /// Neutral current.
        I_N: f32 = Input 76, F32, unit "A";
        /// Power demand.
        P_DEMAND: f32 = Input 78, F32, unit "W";
    }

    /// Counters.
    pub group ENERGIES: Energies of Meter, "§2" {
        /// Energy counter.
        WH_IMPORT_L1: u64 = Input 100, U64, unit "Wh";
        /// Energy counter.
        WH_IMPORT_L2: u64 = Input 104, U64, unit "Wh";
        /// Energy counter.
        WH_IMPORT_L3: u64 = Input 108, U64, unit "Wh";
        /// Energy counter.
        WH_IMPORT_TOTAL: u64 = Input 112, U64, unit "Wh";
        /// Energy counter.
        WH_EXPORT_L1: u64 = Input 116, U64, unit "Wh";
        /// Energy counter.
        WH_EXPORT_L2: u64 = Input 120, U64, unit "Wh";
        /// Energy counter.
        WH_EXPORT_L3: u64 = Input 124, U64, unit "Wh";
        /// Energy counter.
        WH_EXPORT_TOTAL: u64 = Input 128, U64, unit "Wh";
        /// Energy counter.
        VARH_IMPORT_L1: u64 = Input 132, U64, unit "varh";
        /// Energy counter.
        VARH_IMPORT_L2: u64 = Input 136, U64, unit "varh";
        /// Energy counter.
        VARH_IMPORT_L3: u64 = Input 140, U64, unit "varh";
        /// Energy counter.
        VARH_IMPORT_TOTAL: u64 = Input 144, U64, unit "varh";
        /// Run time.
        RUN_TIME: Seconds = Input 148, U32;
        /// Operations of relay 1.
        RELAY1_OPS: u32 = Input 150, U32;
        /// Operations of relay 2.
        RELAY2_OPS: u32 = Input 152, U32;
    }

    /// Identity and state.
    pub group INFO: Info of Meter, "§3" {
        /// Serial number.
        SERIAL: Text<16> = Input 200, Words(8), factory "EM3-000001";
        /// Firmware version.
        FIRMWARE: Text<8> = Input 208, Words(4), factory "1.0";
        /// Active alarms.
        ALARMS: Alarms = Input 212, U16;
        /// That one of the alarms, as a point of its own.
        COMM_LOST: bool = Input 212, U16, bit 2;
        /// Board temperature.
        TEMPERATURE: Option<Temperature> = Input 213, I16, scale 0.1, na 0x8000;
        /// Records in the log.
        LOG_COUNT: u16 = Input 214, U16;
        /// Whether settings may be written.
        UNLOCKED: bool = Input 215, U16, bit 0;
    }

    /// What is kept in flash.
    pub group SETTINGS: Settings of Meter, "§4" {
        /// Unit address; takes effect after the reply.
        ADDRESS: u16 as ReadWrite = Holding 0, U16, range 1..=247, factory 1;
        /// Baud rate; takes effect after the reply.
        BAUD: Baud as ReadWrite = Holding 1, U16, factory 192;
        /// Parity.
        PARITY: Parity as ReadWrite = Holding 2, U16, factory 1;
        /// Wiring.
        WIRING: Wiring as ReadWrite = Holding 3, U16, factory 0;
        /// CT primary.
        CT_PRIMARY: u32 as ReadWrite = Holding 4, U32, unit "A", range 1..=100_000, factory 100;
        /// CT secondary.
        CT_SECONDARY: u32 as ReadWrite = Holding 6, U16, unit "A", range 1..=5, step 4, factory 5;
        /// Demand period.
        DEMAND_PERIOD: Seconds as ReadWrite = Holding 7, U16, scale 60, range 60..=3600, factory 900;
        /// VT ratio.
        VT_RATIO: f32 as ReadWrite = Holding 8, F32, range 1..=5000, factory 1;
        /// Undervoltage alarm.
        UNDER_VOLTAGE: Voltage as ReadWrite = Holding 10, U16, scale 0.1, range 50..=300, factory 207;
        /// Overvoltage alarm.
        OVER_VOLTAGE: Voltage as ReadWrite = Holding 11, U16, scale 0.1, range 50..=300, factory 253;
        /// Silence after which the relays fall back; 0 is never.
        COMM_TIMEOUT: Seconds as ReadWrite = Holding 12, U16, range 0..=3600, factory 10;
        /// Fallback of relay 1.
        FALLBACK1: Fallback as ReadWrite = Holding 13, U16, factory 1;
        /// Fallback of relay 2.
        FALLBACK2: Fallback as ReadWrite = Holding 14, U16, factory 1;
        /// Installation tag.
        TAG: Text<20> as ReadWrite = Holding 16, Words(10), factory "EM3";
        /// Password.
        PASSWORD: u32 as WriteOnly = Holding 26, U32, factory 1234;
    }

    /// The lock, the clock and commands.
    pub group CONTROL: Control of Meter, "§5" {
        /// Write the password here.
        UNLOCK: u32 as WriteOnly = Holding 100, U32;
        /// Seconds since 1970; may be broadcast.
        TIME: u32 as WriteOnly = Holding 102, U32;
        /// A command.
        COMMAND: Command as WriteOnly = Holding 104, U16;
    }

    /// The outputs.
    pub group RELAYS: Relays of Meter, "§6" {
        /// Relay 1.
        RELAY1: bool as ReadWrite = Coils 0, Bit;
        /// Relay 2.
        RELAY2: bool as ReadWrite = Coils 1, Bit;
    }
}
