//! What the coded settings can be.

use modbus_rtu_core::coded;

coded! {
    /// The order in which the phases are wired.
    pub enum PhaseSequence {
        /// Phase 2 follows phase 1.
        Direct = 0 => "1-2-3",
        /// Phase 3 follows phase 1.
        Reverse = 1 => "1-3-2",
    }

    /// Whether the system has a neutral.
    pub enum Topology {
        /// Three phases only.
        ThreeWire = 1 => "three-wire",
        /// Three phases and neutral.
        FourWire = 2 => "four-wire",
    }

    /// The side that the breaker is fed from.
    pub enum PowerFlow {
        /// The ON side.
        Normal = 0 => "normal",
        /// The OFF side.
        Reverse = 1 => "reverse",
    }

    /// How reactive and apparent power are totalled.
    pub enum PowerFormula {
        /// By magnitude.
        Arithmetic = 0 => "arithmetic",
        /// As vectors.
        Vector = 1 => "vector",
    }

    /// What the sign of a power factor means.
    pub enum SignConvention {
        /// Negative is lagging.
        Ieee = 0 => "ieee",
        /// It follows the active power.
        Iec = 1 => "iec",
    }

    /// How the demand window moves.
    pub enum DemandMode {
        /// One window after another.
        Fixed = 0 => "fixed",
        /// It ends at the present.
        Sliding = 1 => "sliding",
        /// [`Command::SyncDemand`](crate::Command::SyncDemand) starts each window.
        Bus = 2 => "bus",
    }

    /// The rank of a trip or alarm, by which its log entries can be erased.
    pub enum Priority {
        /// Unranked.
        None = 0 => "none",
        /// The lowest rank.
        Low = 1 => "low",
        /// The middle rank.
        Medium = 2 => "medium",
        /// The highest rank.
        High = 3 => "high",
    }

    /// What the optional alarm contact does when its alarm ends.
    pub enum ContactMode {
        /// It opens.
        AutoReset = 0 => "auto-reset",
        /// It stays closed.
        Latching = 1 => "latching",
    }

    /// What drives the optional alarm contact (Annex D).
    pub enum OptionalAlarm {
        /// Nothing.
        None = 0 => "none",
        /// The trip unit is too hot.
        Temperature = 1 => "temperature",
        /// The neutral monitoring wire is broken; four-wire systems only.
        NeutralWire = 2 => "neutral-wire",
        /// The trip unit fails its self-test.
        SelfTest = 3 => "self-test",
        /// The pre-trip alarm.
        PreTrip = 5 => "pre-trip",
        /// The custom alarm in slot 1.
        Custom1 = 6 => "custom-1",
        /// The custom alarm in slot 2.
        Custom2 = 7 => "custom-2",
        /// The custom alarm in slot 3.
        Custom3 = 8 => "custom-3",
        /// The custom alarm in slot 4.
        Custom4 = 9 => "custom-4",
        /// The custom alarm in slot 5.
        Custom5 = 10 => "custom-5",
        /// The custom alarm in slot 6.
        Custom6 = 11 => "custom-6",
        /// The custom alarm in slot 7.
        Custom7 = 12 => "custom-7",
        /// The custom alarm in slot 8.
        Custom8 = 13 => "custom-8",
        /// The custom alarm in slot 9.
        Custom9 = 14 => "custom-9",
        /// The custom alarm in slot 10.
        Custom10 = 15 => "custom-10",
        /// The custom alarm in slot 11.
        Custom11 = 16 => "custom-11",
        /// The custom alarm in slot 12.
        Custom12 = 17 => "custom-12",
    }

    /// The thermal state that the long-time protection starts from.
    pub enum StartMode {
        /// Unloaded.
        Cold = 0 => "cold",
        /// Already warm.
        Hot = 1 => "hot",
    }

    /// The short-time delay tsd.
    pub enum ShortDelay {
        /// 0.05 s.
        Ms50 = 0 => "50 ms",
        /// 0.1 s.
        Ms100 = 1 => "100 ms",
        /// 0.2 s.
        Ms200 = 2 => "200 ms",
        /// 0.3 s.
        Ms300 = 3 => "300 ms",
        /// 0.4 s.
        Ms400 = 4 => "400 ms",
    }

    /// The ground-fault delay tg.
    pub enum GroundDelay {
        /// 0.05 s.
        Ms50 = 0 => "50 ms",
        /// 0.1 s.
        Ms100 = 1 => "100 ms",
        /// 0.2 s.
        Ms200 = 2 => "200 ms",
        /// 0.3 s.
        Ms300 = 3 => "300 ms",
        /// 0.4 s.
        Ms400 = 4 => "400 ms",
        /// 0.5 s.
        Ms500 = 5 => "500 ms",
    }

    /// Whether the ground-fault protection is on, and over which poles.
    pub enum GroundMode {
        /// Disabled.
        Off = 0 => "off",
        /// On, over the three phases.
        ThreePole = 1 => "three-pole",
        /// On, over the phases and the neutral.
        FourPole = 2 => "four-pole",
    }

    /// The neutral's threshold as a share of Ir.
    pub enum NeutralThreshold {
        /// Half of Ir.
        Half = 0 => "50%",
        /// All of Ir.
        Full = 1 => "100%",
    }

    /// What a digital output makes of the value written to it.
    pub enum OutputMode {
        /// Anything but zero closes it.
        Continuous = 0 => "continuous",
        /// It closes for that many milliseconds.
        Pulse = 1 => "pulse",
    }
}
