//! Energies, demands, and when each kind of measure was reset.

use modbus_rtu_core::points;
use modbus_rtu_core::quantity::{
    ApparentEnergy, ApparentPower, Current, Energy, Power, ReactiveEnergy, ReactivePower,
};

use crate::{Quadrant, Rotation, Stamp, TpcmMap};

points! {
    /// The energy counters.
    pub group ENERGIES: Energies of TpcmMap, "Annex A, Measure" {
        /// Active energy in both directions added up.
        ACTIVE_ENERGY_ABSOLUTE: Energy = Holding 0x12B8, U64;
        /// Active energy imported less that exported.
        ACTIVE_ENERGY: Energy = Holding 0x12BC, I64;
        /// Active energy imported.
        ACTIVE_ENERGY_IN: Energy = Holding 0x12C0, U64;
        /// Active energy exported.
        ACTIVE_ENERGY_OUT: Energy = Holding 0x12C4, U64;
        /// Active energy ever imported, which no command resets.
        ACTIVE_ENERGY_IN_LIFETIME: Energy = Holding 0x12C8, U64;
        /// Active energy ever exported, which no command resets.
        ACTIVE_ENERGY_OUT_LIFETIME: Energy = Holding 0x12CC, U64;
        /// Reactive energy in both directions added up.
        REACTIVE_ENERGY_ABSOLUTE: ReactiveEnergy = Holding 0x12D0, U64;
        /// Reactive energy imported less that exported.
        REACTIVE_ENERGY: ReactiveEnergy = Holding 0x12D4, I64;
        /// Reactive energy imported.
        REACTIVE_ENERGY_IN: ReactiveEnergy = Holding 0x12D8, U64;
        /// Reactive energy exported.
        REACTIVE_ENERGY_OUT: ReactiveEnergy = Holding 0x12DC, U64;
        /// Apparent energy.
        APPARENT_ENERGY: ApparentEnergy = Holding 0x12E0, U64;
    }

    /// Means over the demand window.
    pub group DEMANDS: Demands of TpcmMap, "Annex A, Measure" {
        /// Demand of the current in phase 1.
        I1_DEMAND: Current = Holding 0x12E4, U32, scale 0.001;
        /// Demand of the current in phase 2.
        I2_DEMAND: Current = Holding 0x12E6, U32, scale 0.001;
        /// Demand of the current in phase 3.
        I3_DEMAND: Current = Holding 0x12E8, U32, scale 0.001;
        /// Demand of the current in the neutral.
        IN_DEMAND: Current = Holding 0x12EA, U32, scale 0.001;
        /// Demand of the mean of the three phase currents.
        I_AVERAGE_DEMAND: Current = Holding 0x12EC, U32, scale 0.001;
        /// Demand of the active power of phase 1.
        P1_DEMAND: Power = Holding 0x12F8, I32;
        /// Demand of the active power of phase 2.
        P2_DEMAND: Power = Holding 0x12FA, I32;
        /// Demand of the active power of phase 3.
        P3_DEMAND: Power = Holding 0x12FC, I32;
        /// Demand of the active power of all phases together.
        P_TOTAL_DEMAND: Power = Holding 0x12FE, I32;
        /// Demand of the reactive power of phase 1.
        Q1_DEMAND: ReactivePower = Holding 0x1308, I32;
        /// Demand of the reactive power of phase 2.
        Q2_DEMAND: ReactivePower = Holding 0x130A, I32;
        /// Demand of the reactive power of phase 3.
        Q3_DEMAND: ReactivePower = Holding 0x130C, I32;
        /// Demand of the reactive power of all phases together.
        Q_TOTAL_DEMAND: ReactivePower = Holding 0x130E, I32;
        /// Demand of the apparent power of phase 1.
        S1_DEMAND: ApparentPower = Holding 0x1318, U32;
        /// Demand of the apparent power of phase 2.
        S2_DEMAND: ApparentPower = Holding 0x131A, U32;
        /// Demand of the apparent power of phase 3.
        S3_DEMAND: ApparentPower = Holding 0x131C, U32;
        /// Demand of the apparent power of all phases together.
        S_TOTAL_DEMAND: ApparentPower = Holding 0x131E, U32;
    }

    /// The highest demands since their last [`Reset`](crate::Reset).
    pub group DEMAND_MAXIMA: DemandMaxima of TpcmMap, "Annex A, Measure" {
        /// Peak demand of the current in phase 1.
        I1_DEMAND_MAX: Current = Holding 0x12EE, U32, scale 0.001;
        /// Peak demand of the current in phase 2.
        I2_DEMAND_MAX: Current = Holding 0x12F0, U32, scale 0.001;
        /// Peak demand of the current in phase 3.
        I3_DEMAND_MAX: Current = Holding 0x12F2, U32, scale 0.001;
        /// Peak demand of the current in the neutral.
        IN_DEMAND_MAX: Current = Holding 0x12F4, U32, scale 0.001;
        /// Peak demand of the mean of the three phase currents.
        I_AVERAGE_DEMAND_MAX: Current = Holding 0x12F6, U32, scale 0.001;
        /// Peak demand of the active power of phase 1.
        P1_DEMAND_MAX: Power = Holding 0x1300, I32;
        /// Peak demand of the active power of phase 2.
        P2_DEMAND_MAX: Power = Holding 0x1302, I32;
        /// Peak demand of the active power of phase 3.
        P3_DEMAND_MAX: Power = Holding 0x1304, I32;
        /// Peak demand of the active power of all phases together.
        P_TOTAL_DEMAND_MAX: Power = Holding 0x1306, I32;
        /// Peak demand of the reactive power of phase 1.
        Q1_DEMAND_MAX: ReactivePower = Holding 0x1310, I32;
        /// Peak demand of the reactive power of phase 2.
        Q2_DEMAND_MAX: ReactivePower = Holding 0x1312, I32;
        /// Peak demand of the reactive power of phase 3.
        Q3_DEMAND_MAX: ReactivePower = Holding 0x1314, I32;
        /// Peak demand of the reactive power of all phases together.
        Q_TOTAL_DEMAND_MAX: ReactivePower = Holding 0x1316, I32;
        /// Peak demand of the apparent power of phase 1.
        S1_DEMAND_MAX: ApparentPower = Holding 0x1320, U32;
        /// Peak demand of the apparent power of phase 2.
        S2_DEMAND_MAX: ApparentPower = Holding 0x1322, U32;
        /// Peak demand of the apparent power of phase 3.
        S3_DEMAND_MAX: ApparentPower = Holding 0x1324, U32;
        /// Peak demand of the apparent power of all phases together.
        S_TOTAL_DEMAND_MAX: ApparentPower = Holding 0x1326, U32;
    }

    /// Which way power flows and the phases turn.
    pub group DIRECTION: Direction of TpcmMap, "Annex A, Measure" {
        /// The signs of active and reactive power.
        QUADRANT: Quadrant = Holding 0x1328, U16;
        /// The order of the phases, as measured.
        PHASE_ROTATION: Rotation = Holding 0x1329, U16;
    }

    /// When each [`Reset`](crate::Reset) of measures last ran.
    pub group RESETS: Resets of TpcmMap, "Annex A, Measure" {
        /// When the current extremes were last reset.
        CURRENT_RESET_AT: Stamp = Holding 0x132A, Words(4);
        /// When the voltage extremes were last reset.
        VOLTAGE_RESET_AT: Stamp = Holding 0x132E, Words(4);
        /// When the power extremes were last reset.
        POWER_RESET_AT: Stamp = Holding 0x1332, Words(4);
        /// When the power factor extremes were last reset.
        POWER_FACTOR_RESET_AT: Stamp = Holding 0x1336, Words(4);
        /// When the distortion extremes were last reset.
        THD_RESET_AT: Stamp = Holding 0x133A, Words(4);
        /// When the frequency extremes were last reset.
        FREQUENCY_RESET_AT: Stamp = Holding 0x133E, Words(4);
        /// When the energy counters were last reset.
        ENERGY_RESET_AT: Stamp = Holding 0x1342, Words(4);
        /// When the peak current demands were last reset.
        CURRENT_DEMAND_RESET_AT: Stamp = Holding 0x1346, Words(4);
        /// When the peak power demands were last reset.
        POWER_DEMAND_RESET_AT: Stamp = Holding 0x134A, Words(4);
    }
}
