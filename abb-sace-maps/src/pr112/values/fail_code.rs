modbus_rtu_core::coded! {
    /// Why a programming session failed (Table 11).
    pub enum FailCode {
        /// Nothing failed.
        None = 0 => "no error",
        /// The protection unit's EEPROM is busy.
        MemoryBusy = 1 => "the protection unit's memory is busy",
        /// The protection unit's EEPROM is being written.
        MemoryWriting = 2 => "the protection unit's memory is being written",
        /// Nothing is programmed while protection S is timing.
        STiming = 11 => "protection S is timing",
        /// Nothing is programmed while protection G is timing.
        GTiming = 12 => "protection G is timing",
        /// Nothing is programmed while protection L is timing.
        LTiming = 13 => "protection L is timing",
        /// The S threshold is not above the L threshold.
        SNotAboveL = 31 => "s_threshold must be above l_threshold",
        /// The I threshold is not above the S threshold.
        INotAboveS = 32 => "i_threshold must be above s_threshold",
        /// Zone selectivity is on for both S and G.
        BothZsi = 35 => "s_zsi and g_zsi cannot both be on",
        /// Load controller 1 would shed before load controller 2.
        Lc1BelowLc2 = 40 => "lc1_threshold must not be below lc2_threshold",
        /// Load controller 2 would reconnect above where it sheds.
        Lc2BelowClose = 41 => "lc2_threshold must not be below lc2_close_threshold",
        /// The G threshold is above what UL allows.
        GAbove1200A = 43 => "g_threshold must not exceed 1200 A under UL",
        /// [`SIGNALLING_UNIT`](crate::pr112::points::SIGNALLING_UNIT) is out of range.
        SignallingUnit = 1009 => "signalling_unit is out of range",
        /// [`K51_FUNCTION`](crate::pr112::points::K51_FUNCTION) is out of range.
        K51Function = 1017 => "k51_function is out of range",
        /// [`L_THRESHOLD`](crate::pr112::points::L_THRESHOLD) is out of range.
        LThreshold = 1031 => "l_threshold is out of range",
        /// [`L_DELAY`](crate::pr112::points::L_DELAY) is out of range.
        LDelay = 1033 => "l_delay is out of range",
        /// [`L_THERMAL_MEMORY`](crate::pr112::points::L_THERMAL_MEMORY) is out of range.
        LThermalMemory = 1035 => "l_thermal_memory is out of range",
        /// [`S_ENABLED`](crate::pr112::points::S_ENABLED) is out of range.
        SEnabled = 1040 => "s_enabled is out of range",
        /// [`S_CURVE`](crate::pr112::points::S_CURVE) is out of range.
        SCurve = 1041 => "s_curve is out of range",
        /// [`S_THRESHOLD`](crate::pr112::points::S_THRESHOLD) is out of range.
        SThreshold = 1042 => "s_threshold is out of range",
        /// [`S_DELAY`](crate::pr112::points::S_DELAY) is out of range.
        SDelay = 1043 => "s_delay must be 0.05 to 0.75 s (0.4 s under UL), or 0.03 s on the definite curve",
        /// [`S_THERMAL_MEMORY`](crate::pr112::points::S_THERMAL_MEMORY) is out of range.
        SThermalMemory = 1044 => "s_thermal_memory is out of range",
        /// [`S_ZSI`](crate::pr112::points::S_ZSI) is out of range.
        SZsi = 1045 => "s_zsi is out of range",
        /// [`I_ENABLED`](crate::pr112::points::I_ENABLED) is out of range.
        IEnabled = 1050 => "i_enabled is out of range",
        /// [`I_THRESHOLD`](crate::pr112::points::I_THRESHOLD) is out of range.
        IThreshold = 1051 => "i_threshold is out of range",
        /// [`G_ENABLED`](crate::pr112::points::G_ENABLED) is out of range.
        GEnabled = 1060 => "g_enabled must be off, or on in an LSIG unit",
        /// [`G_CURVE`](crate::pr112::points::G_CURVE) is out of range.
        GCurve = 1061 => "g_curve is out of range",
        /// [`G_THRESHOLD`](crate::pr112::points::G_THRESHOLD) is out of range.
        GThreshold = 1062 => "g_threshold is out of range",
        /// [`G_DELAY`](crate::pr112::points::G_DELAY) is out of range.
        GDelay = 1063 => "g_delay must be 0.1 to 1 s (0.4 s under UL) in steps of 0.05 s",
        /// [`G_TRIP_ENABLED`](crate::pr112::points::G_TRIP_ENABLED) is out of range.
        GTripEnabled = 1064 => "g_trip_enabled is out of range",
        /// [`G_ZSI`](crate::pr112::points::G_ZSI) is out of range.
        GZsi = 1065 => "g_zsi is out of range",
        /// [`T_TRIP_ENABLED`](crate::pr112::points::T_TRIP_ENABLED) is out of range.
        TTripEnabled = 1070 => "t_trip_enabled is out of range",
        /// [`UNBALANCE_THRESHOLD`](crate::pr112::points::UNBALANCE_THRESHOLD) is out of range.
        UnbalanceThreshold = 1075 => "unbalance_threshold is out of range",
        /// [`LOAD_MANAGEMENT`](crate::pr112::points::LOAD_MANAGEMENT) is out of range.
        LoadManagement = 1081 => "load_management is out of range",
        /// [`LC1_THRESHOLD`](crate::pr112::points::LC1_THRESHOLD) is out of range.
        Lc1Threshold = 1082 => "lc1_threshold must be 0 (off), or 50 to 100 %",
        /// [`LC2_THRESHOLD`](crate::pr112::points::LC2_THRESHOLD) is out of range.
        Lc2Threshold = 1083 => "lc2_threshold must be 0 (off), or 50 to 100 %",
        /// The same. The manual gives both codes one text; this is assumed to be that of LM2.
        Lc2ThresholdOpenClose = 1084 => "lc2_threshold must be 0 (off), or 50 to 100 % (1084)",
        /// [`LC2_CLOSE_THRESHOLD`](crate::pr112::points::LC2_CLOSE_THRESHOLD) is out of range.
        Lc2CloseThreshold = 1085 => "lc2_close_threshold must be 0 (off), or 50 to 100 %",
        /// [`LC2_CLOSE_DELAY`](crate::pr112::points::LC2_CLOSE_DELAY) is out of range.
        Lc2CloseDelay = 1086 => "lc2_close_delay is out of range",
        /// [`LC2_MAX_RECLOSURES`](crate::pr112::points::LC2_MAX_RECLOSURES) is out of range.
        Lc2MaxReclosures = 1087 => "lc2_max_reclosures is out of range",
        /// An internal bus fault ended the session.
        InternalBusFault = 2001 => "aborted by an internal bus fault",
        /// A change to Local mode ended the session.
        Local = 2002 => "aborted by a change to Local mode",
        /// A faulty request ended the session.
        QueryError = 2003 => "aborted by a faulty request",
        /// The communication unit could not write its flash memory.
        FlashError = 2004 => "aborted by a flash memory error",
    }
}
