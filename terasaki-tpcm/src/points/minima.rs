//! The lowest value of each measure.

use modbus_rtu_core::points;
use modbus_rtu_core::quantity::{
    ApparentPower, Current, Frequency, Percent, Power, Ratio, ReactivePower, Voltage,
};

use crate::{Stamp, TpcmMap};

points! {
    /// Minima since their last [`Reset`](crate::Reset).
    pub group MINIMA: Minima of TpcmMap, "Annex A, Measure" {
        /// Minimum of the voltage from phase 1 to phase 2.
        U12_MIN: Voltage = Holding 0x1180, U32, scale 0.001;
        /// When `u12_min` was reached.
        U12_MIN_AT: Stamp = Holding 0x1182, Words(4);
        /// Minimum of the voltage from phase 2 to phase 3.
        U23_MIN: Voltage = Holding 0x1186, U32, scale 0.001;
        /// When `u23_min` was reached.
        U23_MIN_AT: Stamp = Holding 0x1188, Words(4);
        /// Minimum of the voltage from phase 3 to phase 1.
        U31_MIN: Voltage = Holding 0x118C, U32, scale 0.001;
        /// When `u31_min` was reached.
        U31_MIN_AT: Stamp = Holding 0x118E, Words(4);
        /// Minimum of the voltage from phase 1 to neutral.
        V1N_MIN: Voltage = Holding 0x1192, U32, scale 0.001;
        /// When `v1n_min` was reached.
        V1N_MIN_AT: Stamp = Holding 0x1194, Words(4);
        /// Minimum of the voltage from phase 2 to neutral.
        V2N_MIN: Voltage = Holding 0x1198, U32, scale 0.001;
        /// When `v2n_min` was reached.
        V2N_MIN_AT: Stamp = Holding 0x119A, Words(4);
        /// Minimum of the voltage from phase 3 to neutral.
        V3N_MIN: Voltage = Holding 0x119E, U32, scale 0.001;
        /// When `v3n_min` was reached.
        V3N_MIN_AT: Stamp = Holding 0x11A0, Words(4);
        /// Minimum of the mean of the three line voltages.
        U_AVERAGE_MIN: Voltage = Holding 0x11A4, U32, scale 0.001;
        /// Minimum of the mean of the three phase voltages.
        V_AVERAGE_MIN: Voltage = Holding 0x11A6, U32, scale 0.001;
        /// Minimum of the unbalance of U12.
        U12_UNBALANCE_MIN: Percent = Holding 0x11A8, I32, scale 0.1;
        /// Minimum of the unbalance of U23.
        U23_UNBALANCE_MIN: Percent = Holding 0x11AA, I32, scale 0.1;
        /// Minimum of the unbalance of U31.
        U31_UNBALANCE_MIN: Percent = Holding 0x11AC, I32, scale 0.1;
        /// Minimum of the worst line voltage unbalance.
        U_UNBALANCE_MIN: Percent = Holding 0x11AE, I32, scale 0.1;
        /// Minimum of the unbalance of V1N.
        V1N_UNBALANCE_MIN: Percent = Holding 0x11B0, I32, scale 0.1;
        /// Minimum of the unbalance of V2N.
        V2N_UNBALANCE_MIN: Percent = Holding 0x11B2, I32, scale 0.1;
        /// Minimum of the unbalance of V3N.
        V3N_UNBALANCE_MIN: Percent = Holding 0x11B4, I32, scale 0.1;
        /// Minimum of the worst phase voltage unbalance.
        V_UNBALANCE_MIN: Percent = Holding 0x11B6, I32, scale 0.1;
        /// Minimum of the current in phase 1.
        I1_MIN: Current = Holding 0x11B8, U32, scale 0.001;
        /// Minimum of the current in phase 2.
        I2_MIN: Current = Holding 0x11BA, U32, scale 0.001;
        /// Minimum of the current in phase 3.
        I3_MIN: Current = Holding 0x11BC, U32, scale 0.001;
        /// Minimum of the current in the neutral.
        IN_MIN: Current = Holding 0x11BE, U32, scale 0.001;
        /// Minimum of the ground current, as calculated.
        IG_MIN: Current = Holding 0x11C0, U32, scale 0.001;
        /// Minimum of the highest current, neutral included.
        I_HIGHEST_MIN: Current = Holding 0x11C2, U32, scale 0.001;
        /// Minimum of the lowest of the three phase currents.
        I_LOWEST_MIN: Current = Holding 0x11C4, U32, scale 0.001;
        /// Minimum of the mean of the three phase currents.
        I_AVERAGE_MIN: Current = Holding 0x11C6, U32, scale 0.001;
        /// Minimum of the unbalance of I1.
        I1_UNBALANCE_MIN: Percent = Holding 0x11C8, I32, scale 0.1;
        /// Minimum of the unbalance of I2.
        I2_UNBALANCE_MIN: Percent = Holding 0x11CA, I32, scale 0.1;
        /// Minimum of the unbalance of I3.
        I3_UNBALANCE_MIN: Percent = Holding 0x11CC, I32, scale 0.1;
        /// Minimum of the unbalance of IN.
        IN_UNBALANCE_MIN: Percent = Holding 0x11CE, I32, scale 0.1;
        /// Minimum of the worst current unbalance.
        I_UNBALANCE_MIN: Percent = Holding 0x11D0, I32, scale 0.1;
        /// Minimum of the active power of phase 1.
        P1_MIN: Power = Holding 0x11D2, I32;
        /// Minimum of the active power of phase 2.
        P2_MIN: Power = Holding 0x11D4, I32;
        /// Minimum of the active power of phase 3.
        P3_MIN: Power = Holding 0x11D6, I32;
        /// Minimum of the active power of all phases together.
        P_TOTAL_MIN: Power = Holding 0x11D8, I32;
        /// Minimum of the reactive power of phase 1.
        Q1_MIN: ReactivePower = Holding 0x11DA, I32;
        /// Minimum of the reactive power of phase 2.
        Q2_MIN: ReactivePower = Holding 0x11DC, I32;
        /// Minimum of the reactive power of phase 3.
        Q3_MIN: ReactivePower = Holding 0x11DE, I32;
        /// Minimum of the reactive power of all phases together.
        Q_TOTAL_MIN: ReactivePower = Holding 0x11E0, I32;
        /// Minimum of the apparent power of phase 1.
        S1_MIN: ApparentPower = Holding 0x11E2, U32;
        /// Minimum of the apparent power of phase 2.
        S2_MIN: ApparentPower = Holding 0x11E4, U32;
        /// Minimum of the apparent power of phase 3.
        S3_MIN: ApparentPower = Holding 0x11E6, U32;
        /// Minimum of the apparent power of all phases together.
        S_TOTAL_MIN: ApparentPower = Holding 0x11E8, U32;
        /// Minimum of the power factor of phase 1.
        PF1_MIN: Ratio = Holding 0x11EA, I32, scale 0.0001;
        /// Minimum of the power factor of phase 2.
        PF2_MIN: Ratio = Holding 0x11EC, I32, scale 0.0001;
        /// Minimum of the power factor of phase 3.
        PF3_MIN: Ratio = Holding 0x11EE, I32, scale 0.0001;
        /// Minimum of the power factor of all phases together.
        PF_TOTAL_MIN: Ratio = Holding 0x11F0, I32, scale 0.0001;
        /// Minimum of the fundamental power factor of phase 1.
        COS_PHI1_MIN: Ratio = Holding 0x11F2, I32, scale 0.0001;
        /// Minimum of the fundamental power factor of phase 2.
        COS_PHI2_MIN: Ratio = Holding 0x11F4, I32, scale 0.0001;
        /// Minimum of the fundamental power factor of phase 3.
        COS_PHI3_MIN: Ratio = Holding 0x11F6, I32, scale 0.0001;
        /// Minimum of the fundamental power factor of all phases together.
        COS_PHI_TOTAL_MIN: Ratio = Holding 0x11F8, I32, scale 0.0001;
        /// Minimum of the mains frequency.
        FREQUENCY_MIN: Frequency = Holding 0x11FA, U32, scale 0.001;
        /// When `frequency_min` was reached.
        FREQUENCY_MIN_AT: Stamp = Holding 0x11FC, Words(4);
        /// Minimum of the harmonic distortion of U12.
        U12_THD_MIN: Percent = Holding 0x1200, U32, scale 0.1;
        /// Minimum of the harmonic distortion of U23.
        U23_THD_MIN: Percent = Holding 0x1202, U32, scale 0.1;
        /// Minimum of the harmonic distortion of U31.
        U31_THD_MIN: Percent = Holding 0x1204, U32, scale 0.1;
        /// Minimum of the harmonic distortion of V1N.
        V1N_THD_MIN: Percent = Holding 0x1206, U32, scale 0.1;
        /// Minimum of the harmonic distortion of V2N.
        V2N_THD_MIN: Percent = Holding 0x1208, U32, scale 0.1;
        /// Minimum of the harmonic distortion of V3N.
        V3N_THD_MIN: Percent = Holding 0x120A, U32, scale 0.1;
        /// Minimum of the harmonic distortion of I1.
        I1_THD_MIN: Percent = Holding 0x120C, U32, scale 0.1;
        /// Minimum of the harmonic distortion of I2.
        I2_THD_MIN: Percent = Holding 0x120E, U32, scale 0.1;
        /// Minimum of the harmonic distortion of I3.
        I3_THD_MIN: Percent = Holding 0x1210, U32, scale 0.1;
        /// Minimum of the worst harmonic distortion of a phase current.
        I_THD_MIN: Percent = Holding 0x1212, U32, scale 0.1;
    }
}
