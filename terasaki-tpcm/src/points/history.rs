//! The logs. [`read_log`](crate::AsyncTpcm::read_log) leaves their empty entries out.

use modbus_rtu_core::points;

use crate::{
    AlarmEvent, GroundDelayChange, GroundThresholdChange, InstantThresholdChange, LongDelayChange,
    LongThresholdChange, NeutralThresholdChange, ShortDelayChange, ShortThresholdChange,
    SwitchChange, TpcmMap, Trip,
};

points! {
    /// The log of custom alarms.
    pub group ALARMS: Alarms of TpcmMap, "Annex A, History" {
        /// Custom alarms as they were raised and ended.
        ALARM_LOG[40]: AlarmEvent = Holding 0x1700, Words(6);
    }

    /// The log of trips.
    pub group TRIPS: Trips of TpcmMap, "Annex A, History" {
        /// The latest trips.
        TRIP_LOG[10]: Trip = Holding 0x17F0, Words(7);
        /// The latest trip.
        LAST_TRIP: Trip = Holding 0x1836, Words(7);
    }

    /// What each protection setting was before its last five changes.
    pub group SETTING_LOGS: SettingLogs of TpcmMap, "Annex A, History" {
        /// Changes of `l_threshold`.
        L_THRESHOLD_LOG[5]: LongThresholdChange = Holding 0x183D, Words(5);
        /// Changes of `l_delay`.
        L_DELAY_LOG[5]: LongDelayChange = Holding 0x1856, Words(5);
        /// Changes of `s_enabled`.
        S_ENABLED_LOG[5]: SwitchChange = Holding 0x186F, Words(5);
        /// Changes of `s_threshold`.
        S_THRESHOLD_LOG[5]: ShortThresholdChange = Holding 0x1888, Words(5);
        /// Changes of `s_delay`.
        S_DELAY_LOG[5]: ShortDelayChange = Holding 0x18A1, Words(5);
        /// Changes of `s_i2t`.
        S_I2T_LOG[5]: SwitchChange = Holding 0x18BA, Words(5);
        /// Changes of `i_threshold`.
        I_THRESHOLD_LOG[5]: InstantThresholdChange = Holding 0x18D3, Words(5);
        /// Changes of `g_mode`.
        G_MODE_LOG[5]: SwitchChange = Holding 0x18EC, Words(5);
        /// Changes of `g_threshold`.
        G_THRESHOLD_LOG[5]: GroundThresholdChange = Holding 0x1905, Words(5);
        /// Changes of `g_delay`.
        G_DELAY_LOG[5]: GroundDelayChange = Holding 0x191E, Words(5);
        /// Changes of `g_i2t`.
        G_I2T_LOG[5]: SwitchChange = Holding 0x1937, Words(5);
        /// Changes of `n_enabled`.
        N_ENABLED_LOG[5]: SwitchChange = Holding 0x1950, Words(5);
        /// Changes of `n_threshold`.
        N_THRESHOLD_LOG[5]: NeutralThresholdChange = Holding 0x1969, Words(5);
        /// Changes of `s_zsi`.
        S_ZSI_LOG[5]: SwitchChange = Holding 0x1982, Words(5);
        /// Changes of `g_zsi`.
        G_ZSI_LOG[5]: SwitchChange = Holding 0x199B, Words(5);
    }
}
