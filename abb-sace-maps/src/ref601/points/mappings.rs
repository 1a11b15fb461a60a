//! What the binary inputs do, and what the outputs and LEDs show.

use modbus_rtu_core::points;

use crate::ref601::{BinaryInput, LedMode, Leds, OutputMode, Outputs, Ref601Map};

points! {
    /// What the binary inputs do.
    pub group INPUT_MAPPING: InputMapping of Ref601Map, "Table 26" {
        /// Whether a binary input is inverted.
        INPUT_INVERTED[4]: bool as ReadWrite = Holding 5632, U16, range 0..=1;
        /// Binary input 1 blocks I>.
        I_LOW_BLOCK_INPUT: bool as ReadWrite = Holding 5652, U16, range 0..=1;
        /// Binary input 1 blocks I>>.
        I_HIGH_BLOCK_INPUT: bool as ReadWrite = Holding 5653, U16, range 0..=1;
        /// Binary input 1 blocks I>>>.
        I_INSTANT_BLOCK_INPUT: bool as ReadWrite = Holding 5654, U16, range 0..=1;
        /// Binary input 1 blocks I0>.
        I0_LOW_BLOCK_INPUT: bool as ReadWrite = Holding 5655, U16, range 0..=1;
        /// Binary input 1 blocks I0>>.
        I0_HIGH_BLOCK_INPUT: bool as ReadWrite = Holding 5656, U16, range 0..=1;
        /// Binary input 1 blocks the control of the breaker.
        CONTROL_BLOCK_INPUT: bool as ReadWrite = Holding 5657, U16, range 0..=1;
        /// The input that resets a trip.
        RESET_INPUT: BinaryInput as ReadWrite = Holding 5658, U16, range 0..=8, step 2, factory 8;
        /// The input that shows the breaker closed.
        CLOSED_INPUT: BinaryInput as ReadWrite = Holding 5659, U16, range 0..=8, step 2;
        /// The input that shows the breaker open.
        OPEN_INPUT: BinaryInput as ReadWrite = Holding 5660, U16, range 0..=8, step 2;
        /// The input that shows the breaker in maintenance.
        MAINTENANCE_INPUT: BinaryInput as ReadWrite = Holding 5661, U16, range 0..=8, step 2;
        /// Binary input 2 supervises the trip circuit.
        TCS_INPUT: bool as ReadWrite = Holding 5662, U16, range 0..=1, factory 1;
        /// The input that trips the breaker.
        EXTERNAL_TRIP_INPUT: BinaryInput as ReadWrite = Holding 5663, U16, range 0..=8, step 2, factory 4;
        /// The input that closes the breaker.
        EXTERNAL_CLOSE_INPUT: BinaryInput as ReadWrite = Holding 5664, U16, range 0..=8, step 2;
        /// The input that signals a loss of power.
        POWER_OFF_INPUT: BinaryInput as ReadWrite = Holding 5665, U16, range 0..=8, step 2;
        /// The input that gives signal 1.
        SIGNAL_1_INPUT: BinaryInput as ReadWrite = Holding 5666, U16, range 0..=8, step 2;
        /// The input that gives signal 2.
        SIGNAL_2_INPUT: BinaryInput as ReadWrite = Holding 5667, U16, range 0..=8, step 2;
        /// The input that gives signal 3.
        SIGNAL_3_INPUT: BinaryInput as ReadWrite = Holding 5668, U16, range 0..=8, step 2;
        /// Binary input 1 blocks the trip circuit supervision.
        TCS_BLOCK_INPUT: bool as ReadWrite = Holding 5669, U16, range 0..=1;
        /// Binary input 1 blocks I2>.
        NEGATIVE_BLOCK_INPUT: bool as ReadWrite = Holding 5670, U16, range 0..=1;
        /// Binary input 1 blocks I2/I1>.
        UNBALANCE_BLOCK_INPUT: bool as ReadWrite = Holding 5671, U16, range 0..=1;
        /// Binary input 1 blocks the thermal protection.
        THERMAL_BLOCK_INPUT: bool as ReadWrite = Holding 5672, U16, range 0..=1;
        /// The input that chooses the setting group.
        GROUP_SELECT_INPUT: BinaryInput as ReadWrite = Holding 5673, U16, range 0..=8, step 2;
        /// The input that shows the breaker ready.
        BREAKER_READY_INPUT: BinaryInput as ReadWrite = Holding 5676, U16, range 0..=8, step 2;
        /// Binary input 1 blocks the breaker failure protection.
        FAILURE_BLOCK_INPUT: bool as ReadWrite = Holding 5677, U16, range 0..=1;
        /// The input that starts the breaker failure protection from outside.
        FAILURE_START_INPUT: BinaryInput as ReadWrite = Holding 5678, U16, range 0..=8, step 2;
        /// The input that brings another relay's breaker failure trip.
        FAILURE_RECEIVED_INPUT: BinaryInput as ReadWrite = Holding 5679, U16, range 0..=8, step 2;
    }

    /// What the binary outputs show.
    pub group OUTPUT_MAPPING: OutputMapping of Ref601Map, "Table 26" {
        /// How binary output 1 behaves.
        OUTPUT_1_MODE: OutputMode as ReadWrite = Holding 6400, U16, range 0..=0x103, factory 3;
        /// How binary output 2 behaves.
        OUTPUT_2_MODE: OutputMode as ReadWrite = Holding 6401, U16, range 0..=0x103, factory 3;
        /// How binary output 3 behaves.
        OUTPUT_3_MODE: OutputMode as ReadWrite = Holding 6402, U16, range 0..=0x103, factory 3;
        /// How binary output 4, which shows that the relay is ready, behaves.
        OUTPUT_4_MODE: OutputMode = Holding 6403, U16, factory 2;
        /// How binary output 5 behaves.
        OUTPUT_5_MODE: OutputMode as ReadWrite = Holding 6404, U16, range 0..=0x103, factory 3;
        /// How binary output 6 behaves.
        OUTPUT_6_MODE: OutputMode as ReadWrite = Holding 6405, U16, range 0..=0x103, factory 3;
        /// The outputs for the start of I>; never BO4.
        I_LOW_START_OUTPUTS: Outputs as ReadWrite = Holding 6420, U16, range 0..=63;
        /// The outputs for the start of I>>; never BO4.
        I_HIGH_START_OUTPUTS: Outputs as ReadWrite = Holding 6421, U16, range 0..=63;
        /// The outputs for the start of I>>>; never BO4.
        I_INSTANT_START_OUTPUTS: Outputs as ReadWrite = Holding 6422, U16, range 0..=63;
        /// The output that shows that the relay is ready: always BO4.
        READY_OUTPUTS: Outputs = Holding 6423, U16, factory 8;
        /// The outputs for the start of I0>; never BO4.
        I0_LOW_START_OUTPUTS: Outputs as ReadWrite = Holding 6424, U16, range 0..=63;
        /// The outputs for the start of I0>>; never BO4.
        I0_HIGH_START_OUTPUTS: Outputs as ReadWrite = Holding 6425, U16, range 0..=63;
        /// The outputs for a trip by I>; never BO4.
        I_LOW_TRIP_OUTPUTS: Outputs as ReadWrite = Holding 6426, U16, range 0..=63, factory 19;
        /// The outputs for a trip by I>>; never BO4.
        I_HIGH_TRIP_OUTPUTS: Outputs as ReadWrite = Holding 6427, U16, range 0..=63, factory 19;
        /// The outputs for a trip by I>>>; never BO4.
        I_INSTANT_TRIP_OUTPUTS: Outputs as ReadWrite = Holding 6428, U16, range 0..=63, factory 19;
        /// The outputs for a fault in the trip circuit; never BO4.
        TCS_FAULT_OUTPUTS: Outputs as ReadWrite = Holding 6429, U16, range 0..=63;
        /// The outputs for a trip by I0>; never BO4.
        I0_LOW_TRIP_OUTPUTS: Outputs as ReadWrite = Holding 6430, U16, range 0..=63, factory 19;
        /// The outputs for a trip by I0>>; never BO4.
        I0_HIGH_TRIP_OUTPUTS: Outputs as ReadWrite = Holding 6431, U16, range 0..=63, factory 19;
        /// The outputs for the close command; never BO4.
        CLOSE_COMMAND_OUTPUTS: Outputs as ReadWrite = Holding 6432, U16, range 0..=63, factory 4;
        /// The outputs for the open command; never BO4.
        OPEN_COMMAND_OUTPUTS: Outputs as ReadWrite = Holding 6433, U16, range 0..=63, factory 3;
        /// The outputs for signal 1; never BO4.
        SIGNAL_1_OUTPUTS: Outputs as ReadWrite = Holding 6434, U16, range 0..=63;
        /// The outputs for signal 2; never BO4.
        SIGNAL_2_OUTPUTS: Outputs as ReadWrite = Holding 6435, U16, range 0..=63;
        /// The outputs for signal 3; never BO4.
        SIGNAL_3_OUTPUTS: Outputs as ReadWrite = Holding 6436, U16, range 0..=63;
        /// The outputs for the start of I2>; never BO4.
        NEGATIVE_START_OUTPUTS: Outputs as ReadWrite = Holding 6437, U16, range 0..=63;
        /// The outputs for a trip by I2>; never BO4.
        NEGATIVE_TRIP_OUTPUTS: Outputs as ReadWrite = Holding 6438, U16, range 0..=63;
        /// The outputs for the start of I2/I1>; never BO4.
        UNBALANCE_START_OUTPUTS: Outputs as ReadWrite = Holding 6439, U16, range 0..=63;
        /// The outputs for a trip by I2/I1>; never BO4.
        UNBALANCE_TRIP_OUTPUTS: Outputs as ReadWrite = Holding 6440, U16, range 0..=63;
        /// The outputs for a trip by the thermal protection; never BO4.
        THERMAL_TRIP_OUTPUTS: Outputs as ReadWrite = Holding 6441, U16, range 0..=63;
        /// The outputs for the thermal alarm; never BO4.
        THERMAL_ALARM_OUTPUTS: Outputs as ReadWrite = Holding 6442, U16, range 0..=63;
        /// The outputs for the thermal block on closing; never BO4.
        THERMAL_INHIBIT_OUTPUTS: Outputs as ReadWrite = Holding 6443, U16, range 0..=63;
        /// The outputs for a reclosing command; never BO4.
        RECLOSE_COMMAND_OUTPUTS: Outputs as ReadWrite = Holding 6444, U16, range 0..=63;
        /// The outputs for reclosing in progress; never BO4.
        RECLOSE_RUNNING_OUTPUTS: Outputs as ReadWrite = Holding 6445, U16, range 0..=63;
        /// The outputs for the final trip after reclosing; never BO4.
        RECLOSE_FINAL_TRIP_OUTPUTS: Outputs as ReadWrite = Holding 6446, U16, range 0..=63;
        /// The outputs for blocked reclosing; never BO4.
        RECLOSE_BLOCKED_OUTPUTS: Outputs as ReadWrite = Holding 6447, U16, range 0..=63;
        /// The outputs for stage 1 of the breaker failure protection; never BO4.
        FAILURE_RETRIP_OUTPUTS: Outputs as ReadWrite = Holding 6448, U16, range 0..=63;
        /// The outputs for stage 2 of the breaker failure protection; never BO4.
        FAILURE_BACKUP_OUTPUTS: Outputs as ReadWrite = Holding 6449, U16, range 0..=63;
        /// The outputs for a breaker failure trip from outside; never BO4.
        FAILURE_RECEIVED_OUTPUTS: Outputs as ReadWrite = Holding 6450, U16, range 0..=63;
    }

    /// What the programmable LEDs show.
    pub group LED_MAPPING: LedMapping of Ref601Map, "§2.5.7" {
        /// How an LED behaves.
        LED_MODE[5]: LedMode as ReadWrite = Holding 7168, U16, range 0..=2, step 2;
        /// The LEDs for the start of I>.
        I_LOW_START_LEDS: Leds as ReadWrite = Holding 7188, U16, range 0..=31;
        /// The LEDs for the start of I>>.
        I_HIGH_START_LEDS: Leds as ReadWrite = Holding 7189, U16, range 0..=31;
        /// The LEDs for the start of I>>>.
        I_INSTANT_START_LEDS: Leds as ReadWrite = Holding 7190, U16, range 0..=31;
        /// The LEDs for the start of I0>.
        I0_LOW_START_LEDS: Leds as ReadWrite = Holding 7191, U16, range 0..=31;
        /// The LEDs for the start of I0>>.
        I0_HIGH_START_LEDS: Leds as ReadWrite = Holding 7192, U16, range 0..=31;
        /// The LEDs for a trip by I>.
        I_LOW_TRIP_LEDS: Leds as ReadWrite = Holding 7193, U16, range 0..=31;
        /// The LEDs for a trip by I>>.
        I_HIGH_TRIP_LEDS: Leds as ReadWrite = Holding 7194, U16, range 0..=31;
        /// The LEDs for a trip by I>>>.
        I_INSTANT_TRIP_LEDS: Leds as ReadWrite = Holding 7195, U16, range 0..=31;
        /// The LEDs for a trip by I0>.
        I0_LOW_TRIP_LEDS: Leds as ReadWrite = Holding 7196, U16, range 0..=31;
        /// The LEDs for a trip by I0>>.
        I0_HIGH_TRIP_LEDS: Leds as ReadWrite = Holding 7197, U16, range 0..=31;
        /// The LEDs for a fault in the trip circuit.
        TCS_FAULT_LEDS: Leds as ReadWrite = Holding 7198, U16, range 0..=31;
        /// The LEDs for signal 1.
        SIGNAL_1_LEDS: Leds as ReadWrite = Holding 7199, U16, range 0..=31;
        /// The LEDs for signal 2.
        SIGNAL_2_LEDS: Leds as ReadWrite = Holding 7200, U16, range 0..=31;
        /// The LEDs for signal 3.
        SIGNAL_3_LEDS: Leds as ReadWrite = Holding 7201, U16, range 0..=31;
        /// The LEDs for the start of I2>.
        NEGATIVE_START_LEDS: Leds as ReadWrite = Holding 7202, U16, range 0..=31;
        /// The LEDs for a trip by I2>.
        NEGATIVE_TRIP_LEDS: Leds as ReadWrite = Holding 7203, U16, range 0..=31;
        /// The LEDs for the start of I2/I1>.
        UNBALANCE_START_LEDS: Leds as ReadWrite = Holding 7204, U16, range 0..=31;
        /// The LEDs for a trip by I2/I1>.
        UNBALANCE_TRIP_LEDS: Leds as ReadWrite = Holding 7205, U16, range 0..=31;
        /// The LEDs for a trip by the thermal protection.
        THERMAL_TRIP_LEDS: Leds as ReadWrite = Holding 7206, U16, range 0..=31;
        /// The LEDs for the thermal alarm.
        THERMAL_ALARM_LEDS: Leds as ReadWrite = Holding 7207, U16, range 0..=31;
        /// The LEDs for the thermal block on closing.
        THERMAL_INHIBIT_LEDS: Leds as ReadWrite = Holding 7208, U16, range 0..=31;
        /// The LEDs for a reclosing command.
        RECLOSE_COMMAND_LEDS: Leds as ReadWrite = Holding 7209, U16, range 0..=31;
        /// The LEDs for reclosing in progress.
        RECLOSE_RUNNING_LEDS: Leds as ReadWrite = Holding 7210, U16, range 0..=31;
        /// The LEDs for the final trip after reclosing.
        RECLOSE_FINAL_TRIP_LEDS: Leds as ReadWrite = Holding 7211, U16, range 0..=31;
        /// The LEDs for blocked reclosing.
        RECLOSE_BLOCKED_LEDS: Leds as ReadWrite = Holding 7212, U16, range 0..=31;
        /// The LEDs for stage 1 of the breaker failure protection.
        FAILURE_RETRIP_LEDS: Leds as ReadWrite = Holding 7213, U16, range 0..=31;
        /// The LEDs for stage 2 of the breaker failure protection.
        FAILURE_BACKUP_LEDS: Leds as ReadWrite = Holding 7214, U16, range 0..=31;
        /// The LEDs for a breaker failure trip from outside.
        FAILURE_RECEIVED_LEDS: Leds as ReadWrite = Holding 7215, U16, range 0..=31;
    }
}
