//! The units that a run answers for, and the loop that serves them.

use std::io;

use modbus_rtu_core::driver::{SlaveDriver, SystemClock, Transport};
use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::host::Server;
use modbus_rtu_core::slave::Slave;
use modbus_rtu_core::wire::LengthRule;
use modbus_rtu_core::{Duration, Instant, UnitId, ascii};

use super::player::{Models, Player};
use super::traffic::Traffic;
use crate::options::Options;
use crate::{interrupt, mapped, output, values};

/// How long a signal, a script's step or a model's timer may have to wait.
const TICK: Duration = Duration::from_millis(20);

pub(super) struct Station {
    traffic: Traffic,
    player: Option<Player>,
    /// The time of every connection, so that the models see only one.
    pub(super) clock: SystemClock,
    pub(super) framing: Buffered,
    echo: bool,
}

impl Station {
    pub(super) fn new(models: Models, rule: Option<LengthRule>, options: &Options) -> Self {
        let framing = Buffered::new(options.line());
        Self {
            traffic: Traffic::new(models, options.trace),
            player: None,
            clock: SystemClock::new(),
            framing: rule.map_or(framing, |rule| framing.with_length_rule(rule)),
            echo: options.echo,
        }
    }

    pub(super) fn with_player(self, player: Option<Player>) -> Self {
        Self { player, ..self }
    }

    /// Traces damaged bytes until the first secret frame, for units that seldom hold a secret.
    pub(super) fn showing_damage(self) -> Self {
        self.traffic.show_damage();
        self
    }

    /// Answers the RTU frames on `transport` until that fails or a signal comes.
    pub(super) fn serve_rtu(
        &mut self,
        transport: impl Transport<Error = io::Error>,
    ) -> io::Result<()> {
        let mut driver = SlaveDriver::new(transport, Slave::new(self.framing).with_echo(self.echo));
        while !interrupt::is_requested() {
            let now = driver.transport_mut().now();
            self.tick(now);
            driver.serve_until(&mut self.traffic, now + TICK)?;
        }
        Ok(())
    }

    /// As [`Self::serve_rtu`], for Modbus ASCII on `line`.
    pub(super) fn serve_ascii(
        &mut self,
        transport: impl Transport<Error = io::Error>,
        line: Line,
    ) -> io::Result<()> {
        let slave = ascii::Slave::new(line).with_echo(self.echo);
        let mut driver = ascii::SlaveDriver::new(transport, slave);
        while !interrupt::is_requested() {
            let now = driver.transport_mut().now();
            self.tick(now);
            driver.serve_until(&mut self.traffic, now + TICK)?;
        }
        Ok(())
    }

    /// Answers the clients of `server` until a signal comes.
    pub(super) fn serve_clients(&mut self, mut server: Server) -> io::Result<()> {
        while !interrupt::is_requested() {
            let now = server.now();
            self.tick(now);
            server.serve_until(&mut self.traffic, now + TICK)?;
        }
        server.shut_down(&mut self.traffic)
    }

    /// Lets time pass, says what the master has done, and plays the script on.
    fn tick(&mut self, now: Instant) {
        for model in self.traffic.models() {
            while let Some(notice) = model.breaker().and_then(|breaker| breaker.poll_notice(now)) {
                model.follow_up();
                say(model.id(), &format!("the master {notice}"));
            }
            let unit = model.id();
            let Some(model) = model.mapped() else { continue };
            for point in model.take_written() {
                let value = model.get(&point).map(|value| mapped::shown(&point, &value));
                say(
                    unit,
                    &format!("the master set {} to {}", point.name(), value.unwrap_or_default()),
                );
            }
        }
        if let Some(player) = &mut self.player {
            player.play(now, self.traffic.models(), say);
        }
    }
}

fn say(unit: UnitId, sentence: &str) {
    output::log(&format!("{} unit {unit}: {sentence}", values::timestamp()));
}
