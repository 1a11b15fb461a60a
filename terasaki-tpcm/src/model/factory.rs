//! What a model starts with.

use modbus_rtu_core::point::Text;
use modbus_rtu_core::quantity::{Current, Seconds, Temperature};

use super::Model;
use crate::points::*;
use crate::{
    FrameSize, Link, Manufacturer, Measure, Parity, ProductRange, Protections, Quadrant, ReadyLed,
    Rotation, Site, Topology, TripUnit, Version,
};

/// Which of the two modules it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// TPCM00D02W, with two digital inputs and two outputs.
    WithIo,
    /// TPCM00D02N.
    WithoutIo,
}

/// The breaker's rated current.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rating {
    /// 40 A.
    A40 = 40,
    /// 100 A.
    A100 = 100,
    /// 125 A.
    A125 = 125,
    /// 160 A.
    A160 = 160,
    /// 250 A.
    A250 = 250,
    /// 400 A.
    A400 = 400,
    /// 630 A.
    A630 = 630,
}

/// How many poles the breaker has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Poles {
    /// The phases only.
    Three = 3,
    /// The phases and the neutral.
    Four = 4,
}

/// A 400 V feeder at about half load: the counts of every row of [`MEASURES`], in order.
#[rustfmt::skip]
const DEMO_MEASURES: &[&[i32]] = &[
    &[400_200, 399_400, 401_000, 231_100, 230_400, 231_500], // voltages
    &[401_000, 399_400, 231_500, 230_400, 400_200, 231_000], // highest, lowest and mean
    &[0, -2, 2, 2, 0, -3, 2, 3], // their unbalance
    &[142_000, 138_500, 145_500, 6_100, 0, 145_500, 138_500, 142_000], // currents
    &[0, -25, 25, -957, 957], // their unbalance
    &[31_175, 30_315, 31_999, 93_489], // W
    &[10_247, 9_964, 10_518, 30_729], // var
    &[32_816, 31_910, 33_683, 98_409], // VA
    &[9500, 9500, 9500, 9500, 9510, 9510, 9510, 9510], // power factors
    &[50_000], // Hz
    &[18, 17, 19, 21, 20, 22, 42, 40, 45, 45], // distortion
];

/// The same for [`DEMANDS`].
#[rustfmt::skip]
const DEMO_DEMANDS: &[&[i32]] = &[
    &[140_000, 137_000, 143_000, 5_200, 140_000],
    &[30_700, 30_000, 31_400, 92_100],
    &[10_100, 9_900, 10_300, 30_300],
    &[32_300, 31_600, 33_100, 97_000],
];

/// The same for [`ENERGIES`].
const DEMO_ENERGIES: &[&[i32]] = &[
    &[48_215_000, 48_215_000, 48_215_000, 0, 48_215_000, 0],
    &[15_847_000, 15_847_000, 15_847_000, 0, 50_752_000],
];

impl<R> Model<R> {
    pub(super) fn load_factory(&mut self, rating: Rating, poles: Poles) {
        for rows in [CONFIGURATION.rows(), ALARM_SETTINGS.rows(), SETTINGS.rows()] {
            self.image.load_factory(rows);
        }
        let (code, name) = match self.variant {
            Variant::WithIo => ("TPCM00D02WA", "Module with IO"),
            Variant::WithoutIo => ("TPCM00D02NA", "Module without IO"),
        };
        for (point, text) in [
            (MODULE_MANUFACTURER, "Terasaki Electric"),
            (MODULE_PRODUCT_CODE, code),
            (MODULE_VENDOR_URL, "http://www.terasaki.co.jp/"),
            (MODULE_PRODUCT_NAME, "Modbus RTU interface"),
            (MODULE_MODEL_NAME, name),
            (MODULE_APPLICATION_NAME, "APL"),
        ] {
            self.put(point, Text::new(text.as_bytes()).unwrap_or_default());
        }
        for point in [
            MODULE_SOFTWARE_VERSION,
            MODULE_HARDWARE_VERSION,
            HARDWARE_VERSION,
            SOFTWARE_VERSION,
            COMMUNICATION_VERSION,
        ] {
            self.put(point, Version { major: 1, minor: 0, patch: 0 });
        }
        let frame = match rating {
            Rating::A40 | Rating::A100 | Rating::A125 | Rating::A160 => FrameSize::P160,
            Rating::A250 => FrameSize::P250,
            Rating::A400 | Rating::A630 => FrameSize::P400OrP630,
        };
        self.put(MANUFACTURER, Manufacturer::Terasaki);
        self.put(PRODUCT_RANGE, ProductRange::TemBreakPro);
        self.put(FRAME_SIZE, frame);
        self.put(RATED_CURRENT, Current::from_amperes(rating as i32));
        self.put(POLES, poles as u16);
        self.put(TRIP_UNIT, TripUnit::Smart);
        self.put(L_THRESHOLD, self.get(RATED_CURRENT));
        if poles == Poles::Four {
            self.put(TOPOLOGY, Topology::FourWire);
        }
        // A log entry stamped zero would look empty.
        self.put(OPERATING_TIME, Seconds::from_secs(1));
        self.put(MEASURING, true);
        self.put(PROTECTIONS, Protections::all());
        self.put(READY_LED, ReadyLed::Ready);
        self.put(QUADRANT, Quadrant::First);
        self.put(PHASE_ROTATION, Rotation::Direct);
        self.put(LINK, Link::Good);
        self.put(UNIT_ADDRESS, 1);
        self.put(BAUD_RATE, 19_200);
        self.put(STOP_BITS, 1);
        self.put(PARITY, Parity::Even);
    }

    pub(super) fn load_demo(&mut self) {
        for (rows, counts) in [
            (MEASURES.rows(), DEMO_MEASURES),
            (DEMANDS.rows(), DEMO_DEMANDS),
            (ENERGIES.rows(), DEMO_ENERGIES),
        ] {
            for (&row, counts) in rows.iter().zip(counts.iter().copied().flatten()) {
                self.put_row(row, counts);
            }
        }
        Measure::ALL.iter().for_each(|&measure| self.reset_extremes(measure));
        self.put(MODULE_SERIAL_NUMBER, Text::new(b"21H00042").unwrap_or_default());
        self.put(SERIAL_NUMBER, 4_100_042);
        self.put(MODULE_SITE, Site(b'H'.into()));
        self.put(SITE, Site(b'J'.into()));
        for (day, year) in
            [(MODULE_PRODUCTION_DAY, MODULE_PRODUCTION_YEAR), (PRODUCTION_DAY, PRODUCTION_YEAR)]
        {
            self.put(day, 109);
            self.put(year, 21);
        }
        self.put(AX_CLOSED, true);
        self.put(TEMPERATURE, Temperature::from_degrees(38));
    }
}
