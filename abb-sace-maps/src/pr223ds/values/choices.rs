//! Settings that are one of a list.

use modbus_rtu_core::coded;

coded! {
    /// What an output or the remote signalling contact shows (Table 35).
    pub enum Signal {
        /// Nothing. It is assumed to leave the remote contact to the contact commands.
        None = 0 => "none",
        /// The settings have changed.
        SettingsChanged = 1 => "settings changed",
        /// A test unit is connected.
        TestUnitConnected = 2 => "test unit connected",
        /// No test unit is connected.
        TestUnitAbsent = 3 => "test unit absent",
        /// The breaker is in its tripped position.
        Tripped = 4 => "tripped",
        /// The breaker is closed.
        Closed = 5 => "closed",
        /// The breaker is open.
        Open = 6 => "open",
        /// The breaker's position is unknown.
        PositionUnknown = 7 => "position unknown",
        /// The breaker's position is known.
        PositionKnown = 8 => "position known",
        /// A trip failed to open the breaker.
        TripCommandFailed = 9 => "trip command failed",
        /// The unit is in Local mode.
        Local = 10 => "local",
        /// The unit is in Remote mode.
        Remote = 11 => "remote",
        /// Any alarm stands.
        AnyAlarm = 12 => "any alarm",
        /// The load is near the L threshold.
        LPreAlarm = 13 => "L pre-alarm",
        /// L is timing.
        LTiming = 14 => "L timing",
        /// S is timing.
        STiming = 15 => "S timing",
        /// G is timing.
        GTiming = 16 => "G timing",
        /// The trip coil is not connected.
        TripCoilFault = 24 => "trip coil fault",
        /// The motor operator is too hot.
        MotorOverheated = 25 => "motor overheated",
        /// The frequency is more than 10 % off.
        FrequencyOutOfRange = 26 => "frequency out of range",
        /// Any protection has tripped.
        AnyTrip = 27 => "any trip",
        /// L has tripped.
        LTripped = 28 => "L tripped",
        /// S has tripped.
        STripped = 29 => "S tripped",
        /// I has tripped.
        ITripped = 30 => "I tripped",
        /// G has tripped.
        GTripped = 32 => "G tripped",
        /// A trip was reset.
        TripReset = 35 => "trip reset",
        /// The auxiliary supply is on.
        AuxiliarySupplyOn = 36 => "auxiliary supply on",
        /// The auxiliary supply is off.
        AuxiliarySupplyOff = 37 => "auxiliary supply off",
        /// The motor operator is fitted.
        MotorPresent = 38 => "motor present",
        /// The motor operator is missing.
        MotorAbsent = 39 => "motor absent",
        /// The clock oscillator has failed.
        ClockFault = 40 => "clock fault",
    }

    /// The plant's rated voltage (Table 34).
    pub enum NominalVoltage {
        /// 100 V.
        V100 = 0 => "100 V",
        /// 115 V.
        V115 = 1 => "115 V",
        /// 120 V.
        V120 = 2 => "120 V",
        /// 190 V.
        V190 = 3 => "190 V",
        /// 208 V.
        V208 = 4 => "208 V",
        /// 220 V.
        V220 = 5 => "220 V",
        /// 230 V.
        V230 = 6 => "230 V",
        /// 240 V.
        V240 = 7 => "240 V",
        /// 277 V.
        V277 = 8 => "277 V",
        /// 347 V.
        V347 = 9 => "347 V",
        /// 380 V.
        V380 = 10 => "380 V",
        /// 400 V.
        V400 = 11 => "400 V",
        /// 415 V.
        V415 = 12 => "415 V",
        /// 440 V.
        V440 = 13 => "440 V",
        /// 480 V.
        V480 = 14 => "480 V",
        /// 500 V.
        V500 = 15 => "500 V",
        /// 550 V.
        V550 = 16 => "550 V",
        /// 600 V.
        V600 = 17 => "600 V",
        /// 660 V.
        V660 = 18 => "660 V",
        /// 690 V.
        V690 = 19 => "690 V",
        /// 910 V.
        V910 = 20 => "910 V",
        /// 950 V.
        V950 = 21 => "950 V",
        /// 1000 V.
        V1000 = 22 => "1000 V",
    }

    /// The plant's rated frequency.
    pub enum NominalFrequency {
        /// 50 Hz.
        Hz50 = 0 => "50 Hz",
        /// 60 Hz.
        Hz60 = 1 => "60 Hz",
    }

    /// The neutral's thresholds, as a share of the phases'.
    pub enum NeutralLevel {
        /// Half.
        Half = 0 => "50 %",
        /// The same.
        Full = 1 => "100 %",
    }

    /// The breaker's frame (Table 42).
    pub enum BreakerType {
        /// Tmax T4.
        T4 = 0 => "T4",
        /// Tmax T5.
        T5 = 1 => "T5",
        /// Tmax T6.
        T6 = 2 => "T6",
    }

    /// The line's speed (Table 38).
    pub enum BaudRate {
        /// 9600 bit/s.
        B9600 = 0 => "9600",
        /// 19200 bit/s.
        B19200 = 1 => "19200",
    }

    /// The line's parity (Table 38).
    pub enum Parity {
        /// Even parity.
        Even = 0 => "even",
        /// Odd parity.
        Odd = 1 => "odd",
        /// No parity bit.
        None = 2 => "none",
    }
}
