//! The one flow: look, read the logs that have changed, look again, and wait where they disagree.

use modbus_rtu_core::{AsyncBus, Duration};

use super::account::Account;
use super::{Cursor, Events, Sight, Source, if_given};
use crate::Error;
use crate::flow::Patience;

/// How often the reading begins anew because the unit has changed. After that its trips wait for
/// the next call.
const ROUNDS: usize = 8;
/// The time between two looks at a unit that may lag.
const PACE: Duration = Duration::from_millis(250);

/// For a driver: its [`events`](crate::AsyncBreaker::events), from what `source` shows.
///
/// # Errors
/// That of the first request that the unit does not answer, or of a look.
pub async fn collect<B: AsyncBus>(
    bus: &mut B,
    source: &mut impl Source<B>,
    since: &Cursor,
) -> Result<Events, Error<B::Error>> {
    let mut sight = source.look(bus).await?;
    let is_other_kind = since.kind != Cursor::at_first(&sight).kind;
    // Whether the unit has shown the same trips for as long as it may lag.
    let mut is_still = false;
    let mut seems_another = false;
    for _ in 0..ROUNDS {
        seems_another |= since.names_another_unit(&sight);
        let is_new = is_other_kind || seems_another;
        let start = if is_new { Cursor::at_first(&sight) } else { since.clone() };
        let mut account = Account::new(&start, &sight);
        if account.is_quiet() && !seems_another {
            return Ok(Events::tell(since, is_new, &sight, account));
        }
        // The parts of a new unit may show one after the other too.
        if is_still || is_other_kind || !seems_another && account.is_ripe(&start, &sight) {
            read_logs(bus, source, &mut account).await?;
            let later = source.look(bus).await?;
            if later.alarms != sight.alarms {
                (account.alarms, account.are_alarms_moving) = (None, true);
            }
            let is_another = !is_new && account.is_of_another_unit(&start, &sight);
            if !sight.has_trips_of(&later) || is_another && account.are_alarms_moving {
                (sight, is_still, seems_another) = (later, false, false);
                continue;
            }
            if is_another {
                seems_another = true;
                continue;
            }
            if is_still || is_new || account.is_balanced(&start, &sight) {
                return Ok(Events::tell(since, is_new, &later, account));
            }
        }
        match await_change(bus, source, &sight).await? {
            Some(later) => (sight, is_still, seems_another) = (later, false, false),
            None => is_still = true,
        }
    }
    Ok(Events::tell(since, is_other_kind, &sight, Account::UNSETTLED))
}

/// A log that the unit does not give is left for a later call.
async fn read_logs<B: AsyncBus>(
    bus: &mut B,
    source: &mut impl Source<B>,
    account: &mut Account,
) -> Result<(), Error<B::Error>> {
    if let Some(log) = &mut account.trips
        && if_given(source.read_trips(bus, log).await)?.is_none()
    {
        account.trips = None;
    }
    if let Some(log) = &mut account.alarms
        && if_given(source.read_alarms(bus, log).await)?.is_none()
    {
        account.alarms = None;
    }
    Ok(())
}

/// Gives the first look that shows other trips than `sight`, unless the lag passes without one.
async fn await_change<B: AsyncBus>(
    bus: &mut B,
    source: &mut impl Source<B>,
    sight: &Sight,
) -> Result<Option<Sight>, Error<B::Error>> {
    let mut patience = Patience::new(bus, sight.lag).every(PACE);
    while patience.again(bus, None).await {
        let later = source.look(bus).await?;
        if !sight.has_trips_of(&later) {
            return Ok(Some(later));
        }
    }
    Ok(None)
}
