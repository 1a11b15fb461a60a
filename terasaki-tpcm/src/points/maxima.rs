//! The highest value of each measure.

use modbus_rtu_core::points;
use modbus_rtu_core::quantity::{
    ApparentPower, Current, Frequency, Percent, Power, Ratio, ReactivePower, Voltage,
};

use crate::{Stamp, TpcmMap};

points! {
    /// Maxima since their last [`Reset`](crate::Reset).
    pub group MAXIMA: Maxima of TpcmMap, "Annex A, Measure" {
        /// Maximum of the voltage from phase 1 to phase 2.
        U12_MAX: Voltage = Holding 0x1214, U32, scale 0.001;
        /// When `u12_max` was reached.
        U12_MAX_AT: Stamp = Holding 0x1216, Words(4);
        /// Maximum of the voltage from phase 2 to phase 3.
        U23_MAX: Voltage = Holding 0x121A, U32, scale 0.001;
        /// When `u23_max` was reached.
        U23_MAX_AT: Stamp = Holding 0x121C, Words(4);
        /// Maximum of the voltage from phase 3 to phase 1.
        U31_MAX: Voltage = Holding 0x1220, U32, scale 0.001;
        /// When `u31_max` was reached.
        U31_MAX_AT: Stamp = Holding 0x1222, Words(4);
        /// Maximum of the voltage from phase 1 to neutral.
        V1N_MAX: Voltage = Holding 0x1226, U32, scale 0.001;
        /// When `v1n_max` was reached.
        V1N_MAX_AT: Stamp = Holding 0x1228, Words(4);
        /// Maximum of the voltage from phase 2 to neutral.
        V2N_MAX: Voltage = Holding 0x122C, U32, scale 0.001;
        /// When `v2n_max` was reached.
        V2N_MAX_AT: Stamp = Holding 0x122E, Words(4);
        /// Maximum of the voltage from phase 3 to neutral.
        V3N_MAX: Voltage = Holding 0x1232, U32, scale 0.001;
        /// When `v3n_max` was reached.
        V3N_MAX_AT: Stamp = Holding 0x1234, Words(4);
        /// Maximum of the mean of the three line voltages.
        U_AVERAGE_MAX: Voltage = Holding 0x1238, U32, scale 0.001;
        /// Maximum of the mean of the three phase voltages.
        V_AVERAGE_MAX: Voltage = Holding 0x123A, U32, scale 0.001;
        /// Maximum of the unbalance of U12.
        U12_UNBALANCE_MAX: Percent = Holding 0x123C, I32, scale 0.1;
        /// Maximum of the unbalance of U23.
        U23_UNBALANCE_MAX: Percent = Holding 0x123E, I32, scale 0.1;
        /// Maximum of the unbalance of U31.
        U31_UNBALANCE_MAX: Percent = Holding 0x1240, I32, scale 0.1;
        /// Maximum of the worst line voltage unbalance.
        U_UNBALANCE_MAX: Percent = Holding 0x1242, I32, scale 0.1;
        /// Maximum of the unbalance of V1N.
        V1N_UNBALANCE_MAX: Percent = Holding 0x1244, I32, scale 0.1;
        /// Maximum of the unbalance of V2N.
        V2N_UNBALANCE_MAX: Percent = Holding 0x1246, I32, scale 0.1;
        /// Maximum of the unbalance of V3N.
        V3N_UNBALANCE_MAX: Percent = Holding 0x1248, I32, scale 0.1;
        /// Maximum of the worst phase voltage unbalance.
        V_UNBALANCE_MAX: Percent = Holding 0x124A, I32, scale 0.1;
        /// Maximum of the current in phase 1.
        I1_MAX: Current = Holding 0x124C, U32, scale 0.001;
        /// When `i1_max` was reached.
        I1_MAX_AT: Stamp = Holding 0x124E, Words(4);
        /// Maximum of the current in phase 2.
        I2_MAX: Current = Holding 0x1252, U32, scale 0.001;
        /// When `i2_max` was reached.
        I2_MAX_AT: Stamp = Holding 0x1254, Words(4);
        /// Maximum of the current in phase 3.
        I3_MAX: Current = Holding 0x1258, U32, scale 0.001;
        /// When `i3_max` was reached.
        I3_MAX_AT: Stamp = Holding 0x125A, Words(4);
        /// Maximum of the current in the neutral.
        IN_MAX: Current = Holding 0x125E, U32, scale 0.001;
        /// When `in_max` was reached.
        IN_MAX_AT: Stamp = Holding 0x1260, Words(4);
        /// Maximum of the ground current, as calculated.
        IG_MAX: Current = Holding 0x1264, U32, scale 0.001;
        /// Maximum of the highest current, neutral included.
        I_HIGHEST_MAX: Current = Holding 0x1266, U32, scale 0.001;
        /// Maximum of the lowest of the three phase currents.
        I_LOWEST_MAX: Current = Holding 0x1268, U32, scale 0.001;
        /// Maximum of the mean of the three phase currents.
        I_AVERAGE_MAX: Current = Holding 0x126A, U32, scale 0.001;
        /// Maximum of the unbalance of I1.
        I1_UNBALANCE_MAX: Percent = Holding 0x126C, I32, scale 0.1;
        /// Maximum of the unbalance of I2.
        I2_UNBALANCE_MAX: Percent = Holding 0x126E, I32, scale 0.1;
        /// Maximum of the unbalance of I3.
        I3_UNBALANCE_MAX: Percent = Holding 0x1270, I32, scale 0.1;
        /// Maximum of the unbalance of IN.
        IN_UNBALANCE_MAX: Percent = Holding 0x1272, I32, scale 0.1;
        /// Maximum of the worst current unbalance.
        I_UNBALANCE_MAX: Percent = Holding 0x1274, I32, scale 0.1;
        /// Maximum of the active power of phase 1.
        P1_MAX: Power = Holding 0x1276, I32;
        /// Maximum of the active power of phase 2.
        P2_MAX: Power = Holding 0x1278, I32;
        /// Maximum of the active power of phase 3.
        P3_MAX: Power = Holding 0x127A, I32;
        /// Maximum of the active power of all phases together.
        P_TOTAL_MAX: Power = Holding 0x127C, I32;
        /// Maximum of the reactive power of phase 1.
        Q1_MAX: ReactivePower = Holding 0x127E, I32;
        /// Maximum of the reactive power of phase 2.
        Q2_MAX: ReactivePower = Holding 0x1280, I32;
        /// Maximum of the reactive power of phase 3.
        Q3_MAX: ReactivePower = Holding 0x1282, I32;
        /// Maximum of the reactive power of all phases together.
        Q_TOTAL_MAX: ReactivePower = Holding 0x1284, I32;
        /// Maximum of the apparent power of phase 1.
        S1_MAX: ApparentPower = Holding 0x1286, U32;
        /// Maximum of the apparent power of phase 2.
        S2_MAX: ApparentPower = Holding 0x1288, U32;
        /// Maximum of the apparent power of phase 3.
        S3_MAX: ApparentPower = Holding 0x128A, U32;
        /// Maximum of the apparent power of all phases together.
        S_TOTAL_MAX: ApparentPower = Holding 0x128C, U32;
        /// Maximum of the power factor of phase 1.
        PF1_MAX: Ratio = Holding 0x128E, I32, scale 0.0001;
        /// Maximum of the power factor of phase 2.
        PF2_MAX: Ratio = Holding 0x1290, I32, scale 0.0001;
        /// Maximum of the power factor of phase 3.
        PF3_MAX: Ratio = Holding 0x1292, I32, scale 0.0001;
        /// Maximum of the power factor of all phases together.
        PF_TOTAL_MAX: Ratio = Holding 0x1294, I32, scale 0.0001;
        /// Maximum of the fundamental power factor of phase 1.
        COS_PHI1_MAX: Ratio = Holding 0x1296, I32, scale 0.0001;
        /// Maximum of the fundamental power factor of phase 2.
        COS_PHI2_MAX: Ratio = Holding 0x1298, I32, scale 0.0001;
        /// Maximum of the fundamental power factor of phase 3.
        COS_PHI3_MAX: Ratio = Holding 0x129A, I32, scale 0.0001;
        /// Maximum of the fundamental power factor of all phases together.
        COS_PHI_TOTAL_MAX: Ratio = Holding 0x129C, I32, scale 0.0001;
        /// Maximum of the mains frequency.
        FREQUENCY_MAX: Frequency = Holding 0x129E, U32, scale 0.001;
        /// When `frequency_max` was reached.
        FREQUENCY_MAX_AT: Stamp = Holding 0x12A0, Words(4);
        /// Maximum of the harmonic distortion of U12.
        U12_THD_MAX: Percent = Holding 0x12A4, U32, scale 0.1;
        /// Maximum of the harmonic distortion of U23.
        U23_THD_MAX: Percent = Holding 0x12A6, U32, scale 0.1;
        /// Maximum of the harmonic distortion of U31.
        U31_THD_MAX: Percent = Holding 0x12A8, U32, scale 0.1;
        /// Maximum of the harmonic distortion of V1N.
        V1N_THD_MAX: Percent = Holding 0x12AA, U32, scale 0.1;
        /// Maximum of the harmonic distortion of V2N.
        V2N_THD_MAX: Percent = Holding 0x12AC, U32, scale 0.1;
        /// Maximum of the harmonic distortion of V3N.
        V3N_THD_MAX: Percent = Holding 0x12AE, U32, scale 0.1;
        /// Maximum of the harmonic distortion of I1.
        I1_THD_MAX: Percent = Holding 0x12B0, U32, scale 0.1;
        /// Maximum of the harmonic distortion of I2.
        I2_THD_MAX: Percent = Holding 0x12B2, U32, scale 0.1;
        /// Maximum of the harmonic distortion of I3.
        I3_THD_MAX: Percent = Holding 0x12B4, U32, scale 0.1;
        /// Maximum of the worst harmonic distortion of a phase current.
        I_THD_MAX: Percent = Holding 0x12B6, U32, scale 0.1;
    }
}
