//! What can be changed over the bus.

use modbus_rtu_core::point::Text;
use modbus_rtu_core::points;
use modbus_rtu_core::quantity::{Seconds, TimesIn};

use crate::pr223ds::{NeutralLevel, NominalFrequency, NominalVoltage, Pr223dsMap, Signal};
use crate::sace::{Curve, Date};

points! {
    /// The settings in use. It is refused while `settings_invalid` is set.
    pub group SETTINGS: Settings of Pr223dsMap, "§8.3.12" {
        /// What the remote signalling contact shows. With `none` it obeys the contact commands.
        CONTACT_SIGNAL: Signal as ReadWrite = Input 326, U16, factory 0;
        /// The plant's rated voltage.
        NOMINAL_VOLTAGE: NominalVoltage as ReadWrite = Input 327, U16;
        /// What each of the outputs DO1 to DO8 shows.
        OUTPUT_SIGNAL[8]: Signal as ReadWrite = Input 328, U16, factory 0;
        /// Whether the VM210 module is connected to a neutral.
        NEUTRAL_PRESENT: bool as ReadWrite = Input 336, U16, factory 0;
        /// The date of the last test.
        TEST_DATE: Date as ReadWrite = Input 337, Words(3);
        /// The threshold of L.
        L_THRESHOLD: TimesIn as ReadWrite = Input 340, U16, scale 0.01, range 0.18..=1, factory 1;
        /// The delay of L; at most 10.5 s on T4 320, T5 630 and T6 1000.
        L_DELAY: Seconds as ReadWrite = Input 341, U16, scale 0.01, range 3..=18, step 0.5,
            factory 12;
        /// The threshold of S, above that of L; at most 9.5 In on T4 320, T5 630 and T6 1000.
        S_THRESHOLD: TimesIn as ReadWrite = Input 342, U16, scale 0.01, range 0.6..=10, step 0.1,
            factory 3;
        /// The delay of S.
        S_DELAY: Seconds as ReadWrite = Input 343, U16, scale 0.01, range 0.05..=0.5, factory 0.05;
        /// The threshold of I, above that of S; at most 9.5 In on T4 320, T5 630 and T6 1000, and
        /// 10.5 In on T6 800.
        I_THRESHOLD: TimesIn as ReadWrite = Input 344, U16, scale 0.01, range 1.5..=12, step 0.1,
            factory 4;
        /// The threshold of G.
        G_THRESHOLD: TimesIn as ReadWrite = Input 345, U16, scale 0.01, range 0.2..=1, factory 1;
        /// The delay of G.
        G_DELAY: Seconds as ReadWrite = Input 346, U16, scale 0.01, range 0.1..=0.8, factory 0.8;
        /// Whether the pre-alarm of L is on.
        L_PRE_ALARM_ENABLED: bool as ReadWrite = Input 347, U16, bit 0, true_when 0, factory 0;
        /// Whether S is on.
        S_ENABLED: bool as ReadWrite = Input 347, U16, bit 1, true_when 0, factory 1;
        /// The curve of S.
        S_CURVE: Curve as ReadWrite = Input 347, U16, bit 2, factory 1;
        /// Whether I is on.
        I_ENABLED: bool as ReadWrite = Input 347, U16, bit 3, true_when 0, factory 0;
        /// Whether G is on.
        G_ENABLED: bool as ReadWrite = Input 347, U16, bit 4, true_when 0, factory 1;
        /// Whether the neutral is protected.
        N_ENABLED: bool as ReadWrite = Input 347, U16, bit 10, true_when 0, factory 1;
        /// The neutral's thresholds, as a share of the phases'.
        N_LEVEL: NeutralLevel as ReadWrite = Input 347, U16, bit 11, factory 1;
        /// The plant's rated frequency.
        NOMINAL_FREQUENCY: NominalFrequency as ReadWrite = Input 347, U16, bit 12, factory 0;
    }

    /// The user's own texts.
    pub group LABELS: Labels of Pr223dsMap, "§8.3.19" {
        /// The breaker's name in the plant.
        TAG_NAME: Text<10> as ReadWrite = Holding 376, Words(5);
        /// Any further text.
        USER_DATA: Text<10> as ReadWrite = Holding 381, Words(5);
    }
}
