//! Instantaneous measures.

use modbus_rtu_core::points;
use modbus_rtu_core::quantity::{
    ApparentPower, Current, Frequency, Percent, Power, Ratio, ReactivePower, Voltage,
};

use crate::TpcmMap;

points! {
    /// What the breaker measures now. It takes two requests.
    pub group MEASURES: Measures of TpcmMap, "Annex A, Measure" {
        /// The voltage from phase 1 to phase 2.
        U12: Voltage = Holding 0x1100, U32, scale 0.001;
        /// The voltage from phase 2 to phase 3.
        U23: Voltage = Holding 0x1102, U32, scale 0.001;
        /// The voltage from phase 3 to phase 1.
        U31: Voltage = Holding 0x1104, U32, scale 0.001;
        /// The voltage from phase 1 to neutral.
        V1N: Voltage = Holding 0x1106, U32, scale 0.001;
        /// The voltage from phase 2 to neutral.
        V2N: Voltage = Holding 0x1108, U32, scale 0.001;
        /// The voltage from phase 3 to neutral.
        V3N: Voltage = Holding 0x110A, U32, scale 0.001;
        /// The highest of the three line voltages.
        U_HIGHEST: Voltage = Holding 0x110C, U32, scale 0.001;
        /// The lowest of the three line voltages.
        U_LOWEST: Voltage = Holding 0x110E, U32, scale 0.001;
        /// The highest of the three phase voltages.
        V_HIGHEST: Voltage = Holding 0x1110, U32, scale 0.001;
        /// The lowest of the three phase voltages.
        V_LOWEST: Voltage = Holding 0x1112, U32, scale 0.001;
        /// The mean of the three line voltages.
        U_AVERAGE: Voltage = Holding 0x1114, U32, scale 0.001;
        /// The mean of the three phase voltages.
        V_AVERAGE: Voltage = Holding 0x1116, U32, scale 0.001;
        /// The unbalance of U12.
        U12_UNBALANCE: Percent = Holding 0x1118, I32, scale 0.1;
        /// The unbalance of U23.
        U23_UNBALANCE: Percent = Holding 0x111A, I32, scale 0.1;
        /// The unbalance of U31.
        U31_UNBALANCE: Percent = Holding 0x111C, I32, scale 0.1;
        /// The worst line voltage unbalance.
        U_UNBALANCE: Percent = Holding 0x111E, I32, scale 0.1;
        /// The unbalance of V1N.
        V1N_UNBALANCE: Percent = Holding 0x1120, I32, scale 0.1;
        /// The unbalance of V2N.
        V2N_UNBALANCE: Percent = Holding 0x1122, I32, scale 0.1;
        /// The unbalance of V3N.
        V3N_UNBALANCE: Percent = Holding 0x1124, I32, scale 0.1;
        /// The worst phase voltage unbalance.
        V_UNBALANCE: Percent = Holding 0x1126, I32, scale 0.1;
        /// The current in phase 1.
        I1: Current = Holding 0x1128, U32, scale 0.001;
        /// The current in phase 2.
        I2: Current = Holding 0x112A, U32, scale 0.001;
        /// The current in phase 3.
        I3: Current = Holding 0x112C, U32, scale 0.001;
        /// The current in the neutral.
        I_NEUTRAL: Current = Holding 0x112E, U32, scale 0.001;
        /// The ground current, as calculated.
        IG: Current = Holding 0x1130, U32, scale 0.001;
        /// The highest current, neutral included.
        I_HIGHEST: Current = Holding 0x1132, U32, scale 0.001;
        /// The lowest of the three phase currents.
        I_LOWEST: Current = Holding 0x1134, U32, scale 0.001;
        /// The mean of the three phase currents.
        I_AVERAGE: Current = Holding 0x1136, U32, scale 0.001;
        /// The unbalance of I1.
        I1_UNBALANCE: Percent = Holding 0x1138, I32, scale 0.1;
        /// The unbalance of I2.
        I2_UNBALANCE: Percent = Holding 0x113A, I32, scale 0.1;
        /// The unbalance of I3.
        I3_UNBALANCE: Percent = Holding 0x113C, I32, scale 0.1;
        /// The unbalance of IN.
        IN_UNBALANCE: Percent = Holding 0x113E, I32, scale 0.1;
        /// The worst current unbalance.
        I_UNBALANCE: Percent = Holding 0x1140, I32, scale 0.1;
        /// The active power of phase 1.
        P1: Power = Holding 0x1142, I32;
        /// The active power of phase 2.
        P2: Power = Holding 0x1144, I32;
        /// The active power of phase 3.
        P3: Power = Holding 0x1146, I32;
        /// The active power of all phases together.
        P_TOTAL: Power = Holding 0x1148, I32;
        /// The reactive power of phase 1.
        Q1: ReactivePower = Holding 0x114A, I32;
        /// The reactive power of phase 2.
        Q2: ReactivePower = Holding 0x114C, I32;
        /// The reactive power of phase 3.
        Q3: ReactivePower = Holding 0x114E, I32;
        /// The reactive power of all phases together.
        Q_TOTAL: ReactivePower = Holding 0x1150, I32;
        /// The apparent power of phase 1.
        S1: ApparentPower = Holding 0x1152, U32;
        /// The apparent power of phase 2.
        S2: ApparentPower = Holding 0x1154, U32;
        /// The apparent power of phase 3.
        S3: ApparentPower = Holding 0x1156, U32;
        /// The apparent power of all phases together.
        S_TOTAL: ApparentPower = Holding 0x1158, U32;
        /// The power factor of phase 1.
        PF1: Ratio = Holding 0x115A, I32, scale 0.0001;
        /// The power factor of phase 2.
        PF2: Ratio = Holding 0x115C, I32, scale 0.0001;
        /// The power factor of phase 3.
        PF3: Ratio = Holding 0x115E, I32, scale 0.0001;
        /// The power factor of all phases together.
        PF_TOTAL: Ratio = Holding 0x1160, I32, scale 0.0001;
        /// The fundamental power factor of phase 1.
        COS_PHI1: Ratio = Holding 0x1162, I32, scale 0.0001;
        /// The fundamental power factor of phase 2.
        COS_PHI2: Ratio = Holding 0x1164, I32, scale 0.0001;
        /// The fundamental power factor of phase 3.
        COS_PHI3: Ratio = Holding 0x1166, I32, scale 0.0001;
        /// The fundamental power factor of all phases together.
        COS_PHI_TOTAL: Ratio = Holding 0x1168, I32, scale 0.0001;
        /// The mains frequency.
        FREQUENCY: Frequency = Holding 0x116A, U32, scale 0.001;
        /// The harmonic distortion of U12.
        U12_THD: Percent = Holding 0x116C, U32, scale 0.1;
        /// The harmonic distortion of U23.
        U23_THD: Percent = Holding 0x116E, U32, scale 0.1;
        /// The harmonic distortion of U31.
        U31_THD: Percent = Holding 0x1170, U32, scale 0.1;
        /// The harmonic distortion of V1N.
        V1N_THD: Percent = Holding 0x1172, U32, scale 0.1;
        /// The harmonic distortion of V2N.
        V2N_THD: Percent = Holding 0x1174, U32, scale 0.1;
        /// The harmonic distortion of V3N.
        V3N_THD: Percent = Holding 0x1176, U32, scale 0.1;
        /// The harmonic distortion of I1.
        I1_THD: Percent = Holding 0x1178, U32, scale 0.1;
        /// The harmonic distortion of I2.
        I2_THD: Percent = Holding 0x117A, U32, scale 0.1;
        /// The harmonic distortion of I3.
        I3_THD: Percent = Holding 0x117C, U32, scale 0.1;
        /// The worst harmonic distortion of a phase current.
        I_THD: Percent = Holding 0x117E, U32, scale 0.1;
    }
}
