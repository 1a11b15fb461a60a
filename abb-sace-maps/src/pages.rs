//! Reading a long log only as far as it is new.

use modbus_breaker::events::{Log, Mark};
use modbus_rtu_core::point::{AsyncDevice, Map, Series, Span, Value};
use modbus_rtu_core::{AsyncBus, Error as BusError};

/// The most registers to read at once.
const PAGE: u16 = 120;

/// The registers of `series` from its first record on, in whole records, a request at a time.
pub(crate) fn pages<M: Map, R: Value, const N: usize>(
    series: Series<M, R, N>,
) -> impl Iterator<Item = Span> {
    let first = series.row().span();
    let (all, page) = (first.count() * N as u16, PAGE - PAGE % first.count());
    (0..all)
        .step_by(page.into())
        .map(move |offset| Span::new(first.table(), first.start() + offset, page.min(all - offset)))
}

/// Adds the records of `series` to `log`, as `entry` gives them. It gives none for an empty place.
pub(crate) async fn read_new<B: AsyncBus, M: Map, R: Value, T, const N: usize>(
    device: &mut AsyncDevice<M>,
    bus: &mut B,
    series: Series<M, R, N>,
    log: &mut Log<T>,
    entry: impl Fn(R) -> Option<(Mark, Option<T>)>,
) -> Result<(), BusError<B::Error>> {
    for page in pages(series) {
        // An empty place between two records is a damaged one.
        let mut ends_empty = false;
        let read = device.take_spans(bus, core::slice::from_ref(&page), |chunk| {
            for entry in series.iter().filter_map(|slot| chunk.get(slot)).map(&entry) {
                ends_empty = entry.map(|(mark, item)| log.add(mark, item)).is_none();
            }
        });
        read.await?;
        if ends_empty {
            log.note_room();
        }
        if log.is_complete() {
            break;
        }
    }
    Ok(())
}
