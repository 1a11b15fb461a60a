//! Values that are one of a list.

modbus_rtu_core::coded! {
    /// A protection's time curve.
    pub enum Curve {
        /// Definite time.
        Definite = 1 => "definite",
        /// IEC normal inverse.
        IecNormal = 2 => "iec-ni",
        /// IEC very inverse.
        IecVery = 3 => "iec-vi",
        /// IEC long-time inverse.
        IecLong = 4 => "iec-li",
        /// IEC extremely inverse.
        IecExtremely = 5 => "iec-ei",
        /// The RI curve.
        IecRi = 6 => "iec-ri",
        /// ANSI normal inverse.
        AnsiNormal = 7 => "ansi-ni",
        /// ANSI very inverse.
        AnsiVery = 8 => "ansi-vi",
        /// ANSI moderately inverse.
        AnsiModerately = 9 => "ansi-mi",
        /// ANSI extremely inverse.
        AnsiExtremely = 10 => "ansi-ei",
    }

    /// One of the setting groups.
    pub enum GroupNumber {
        /// Group 1.
        One = 1 => "1",
        /// Group 2.
        Two = 2 => "2",
    }

    /// What starts auto-reclosing.
    pub enum RecloseStart {
        /// A selected trip.
        Trip = 1 => "trip",
        /// The general start and trip.
        StartAndTrip = 2 => "start-and-trip",
    }

    /// The cycle that a ready breaker can make.
    pub enum BreakerReady {
        /// Open, close, open.
        OpenCloseOpen = 1 => "oco",
        /// Close, open.
        CloseOpen = 2 => "co",
    }

    /// The binary input that carries a signal.
    pub enum BinaryInput {
        /// The signal is not used.
        None = 0 => "none",
        /// Binary input 2.
        Bi2 = 2 => "bi2",
        /// Binary input 3.
        Bi3 = 4 => "bi3",
        /// Binary input 4.
        Bi4 = 8 => "bi4",
    }

    /// How a binary output behaves.
    pub enum OutputMode {
        /// Held.
        Hold = 0 => "hold",
        /// Latched.
        Latch = 1 => "latch",
        /// Self-resetting.
        SelfReset = 2 => "self-reset",
        /// Pulsed.
        Pulse = 3 => "pulse",
        /// Held and inverted.
        InvertedHold = 0x100 => "inverted-hold",
        /// Latched and inverted.
        InvertedLatch = 0x101 => "inverted-latch",
        /// Self-resetting and inverted.
        InvertedSelfReset = 0x102 => "inverted-self-reset",
        /// Pulsed and inverted.
        InvertedPulse = 0x103 => "inverted-pulse",
    }

    /// How an LED behaves.
    pub enum LedMode {
        /// Held.
        Hold = 0 => "hold",
        /// Self-resetting.
        SelfReset = 2 => "self-reset",
    }

    /// Where the earth current comes from.
    pub enum EarthType {
        /// It is calculated from the phases.
        Internal = 0 => "internal",
        /// It is measured by a CT of its own.
        External = 1 => "external",
    }

    /// The network's nominal frequency.
    pub enum NominalFrequency {
        /// 50 Hz.
        Hz50 = 0 => "50 Hz",
        /// 60 Hz.
        Hz60 = 1 => "60 Hz",
    }

    /// The relay's application configuration.
    pub enum Application {
        /// Configuration A.
        A = 1 => "A",
        /// Configuration B.
        B = 2 => "B",
        /// Configuration C.
        C = 3 => "C",
        /// Configuration D.
        D = 4 => "D",
    }

    /// The standard that the relay is built to.
    pub enum Standard {
        /// CEI 0-16.
        Cei = 0 => "CEI 0-16",
        /// IEC.
        Iec = 1 => "IEC",
    }

    /// Which of the two relays it is.
    pub enum Product {
        /// Protection and control.
        Ref601 = 0 => "REF601",
        /// Protection only.
        Rej601 = 1 => "REJ601",
    }

    /// What the phase currents are measured with.
    pub enum InputType {
        /// Current sensors.
        Sensor = 0 => "sensor",
        /// Current transformers with a secondary of 1 A.
        Ct1A = 1 => "1 A CT",
        /// Current transformers with a secondary of 5 A.
        Ct5A = 5 => "5 A CT",
    }

    /// The relay's state (Table 23).
    pub enum RelayState {
        /// It has found a fault in itself.
        InternalFault = 0 => "internal-fault",
        /// It is ready, and has not tripped.
        Ready = 4 => "ready",
        /// It is ready, and has tripped on a phase fault.
        PhaseTrip = 5 => "phase-trip",
        /// It is ready, and has tripped on an earth fault.
        EarthTrip = 6 => "earth-trip",
    }
}
