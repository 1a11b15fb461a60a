//! `mbrtu get`: values by name, in engineering units.

use modbus_breaker::Verdict;
use modbus_rtu_core::{Duration, ExceptionCode};

use super::pace::Pace;
use super::poll::Member;
use super::{Target, watch};
use crate::error::{BusError, Error, Result};
use crate::{output, terminal, values};

#[derive(clap::Args)]
pub(crate) struct Get {
    /// What to read; with no names, every live value and setting, but no log and no events that a read clears
    #[arg(value_name = "POINT|GROUP")]
    names: Vec<String>,
    /// Poll until interrupted, such as every 500ms, 1s or 5min; JSON is then one object a line
    #[arg(long, value_name = "INTERVAL", value_parser = values::interval)]
    every: Option<Duration>,
    /// Stop after this many polls
    #[arg(long, value_name = "N", requires = "every", value_parser = values::within(1, u32::MAX))]
    count: Option<u32>,
    #[command(flatten)]
    target: Target,
}

impl Get {
    pub(crate) fn run(self) -> Result {
        let mut members = Member::all(&self.target, &self.names)?;
        if let Some(interval) = self.every {
            return watch::run(self.target, members, Pace::new(interval, self.count));
        }
        let (format, several) = (self.target.options.format, members.len() > 1);
        let mut session = self.target.open()?;
        let polls = members.iter_mut().map(|member| member.poll(&mut session));
        let polls = polls.collect::<Result<Vec<_>>>()?;
        if !several && let Some(failure) = &polls[0].failure {
            return Err(failure.clone());
        }
        let rows: Vec<_> = polls.iter().flat_map(|poll| poll.rows(format, several)).collect();
        let printed = output::print(format, &rows);
        if polls.iter().any(|poll| poll.cleared) {
            let done = "reading has cleared these events in the device";
            // The unit will not give them again.
            if output::is_lost() {
                output::table(&rows).iter().for_each(terminal::note);
            }
            printed.map_err(output::despite(done, Verdict::Changed, 0))?;
            terminal::note(done);
        } else {
            printed?;
        }
        for complaint in polls.iter().flat_map(|poll| poll.complaints(several)) {
            terminal::note(format_args!("mbrtu: {complaint}"));
        }
        // Exception 02 only says that this variant of the device lacks points that nobody has named.
        let codes = polls.iter().flat_map(|poll| &poll.gaps).map(|gap| gap.code);
        let refusals = codes
            .filter(|&code| code != ExceptionCode::ILLEGAL_DATA_ADDRESS || !self.names.is_empty())
            .map(|code| BusError::Refused(code).into());
        let failures = polls.iter().filter_map(|poll| poll.failure.clone()).chain(refusals);
        // Events that may have been lost matter most.
        match failures.min_by_key(|failure| failure.aftermath().verdict.is_unchanged()) {
            Some(worst) => {
                Err(Error::failed("not every value could be read").leaving(worst.aftermath()))
            }
            None => Ok(()),
        }
    }
}
