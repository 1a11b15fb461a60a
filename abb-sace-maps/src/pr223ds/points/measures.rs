//! What the unit measures. All but the currents and peak factors need the VM210 module.

use modbus_rtu_core::points;
use modbus_rtu_core::quantity::{
    ApparentEnergy, ApparentPower, Energy, Frequency, Power, Ratio, ReactiveEnergy, ReactivePower,
    Voltage,
};

use crate::pr223ds::{Currents, Pr223dsMap, RawCurrent};

points! {
    /// What the unit measures now. Values of single phases need a plant with a neutral.
    pub group MEASURES: Measures of Pr223dsMap, "§8.3.5 to §8.3.8" {
        /// Whether no rated current is stored, so that currents are in percent of it.
        RATED_CURRENT_UNKNOWN: bool = Input 33, U16, bit 13, see "§8.3.3";
        /// The current in phase 1, which is 0 up to 0.1 In.
        I1: RawCurrent = Input 100, U16;
        /// The current in phase 2, which is 0 up to 0.1 In.
        I2: RawCurrent = Input 101, U16;
        /// The current in phase 3, which is 0 up to 0.1 In.
        I3: RawCurrent = Input 102, U16;
        /// The current in the neutral, which is 0 up to 0.1 In.
        I_NEUTRAL: RawCurrent = Input 103, U16;
        /// The ground current, which is 0 up to 0.1 In.
        IG: RawCurrent = Input 104, U16;
        /// The voltage from phase 1 to neutral.
        V1N: Option<Voltage> = Input 106, U16, scale 0.1, na 0xFFFF;
        /// The voltage from phase 2 to neutral.
        V2N: Option<Voltage> = Input 107, U16, scale 0.1, na 0xFFFF;
        /// The voltage from phase 3 to neutral.
        V3N: Option<Voltage> = Input 108, U16, scale 0.1, na 0xFFFF;
        /// The voltage from phase 1 to phase 2.
        U12: Option<Voltage> = Input 109, U16, scale 0.1, na 0xFFFF;
        /// The voltage from phase 2 to phase 3.
        U23: Option<Voltage> = Input 110, U16, scale 0.1, na 0xFFFF;
        /// The voltage from phase 3 to phase 1.
        U31: Option<Voltage> = Input 111, U16, scale 0.1, na 0xFFFF;
        /// The active power of phase 1.
        P1: Option<Power> = Input 113, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The active power of phase 2.
        P2: Option<Power> = Input 115, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The active power of phase 3.
        P3: Option<Power> = Input 117, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The total active power.
        P_TOTAL: Option<Power> = Input 119, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The reactive power of phase 1.
        Q1: Option<ReactivePower> = Input 121, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The reactive power of phase 2.
        Q2: Option<ReactivePower> = Input 123, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The reactive power of phase 3.
        Q3: Option<ReactivePower> = Input 125, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The total reactive power.
        Q_TOTAL: Option<ReactivePower> = Input 127, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The apparent power of phase 1.
        S1: Option<ApparentPower> = Input 129, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The apparent power of phase 2.
        S2: Option<ApparentPower> = Input 131, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The apparent power of phase 3.
        S3: Option<ApparentPower> = Input 133, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The total apparent power.
        S_TOTAL: Option<ApparentPower> = Input 135, I32LowFirst, scale 100, na 0x7FFF_FFFF;
        /// The peak factor of the current in phase 1, or 0 without current.
        I1_PEAK_FACTOR: Ratio = Input 138, U16, scale 0.01;
        /// The peak factor of the current in phase 2, or 0 without current.
        I2_PEAK_FACTOR: Ratio = Input 139, U16, scale 0.01;
        /// The peak factor of the current in phase 3, or 0 without current.
        I3_PEAK_FACTOR: Ratio = Input 140, U16, scale 0.01;
        /// The peak factor of the current in the neutral, or 0 without current.
        I_NEUTRAL_PEAK_FACTOR: Ratio = Input 141, U16, scale 0.01;
        /// The total power factor, or 0 without apparent power.
        PF_TOTAL: Ratio = Input 142, I16, scale 0.01;
        /// The frequency. It needs 80 V, and stops 10 % off the rated one.
        FREQUENCY: Option<Frequency> = Input 143, U16, scale 0.1, na 0xFFFF;
    }

    /// The energy counters, and the highest demand.
    pub group ENERGIES: Energies of Pr223dsMap, "§8.3.9" {
        /// Positive active energy.
        ACTIVE_ENERGY_IN: Energy = Input 145, I32LowFirst, scale 100;
        /// Positive reactive energy.
        REACTIVE_ENERGY_IN: ReactiveEnergy = Input 147, I32LowFirst, scale 100;
        /// Apparent energy.
        APPARENT_ENERGY: ApparentEnergy = Input 149, I32LowFirst, scale 100;
        /// Negative active energy.
        ACTIVE_ENERGY_OUT: Energy = Input 151, I32LowFirst, scale 100;
        /// Negative reactive energy.
        REACTIVE_ENERGY_OUT: ReactiveEnergy = Input 153, I32LowFirst, scale 100;
        /// The highest mean of the active power over 15 minutes.
        P_DEMAND_MAX: Power = Input 155, I32LowFirst, scale 100;
    }
}

impl Measures {
    /// The currents with their unit.
    pub fn currents(&self) -> Currents {
        let raw = [self.i1, self.i2, self.i3, self.i_neutral, self.ig];
        Currents::new(raw.map(|current| current.resolve(self.rated_current_unknown)))
    }
}
