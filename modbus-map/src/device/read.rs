//! Reading points, so that one that the unit refuses costs no other.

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

/// What a unit has said to some spans that were each asked for in one piece.
struct Answers {
    /// Each read with its words, or with the exception that refused it.
    replies: Vec<(Span, Result<Vec<u16>, ExceptionCode>)>,
    /// For each span, the index of its reply.
    places: Vec<Option<usize>>,
}

impl Answers {
    fn reply(&self, index: usize) -> Result<(Span, &[u16]), Unread> {
        let (span, words) = self.places[index].map(|at| &self.replies[at]).ok_or(FOREIGN)?;
        Ok((*span, words.as_ref().map_err(|&code| Unread::Refused(code))?))
    }

    fn value(&self, index: usize, point: &Point) -> Result<Value, Unread> {
        let (span, words) = self.reply(index)?;
        point.decode_in(span, words).ok_or(FOREIGN)
    }
}

/// Only a point of another map can disagree with a reply on the width of a register.
const FOREIGN: Unread = Unread::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS);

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
            let (mut values, mut exponents) = (Vec::with_capacity(due.len()), Vec::new());
            let mut apart = Vec::with_capacity(due.len());
            for (point, _) in &due {
                let together = self.refusals.together(&self.map, point);
                let exponent = point.exponent().filter(|_| together.is_none());
                values.push(together.unwrap_or(point.extent()));
                apart.push(exponent.map(|it| (exponents.len(), it)));
                exponents.extend(exponent.map(Point::extent));
            }
            let before = self.sweep(bus, &exponents, &mut cleared).await?;
            let answers = self.sweep(bus, &values, &mut cleared).await?;
            let after = self.sweep(bus, &exponents, &mut cleared).await?;

            let mut again = Vec::new();
            for (index, (point, result)) in due.into_iter().enumerate() {
                *result = match apart[index] {
                    Some((at, exponent)) => {
                        let exponents = (before.value(at, exponent), after.value(at, exponent));
                        value_apart(point, answers.reply(index), exponents)
                    }
                    None => answers.value(index, point),
                };
                if result.is_err() && values[index] != point.extent() {
                    self.refusals.refused_together(values[index]);
                    again.push((point, result));
                }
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
        let mut answers = Answers { replies: Vec::new(), places: vec![None; spans.len()] };
        let mut sorted: Vec<_> = spans.iter().copied().zip(0..).collect();
        sorted.sort_unstable();
        let (mut rest, mut near) = (sorted.as_slice(), Vec::new());
        while let Some(skipped) =
            rest.iter().position(|&(_, index)| answers.places[index].is_none())
        {
            rest = &rest[skipped..];
            let first = rest[0].0;
            let reach = Span::new(first.table(), first.start(), self.map.0.properties.most(first));
            let window = &rest[..rest.partition_point(|(span, _)| span.overlaps(reach))];
            near.clear();
            near.extend(window.iter().filter(|it| answers.places[it.1].is_none()).map(|it| it.0));
            let read = self.refusals.next_read(&self.map, &mut near);
            let reply = match self.fetch(bus, read).await {
                Ok(words) => {
                    *cleared |= self.map.0.cleared.overlaps(read);
                    self.refusals.answered(read);
                    Ok(words)
                }
                Err(Error::Refused(code)) if is_about_the_request(code) => {
                    if !near.contains(&read) {
                        self.refusals.split(read, &near);
                        continue;
                    }
                    self.refusals.refused_alone(read);
                    Err(code)
                }
                Err(error) if *cleared => return Err(error.after_clearing_events()),
                Err(error) => return Err(error),
            };
            for &(span, index) in window {
                if span == read || reply.is_ok() && read.covers(span) {
                    answers.places[index].get_or_insert(answers.replies.len());
                }
            }
            answers.replies.push((read, reply));
        }
        self.refusals.tidy();
        Ok(answers)
    }
}

/// Whether a unit may take a smaller request. The other codes say that it takes none just now.
fn is_about_the_request(code: ExceptionCode) -> bool {
    !code.is_from_gateway()
        && !matches!(code, ExceptionCode::ACKNOWLEDGE | ExceptionCode::DEVICE_BUSY)
}

/// The value of a point whose exponent was read before it and after it.
fn value_apart(
    point: &Point,
    reply: Result<(Span, &[u16]), Unread>,
    (before, after): (Result<Value, Unread>, Result<Value, Unread>),
) -> Result<Value, Unread> {
    let ((span, words), before) = (reply?, before?);
    let own = point.0.words_in(span, words).ok_or(FOREIGN)?;
    if before == after? { Ok(point.0.decode(own, Some(&before))) } else { Err(Unread::Unsteady) }
}
