//! The types and sub-types of Table 29.

modbus_rtu_core::coded! {
    /// What an entry of the event log says.
    pub enum EventKind {
        /// The slot is unused.
        Empty = 0 => "empty",
        /// The breaker was told to open.
        OpenCommand = 1 => "open-command",
        /// The breaker was told to close.
        CloseCommand = 2 => "close-command",
        /// The protections were reset.
        Reset = 3 => "reset",
        /// The bus tripped the breaker.
        RemoteTrip = 4 => "remote-trip",
        /// The relay found a fault in itself.
        InternalFault = 5 => "internal-fault",
        /// The relay became ready.
        Ready = 6 => "ready",
        /// A setting changed.
        SettingChanged = 8 => "setting-changed",
        /// A fault in the trip circuit began.
        TcsFaultOn = 10 => "tcs-fault-on",
        /// The memory could not be read.
        MemoryReadFailed = 11 => "memory-read-failed",
        /// The external block began.
        ExternalBlockOn = 16 => "external-block-on",
        /// The open position began.
        OpenPositionOn = 17 => "open-position-on",
        /// The closed position began.
        ClosedPositionOn = 18 => "closed-position-on",
        /// The maintenance position began.
        MaintenanceOn = 19 => "maintenance-on",
        /// A hardware test ran.
        HardwareTest = 20 => "hardware-test",
        /// An output test ran.
        OutputTest = 21 => "output-test",
        /// A functional test ran.
        FunctionalTest = 22 => "functional-test",
        /// The power went off.
        PowerOff = 23 => "power-off",
        /// The signal at binary input 1 began.
        Input1On = 24 => "input-1-on",
        /// The signal at binary input 1 ended.
        Input1Off = 25 => "input-1-off",
        /// The signal at binary input 2 began.
        Input2On = 26 => "input-2-on",
        /// The signal at binary input 2 ended.
        Input2Off = 27 => "input-2-off",
        /// The signal at binary input 3 began.
        Input3On = 28 => "input-3-on",
        /// The signal at binary input 3 ended.
        Input3Off = 29 => "input-3-off",
        /// The signal at binary input 4 began.
        Input4On = 30 => "input-4-on",
        /// The signal at binary input 4 ended.
        Input4Off = 31 => "input-4-off",
        /// The operation counter got a value.
        CounterSet = 32 => "counter-set",
        /// The start of I2> began.
        NegativeStartOn = 33 => "negative-start-on",
        /// The start of I2> ended.
        NegativeStartOff = 34 => "negative-start-off",
        /// The trip by I2> began.
        NegativeTripOn = 35 => "negative-trip-on",
        /// The trip by I2> ended.
        NegativeTripOff = 36 => "negative-trip-off",
        /// The start of I2/I1> began.
        UnbalanceStartOn = 37 => "unbalance-start-on",
        /// The start of I2/I1> ended.
        UnbalanceStartOff = 38 => "unbalance-start-off",
        /// The trip by I2/I1> began.
        UnbalanceTripOn = 39 => "unbalance-trip-on",
        /// The trip by I2/I1> ended.
        UnbalanceTripOff = 40 => "unbalance-trip-off",
        /// The thermal alarm began.
        ThermalAlarmOn = 41 => "thermal-alarm-on",
        /// The thermal alarm ended.
        ThermalAlarmOff = 42 => "thermal-alarm-off",
        /// The thermal trip began.
        ThermalTripOn = 43 => "thermal-trip-on",
        /// The thermal trip ended.
        ThermalTripOff = 44 => "thermal-trip-off",
        /// The thermal block on closing began.
        ThermalInhibitOn = 45 => "thermal-inhibit-on",
        /// The thermal block on closing ended.
        ThermalInhibitOff = 46 => "thermal-inhibit-off",
        /// Stage 1 of the breaker failure protection began.
        FailureRetripOn = 47 => "failure-retrip-on",
        /// Stage 1 of the breaker failure protection ended.
        FailureRetripOff = 48 => "failure-retrip-off",
        /// Stage 2 of the breaker failure protection began.
        FailureBackupOn = 49 => "failure-backup-on",
        /// Stage 2 of the breaker failure protection ended.
        FailureBackupOff = 50 => "failure-backup-off",
        /// The output of a received breaker failure trip began.
        FailureOutputOn = 51 => "failure-output-on",
        /// The output of a received breaker failure trip ended.
        FailureOutputOff = 52 => "failure-output-off",
        /// An input brought a breaker failure trip.
        FailureReceived = 53 => "failure-received",
        /// Reclosing started.
        RecloseStarted = 54 => "reclose-started",
        /// Reclosing stopped.
        RecloseStopped = 55 => "reclose-stopped",
        /// Reclosing ended in a final trip.
        RecloseFinalTrip = 56 => "reclose-final-trip",
        /// Reclosing made shot 1.
        RecloseShot1 = 57 => "reclose-shot-1",
        /// Reclosing made shot 2.
        RecloseShot2 = 58 => "reclose-shot-2",
        /// Reclosing made shot 3.
        RecloseShot3 = 59 => "reclose-shot-3",
        /// Reclosing made shot 4.
        RecloseShot4 = 60 => "reclose-shot-4",
        /// The block on reclosing began.
        RecloseBlockedOn = 61 => "reclose-blocked-on",
        /// The block on reclosing ended.
        RecloseBlockedOff = 62 => "reclose-blocked-off",
        /// A fault in the trip circuit ended.
        TcsFaultOff = 63 => "tcs-fault-off",
        /// A stage's start began.
        StageStartOn = 64 => "stage-start-on",
        /// A stage's start ended.
        StageStartOff = 65 => "stage-start-off",
        /// A stage's trip began.
        StageTripOn = 66 => "stage-trip-on",
        /// A stage's trip ended.
        StageTripOff = 67 => "stage-trip-off",
        /// The external block ended.
        ExternalBlockOff = 68 => "external-block-off",
        /// The open position ended.
        OpenPositionOff = 69 => "open-position-off",
        /// The closed position ended.
        ClosedPositionOff = 70 => "closed-position-off",
        /// The maintenance position ended.
        MaintenanceOff = 71 => "maintenance-off",
        /// The general start began.
        StartOn = 72 => "start-on",
        /// The general start ended.
        StartOff = 73 => "start-off",
        /// The general trip began.
        TripOn = 74 => "trip-on",
        /// The general trip ended.
        TripOff = 75 => "trip-off",
        /// The factory settings were restored.
        FactoryDefault = 76 => "factory-default",
    }

    /// The setting that an event tells of, with its name on the relay.
    pub enum SettingKind {
        /// `I>`.
        ILowThreshold = 1 => "i-low-threshold",
        /// `t>`.
        ILowDelay = 2 => "i-low-delay",
        /// `I>>`.
        IHighThreshold = 3 => "i-high-threshold",
        /// `t>>`.
        IHighDelay = 4 => "i-high-delay",
        /// `I>>>`.
        IInstantThreshold = 5 => "i-instant-threshold",
        /// `t>>>`.
        IInstantDelay = 6 => "i-instant-delay",
        /// `I0>`.
        I0LowThreshold = 7 => "i0-low-threshold",
        /// `t0>`.
        I0LowDelay = 8 => "i0-low-delay",
        /// `I0>>`.
        I0HighThreshold = 9 => "i0-high-threshold",
        /// `t0>>`.
        I0HighDelay = 10 => "i0-high-delay",
        /// `I2>`.
        NegativeThreshold = 11 => "negative-threshold",
        /// `tI2>`.
        NegativeDelay = 12 => "negative-delay",
        /// `I2/I1>`.
        UnbalanceThreshold = 13 => "unbalance-threshold",
        /// `tI2/I1>`.
        UnbalanceDelay = 14 => "unbalance-delay",
        /// `ϑ0`.
        ThermalInitial = 15 => "thermal-initial",
        /// `Ib`.
        ThermalCurrent = 16 => "thermal-current",
        /// `t↑`.
        ThermalHeating = 17 => "thermal-heating",
        /// `t↓s`.
        ThermalCooling = 18 => "thermal-cooling",
        /// `t↓r`.
        ThermalCoolingRunning = 19 => "thermal-cooling-running",
        /// `ϑalm`.
        ThermalAlarm = 20 => "thermal-alarm",
        /// `ϑtrip`.
        ThermalTrip = 21 => "thermal-trip",
        /// `ϑstartinhibit`.
        ThermalStartInhibit = 22 => "thermal-start-inhibit",
        /// `ϑEM`.
        ThermalEmergency = 23 => "thermal-emergency",
        /// `Mode`.
        ThermalMode = 24 => "thermal-mode",
        /// `Mode ϑpowerOFF`.
        ThermalPowerOffMode = 25 => "thermal-power-off-mode",
        /// `Icbfp`.
        FailureThreshold = 26 => "failure-threshold",
        /// `I0cbfp`.
        FailureEarthThreshold = 27 => "failure-earth-threshold",
        /// `t Retrip`.
        FailureRetrip = 28 => "failure-retrip",
        /// `t Backup`.
        FailureBackup = 29 => "failure-backup",
        /// `Str Mode`.
        RecloseStart = 30 => "reclose-start",
        /// `CB Ready`.
        RecloseReady = 31 => "reclose-ready",
        /// `# of Cycle`.
        RecloseShots = 32 => "reclose-shots",
        /// `Pulse tp`.
        ReclosePulse = 33 => "reclose-pulse",
        /// `Cycle t1`.
        RecloseDeadTime1 = 34 => "reclose-dead-time-1",
        /// `Cycle t2`.
        RecloseDeadTime2 = 35 => "reclose-dead-time-2",
        /// `Cycle t3`.
        RecloseDeadTime3 = 36 => "reclose-dead-time-3",
        /// `Cycle t4`.
        RecloseDeadTime4 = 37 => "reclose-dead-time-4",
        /// `Reclaim tr`.
        RecloseReclaim = 38 => "reclose-reclaim",
        /// `Block tb`.
        RecloseBlock = 39 => "reclose-block",
        /// `Activate t`.
        RecloseActivate = 40 => "reclose-activate",
        /// `SG No.`.
        GroupSelection = 41 => "group-selection",
        /// `SG Act.`.
        ActiveGroup = 42 => "active-group",
        /// `SG Edt.`.
        EditedGroup = 43 => "edited-group",
    }

    /// A stage of the overcurrent or earth-fault protection.
    pub enum Stage {
        /// Instantaneous overcurrent.
        IInstant = 1 => "I>>>",
        /// High-set overcurrent.
        IHigh = 2 => "I>>",
        /// Low-set overcurrent.
        ILow = 3 => "I>",
        /// High-set earth fault.
        I0High = 4 => "I0>>",
        /// Low-set earth fault.
        I0Low = 5 => "I0>",
    }
}
