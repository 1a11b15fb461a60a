//! Reading a device's points in the fewest requests.

use modbus_breaker::{Review, Trust};
use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::point::{Entry, Reading};

use crate::devices::{Catalog, Device, Sample, warn_of_lost_link};
use crate::error::{BusError, Error, Result};
use crate::output::Cell;
use crate::session::Session;

/// Some points of one device.
pub(super) struct Reader {
    pub(super) device: &'static Device,
    entries: Vec<Entry>,
    purpose: Purpose,
    /// Whether reading clears some of them.
    pub(super) clears: bool,
}

/// What the points are read for, which decides what a refusal means.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// They were asked for by name, so a refusal is a failure.
    Named,
    /// All of them, of which a variant of the device may lack some.
    Everything,
    /// They are about to be changed. A PR223DS whose stored settings are invalid answers exception
    /// 04 until it is given new ones, so that must not stand in the way.
    Change,
}

/// A request that was refused, so that its values are not available.
pub(crate) struct Gap {
    pub(crate) code: ExceptionCode,
    pub(crate) message: String,
}

impl Reader {
    /// The points that `names` stand for, or with no names all that are safe to read.
    pub(super) fn by_names(device: &'static Device, names: &[String]) -> Result<Self> {
        let catalog = Catalog::of(device);
        let points = catalog.to_read(names)?;
        Ok(Self {
            device,
            entries: points.iter().map(|point| point.entry.clone()).collect(),
            purpose: if names.is_empty() { Purpose::Everything } else { Purpose::Named },
            clears: points.iter().any(|point| point.clears),
        })
    }

    pub(super) fn of_settings(device: &'static Device, entries: Vec<Entry>) -> Self {
        Self { device, entries, purpose: Purpose::Change, clears: false }
    }

    /// What [`read`](Self::read) gives, with no value available.
    pub(super) fn blanks(&self) -> Vec<Sample> {
        let blank = |entry: &Entry| Sample {
            name: entry.name().into(),
            span: entry.row().span(),
            value: Cell::new(Reading::Missing, entry.unit()),
            primary: (self.device.relative_currents.contains(&entry.row().span()))
                .then(|| Cell::new(Reading::Missing, "A")),
            mark: None,
        };
        self.entries.iter().map(blank).collect()
    }

    /// One sample for each entry, in their order, as far as the device's library trusts it.
    pub(super) fn read(&self, session: &mut Session) -> Result<(Vec<Sample>, Vec<Gap>)> {
        let mut breaker = (self.device.breaker)(session);
        let mut points: Vec<_> = self.entries.iter().map(|it| (it.row(), Trust::Good)).collect();
        // A unit can start or finish storing a trip while it is read, so it is asked twice.
        let is_of_trip = Review::among(self.device.trip_points);
        let mut trip: Vec<_> = points.iter().copied().filter(|it| is_of_trip(it.0)).collect();
        let was_whole = match breaker.review(&mut session.bus, &mut Review::new(&mut trip)) {
            // The reading itself will say what is wrong with the unit.
            Err(BusError::Refused(_)) => false,
            reviewed => reviewed.map(|()| trip.iter().all(|it| it.1 != Trust::Void))?,
        };
        let (mut samples, gaps) = self.read_raw(session)?;

        let mut review = Review::new(&mut points);
        review.find(|row| is_of_trip(row) && !was_whole, Trust::Void);
        let warn = |error: Error| match self.clears {
            true => error.map(|message| format!("events may be lost: {message}")),
            false => error,
        };
        if session.is_identified || self.device.reviews_strangers {
            breaker.review(&mut session.bus, &mut review).map_err(|error| warn(error.into()))?;
        }
        if points.iter().any(|it| it.1 == Trust::CutOff) {
            warn_of_lost_link(session);
        }
        for (sample, (row, trust)) in samples.iter_mut().zip(points) {
            sample.qualify(trust, trust == Trust::PercentOfRating && self.device.logs_row(row))?;
        }
        (self.device.present)(session, &mut samples).map_err(warn)?;
        Ok((samples, gaps))
    }

    /// One sample for each entry, in their order, as the map declares them.
    pub(super) fn read_raw(&self, session: &mut Session) -> Result<(Vec<Sample>, Vec<Gap>)> {
        let spans: Vec<_> = self.entries.iter().map(|entry| entry.row().span()).collect();
        let requests = (self.device.plan)(&spans);
        let (mut cells, mut gaps, mut cleared) = (vec![None; spans.len()], Vec::new(), false);
        for &span in &requests {
            let result = (self.device.read)(session, span, &mut |chunk| {
                for (entry, cell) in self.entries.iter().zip(&mut cells) {
                    // The first reading counts: a second one of events would find them cleared.
                    *cell = cell.take().or_else(|| Cell::read(entry, chunk));
                }
            });
            match result {
                // One point that this variant lacks is not worth a message.
                Err(BusError::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS))
                    if self.purpose == Purpose::Everything && span.count() == 1 => {}
                Err(BusError::Refused(ExceptionCode::DEVICE_FAILURE))
                    if self.purpose == Purpose::Change => {}
                Err(BusError::Refused(code))
                    if self.may_skip(code)
                        && gaps.len() + 1
                            < requests.iter().filter(|span| span.count() > 1).count() =>
                {
                    let (table, first, last) = (span.table(), span.start(), span.end() - 1);
                    let message = format!("{table} {first} to {last}: refused with {code}");
                    gaps.push(Gap { code, message });
                }
                Err(error) if cleared => return Err(error.after_clearing_events().into()),
                Err(
                    error @ BusError::Refused(
                        ExceptionCode::ILLEGAL_DATA_ADDRESS | ExceptionCode::ILLEGAL_FUNCTION,
                    ),
                ) => {
                    let modes = if self.device.sace.is_some() { " and --addressing" } else { "" };
                    let advise = |why| format!("{why}; check --device{modes} with `mbrtu scan`");
                    return Err(Error::from(error).map(advise));
                }
                result => result?,
            }
            cleared |= self.device.cleared_by_read.iter().any(|events| events.overlaps(span));
        }
        let samples = (self.blanks().into_iter().zip(cells))
            .map(|(blank, cell)| Sample { value: cell.unwrap_or(blank.value), ..blank });
        Ok((samples.collect(), gaps))
    }

    fn may_skip(&self, code: ExceptionCode) -> bool {
        self.purpose == Purpose::Everything
            && matches!(code, ExceptionCode::ILLEGAL_DATA_ADDRESS | ExceptionCode::DEVICE_FAILURE)
    }
}
