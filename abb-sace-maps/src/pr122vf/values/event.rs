modbus_rtu_core::coded! {
    /// What an entry of the event log says; Table 11.
    pub enum EventKind {
        /// A setting changed.
        SettingsChanged = 0 => "settings-changed",
        /// The signalling relays were reset.
        SignallingReset = 1 => "signalling-reset",
        /// The breaker was racked out.
        Isolated = 2 => "isolated",
        /// The breaker was racked in.
        Connected = 3 => "connected",
        /// The breaker opened.
        Opened = 4 => "opened",
        /// The breaker closed.
        Closed = 5 => "closed",
        /// The position contacts agree again.
        PositionDefined = 6 => "position-defined",
        /// The position contacts disagree.
        PositionUndefined = 7 => "position-undefined",
        /// A trip did not open the breaker.
        TripCommandFailed = 10 => "trip-command-failed",
        /// The unit went to Local mode (assumed: the manual leaves this code blank).
        LocalMode = 11 => "local-mode",
        /// The unit went to Remote mode.
        RemoteMode = 12 => "remote-mode",
        /// A test session ended.
        TestSessionClosed = 13 => "test-session-closed",
        /// A test session began.
        TestSessionOpened = 14 => "test-session-opened",
        /// The test unit was unplugged.
        TestUnitRemoved = 15 => "test-unit-removed",
        /// The test unit was plugged in.
        TestUnitConnected = 16 => "test-unit-connected",
        /// The contact-wear pre-alarm ended.
        WearPreAlarmOff = 21 => "wear-pre-alarm-off",
        /// The contact-wear pre-alarm began.
        WearPreAlarmOn = 22 => "wear-pre-alarm-on",
        /// The contact-wear alarm ended.
        WearAlarmOff = 23 => "wear-alarm-off",
        /// The contact-wear alarm began.
        WearAlarmOn = 24 => "wear-alarm-on",
        /// The L pre-alarm ended.
        LPreAlarmOff = 25 => "l-pre-alarm-off",
        /// The L pre-alarm began.
        LPreAlarmOn = 26 => "l-pre-alarm-on",
        /// The timing of protection L ended.
        LTimingOff = 27 => "l-timing-off",
        /// The timing of protection L began.
        LTimingOn = 28 => "l-timing-on",
        /// The temperature pre-alarm ended.
        OtPreAlarmOff = 41 => "ot-pre-alarm-off",
        /// The temperature pre-alarm began.
        OtPreAlarmOn = 42 => "ot-pre-alarm-on",
        /// The temperature alarm ended.
        OtAlarmOff = 43 => "ot-alarm-off",
        /// The temperature alarm began.
        OtAlarmOn = 44 => "ot-alarm-on",
        /// The temperature alarm without trip ended.
        OtAlarmBlockedOff = 45 => "ot-alarm-blocked-off",
        /// The temperature alarm without trip began.
        OtAlarmBlockedOn = 46 => "ot-alarm-blocked-on",
        /// The Iw warning ended.
        IwOff = 79 => "iw-off",
        /// The Iw warning began.
        IwOn = 80 => "iw-on",
        /// The LC1 alarm ended.
        Lc1Off = 81 => "lc1-off",
        /// The LC1 alarm began.
        Lc1On = 82 => "lc1-on",
        /// The LC2 alarm ended.
        Lc2Off = 83 => "lc2-off",
        /// The LC2 alarm began.
        Lc2On = 84 => "lc2-on",
        /// The breaker's device error ended.
        DeviceFaultOff = 93 => "device-fault-off",
        /// The breaker's device error began.
        DeviceFaultOn = 94 => "device-fault-on",
        /// The trip coil's fault ended.
        TripCoilFaultOff = 95 => "trip-coil-fault-off",
        /// The trip coil's fault began.
        TripCoilFaultOn = 96 => "trip-coil-fault-on",
        /// The rating plug's fault ended.
        RatingPlugFaultOff = 97 => "rating-plug-fault-off",
        /// The rating plug's fault began.
        RatingPlugFaultOn = 98 => "rating-plug-fault-on",
        /// The key plug's fault ended.
        KeyPlugFaultOff = 99 => "key-plug-fault-off",
        /// The key plug's fault began.
        KeyPlugFaultOn = 100 => "key-plug-fault-on",
        /// The breaker's status error ended.
        BreakerStatusFaultOff = 107 => "breaker-status-fault-off",
        /// The breaker's status error began.
        BreakerStatusFaultOn = 108 => "breaker-status-fault-on",
        /// Protection L tripped.
        LTrip = 109 => "l-trip",
        /// Protection I tripped.
        ITrip = 112 => "i-trip",
        /// The temperature protection tripped.
        OtTrip = 116 => "ot-trip",
        /// A trip test was made.
        TestTrip = 125 => "test-trip",
        /// The test unit simulated a trip.
        SimulatedTrip = 126 => "simulated-trip",
        /// The programmable input tripped the breaker.
        ExternalTrip = 127 => "external-trip",
        /// A hardware error tripped the breaker.
        HardwareTrip = 128 => "hardware-trip",
        /// The auxiliary supply came on.
        AuxOn = 129 => "aux-on",
        /// The trip was reset.
        TripReset = 130 => "trip-reset",
        /// The trip log was cleared.
        TripLogCleared = 131 => "trip-log-cleared",
        /// The measure log was cleared.
        MeasureLogCleared = 132 => "measure-log-cleared",
        /// The energy counters were reset.
        EnergyReset = 133 => "energy-reset",
        /// The auxiliary voltage came on.
        AuxVoltageOn = 134 => "aux-voltage-on",
        /// The external supply came on.
        AuxExternalOn = 135 => "aux-external-on",
    }
}
