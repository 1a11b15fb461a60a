//! Reading points, so that one that the unit refuses costs no other.

use std::collections::{BTreeSet, HashMap};

use modbus_rtu_core::point::Span;
use modbus_rtu_core::{AsyncBus, Error, ExceptionCode};

use super::AsyncDevice;
use crate::{Point, Value};

/// Why one point has no value, although the unit answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unread {
    /// The unit refuses to read it, even alone, or the point that scales it.
    #[error("refused with {0}")]
    Refused(ExceptionCode),
    /// Its access is `w`, so it was not asked for.
    #[error("the point is write-only")]
    WriteOnly,
    /// Reading it clears it, so only [`AsyncDevice::take`] asks for it.
    #[error("reading the point clears it")]
    Clears,
    /// Its exponent takes a request of its own, and was another before the value than after it.
    #[error("its scale changed while it was being read")]
    Unsteady,
}

/// The words of each span that was asked for, or the exception that refused it.
type Answers = HashMap<Span, Result<Vec<u16>, ExceptionCode>>;

impl AsyncDevice {
    /// Reads `points` in the fewest requests, and gives a result for each, in their order.
    ///
    /// A read that the unit refuses is split until the points at fault are found. Points that are
    /// write-only or that a read clears are left out, so all of a map's can be given.
    ///
    /// # Errors
    /// A request got no good answer, or the unit stayed busy for the peer's
    /// [patience](modbus_rtu_core::Peer::patience). There are no partial results then.
    pub async fn read<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        points: &[Point],
    ) -> Result<Vec<Result<Value, Unread>>, Error<B::Error>> {
        let unread = |point: &Point| match point.is_readable() {
            true => Unread::Clears,
            false => Unread::WriteOnly,
        };
        let mut results: Vec<_> = points.iter().map(|point| Err(unread(point))).collect();
        self.fill(bus, points, false, &mut results).await?;
        Ok(results)
    }

    /// As [`read`](Self::read), and also for events, **which the unit clears as it sends them**.
    /// They are read last.
    ///
    /// # Errors
    /// [`Error::EventsMayBeLost`] if a request fails once one for events has been sent.
    pub async fn take<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        points: &[Point],
    ) -> Result<Vec<Result<Value, Unread>>, Error<B::Error>> {
        let mut results = self.read(bus, points).await?;
        self.fill(bus, points, true, &mut results).await?;
        Ok(results)
    }

    /// Reads either the `events` among `points` or the others.
    async fn fill<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        points: &[Point],
        events: bool,
        results: &mut [Result<Value, Unread>],
    ) -> Result<(), Error<B::Error>> {
        let is_due = |point: &Point| point.is_readable() && point.clears() == events;
        let mut due: Vec<_> =
            points.iter().zip(results).filter(|(point, _)| is_due(point)).collect();
        let mut cleared = false;
        // A second round reads apart what the unit has refused to give together.
        while !due.is_empty() {
            let together: Vec<_> =
                due.iter().map(|(it, _)| self.refusals.together(&self.map, it)).collect();
            let points = || due.iter().map(|(point, _)| *point).zip(&together);
            let values: Vec<_> =
                points().map(|(point, span)| span.unwrap_or(point.extent())).collect();
            let apart = points().filter(|(_, span)| span.is_none());
            let exponents: Vec<_> =
                apart.filter_map(|(it, _)| Some(it.exponent()?.extent())).collect();

            let before = self.sweep(bus, &exponents, &mut cleared).await?;
            let answers = self.sweep(bus, &values, &mut cleared).await?;
            let after = self.sweep(bus, &exponents, &mut cleared).await?;

            let mut again = Vec::new();
            for ((point, result), span) in due.into_iter().zip(together) {
                *result = match span {
                    Some(hull) if answers[&hull].is_err() && hull != point.extent() => {
                        self.refusals.refused_together(hull);
                        again.push((point, result));
                        continue;
                    }
                    Some(span) => {
                        let exponent = point.exponent().map(|it| value(it, span, &answers, None));
                        exponent
                            .transpose()
                            .and_then(|it| value(point, span, &answers, it.as_ref()))
                    }
                    None => value_apart(point, [&before, &answers, &after]),
                };
            }
            due = again;
        }
        Ok(())
    }

    /// Asks for each of `spans` in one piece. `cleared` is set once events have been read.
    async fn sweep<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        spans: &[Span],
        cleared: &mut bool,
    ) -> Result<Answers, Error<B::Error>> {
        let mut unread: BTreeSet<_> = spans.iter().copied().collect();
        let (mut answers, mut words) = (Answers::with_capacity(unread.len()), Vec::new());
        while let Some(&first) = unread.first() {
            let reach = Span::new(first.table(), first.start(), self.map.0.properties.most(first));
            let mut near: Vec<_> =
                unread.iter().copied().take_while(|it| it.overlaps(reach)).collect();
            let read = self.refusals.next_read(&self.map, &mut near);
            match self.fetch(bus, read, &mut words).await {
                Ok(()) => {
                    *cleared |= self.map.0.cleared.overlaps(read);
                    self.refusals.answered(read);
                    let stride = words.len() / usize::from(read.count());
                    for span in near.into_iter().filter(|span| read.covers(*span)) {
                        let rest = &words[stride * usize::from(span.start() - read.start())..];
                        answers.insert(span, Ok(rest[..stride * usize::from(span.count())].into()));
                        unread.remove(&span);
                    }
                }
                Err(Error::Refused(code)) if is_about_the_request(code) => {
                    if unread.remove(&read) {
                        self.refusals.refused_alone(read);
                        answers.insert(read, Err(code));
                    } else {
                        self.refusals.split(read, &near);
                    }
                }
                Err(error) if *cleared => return Err(error.after_clearing_events()),
                Err(error) => return Err(error),
            }
        }
        self.refusals.tidy();
        Ok(answers)
    }
}

/// Whether a unit may take a smaller request. The other codes say that it takes none just now.
fn is_about_the_request(code: ExceptionCode) -> bool {
    use ExceptionCode as Code;
    ![
        Code::ACKNOWLEDGE,
        Code::DEVICE_BUSY,
        Code::GATEWAY_PATH_UNAVAILABLE,
        Code::GATEWAY_TARGET_FAILED,
    ]
    .contains(&code)
}

fn value(
    point: &Point,
    span: Span,
    answers: &Answers,
    exponent: Option<&Value>,
) -> Result<Value, Unread> {
    let words = answers[&span].as_ref().map_err(|&code| Unread::Refused(code))?;
    // Only a point of another map can disagree with this one on the width of a register.
    let own = point
        .0
        .words_in(span, words)
        .ok_or(Unread::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS))?;
    Ok(point.0.decode(own, exponent))
}

/// The value of a point whose exponent was read before it and after it.
fn value_apart(point: &Point, [before, answers, after]: [&Answers; 3]) -> Result<Value, Unread> {
    let exponent =
        |answers| point.exponent().map(|it| value(it, it.extent(), answers, None)).transpose();
    let (before, after) = (exponent(before)?, exponent(after)?);
    if before == after {
        value(point, point.extent(), answers, before.as_ref())
    } else {
        Err(Unread::Unsteady)
    }
}
