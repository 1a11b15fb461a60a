//! `mbrtu monitor`: a site's monitor, with its events on standard output.

use std::env::{self, VarError};
use std::path::PathBuf;
use std::time::Duration;

use modbus_site::{Broker, Outputs, Site, Update};

use crate::error::{Error, Result};
use crate::output::{self, Format};
use crate::{interrupt, terminal, values};

const PASSWORD: &str = "MBRTU_MQTT_PASSWORD";
/// How often it looks whether it has been asked to stop.
const WATCH: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
pub(crate) struct Monitor {
    /// The site file, which names the buses and their units
    #[arg(long, value_name = "FILE", value_parser = super::parser())]
    site: Site,
    /// Append each event to this file, once, also across restarts
    #[arg(long, value_name = "FILE")]
    journal: Option<PathBuf>,
    /// Serve the page at / and the metrics at /metrics; whoever can reach it can read them
    #[arg(long, value_name = "HOST:PORT", value_parser = |text: &str| values::socket(text, None))]
    http: Option<String>,
    /// Publish at this broker, such as mqtt://192.0.2.20 or mqtts://USER@HOST:8883
    #[arg(long, value_name = "URL")]
    mqtt: Option<String>,
    /// The authorities, as PEM, that sign the broker's certificate [default: the system's]
    #[arg(long, value_name = "FILE", requires = "mqtt")]
    mqtt_ca: Option<PathBuf>,
    /// The form of the events on standard output; json is that of the journal
    #[arg(long, default_value = "text", ignore_case = true)]
    #[arg(value_parser = crate::options::one_of(&[("text", Format::Text), ("json", Format::Json)]))]
    format: Format,
}

impl Monitor {
    pub(crate) fn run(self) -> Result {
        let mut outputs = Outputs::new();
        outputs = self.journal.iter().fold(outputs, Outputs::with_journal);
        outputs = self.http.iter().fold(outputs, Outputs::with_http);
        outputs = self.broker()?.into_iter().fold(outputs, Outputs::with_mqtt);
        interrupt::postpone();
        interrupt::run_as_service()?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let result = runtime.block_on(self.watch(outputs));
        // A name that is still being looked up must not hold up the end.
        runtime.shutdown_background();
        result
    }

    /// The URL is parsed here, because the parser of arguments would repeat a password in it.
    fn broker(&self) -> Result<Option<Broker>> {
        let Some(url) = &self.mqtt else { return Ok(None) };
        let broker = url.parse().map_err(|why| Error::Usage(format!("--mqtt: {why}")))?;
        let broker = self.mqtt_ca.iter().fold(broker, Broker::with_ca);
        match env::var(PASSWORD) {
            Ok(password) if !password.is_empty() => Ok(Some(broker.with_password(password))),
            Err(VarError::NotUnicode(_)) => Err(Error::Usage(format!("{PASSWORD} is not text"))),
            _ => Ok(Some(broker)),
        }
    }

    async fn watch(self, outputs: Outputs) -> Result {
        let (units, buses) = (self.site.units().count(), self.site.buses().len());
        let mut monitor = modbus_site::Monitor::start(self.site, outputs).map_err(|error| {
            let is_wrong_call = error.kind() == std::io::ErrorKind::InvalidInput;
            if is_wrong_call { Error::usage(error) } else { Error::failed(error) }
        })?;
        let plural = |count, ending| if count == 1 { "" } else { ending };
        let mut line = format!(
            "monitoring {units} unit{} on {buses} bus{}",
            plural(units, "s"),
            plural(buses, "es")
        );
        line.extend(monitor.http_address().map(|it| format!("; listening on http://{it}/")));
        line.extend(monitor.gateways().map(|(bus, it)| format!("; {bus} is shared at {it}")));
        // JSON stays one object a line.
        if self.format == Format::Json {
            terminal::note(line)
        } else {
            output::log(&line)
        }

        let mut glance = tokio::time::interval(WATCH);
        while !interrupt::is_requested() {
            tokio::select! {
                _ = glance.tick() => {}
                update = monitor.next() => show(&update, self.format),
            }
        }
        interrupt::accept();
        monitor.stop().await.iter().for_each(|update| show(update, self.format));
        Ok(())
    }
}

fn show(update: &Update, format: Format) {
    match update {
        Update::Event(event) if format == Format::Json => output::log(event.json()),
        Update::Event(event) => output::log(&event.to_string()),
        Update::Notice(text) => terminal::note(format_args!("mbrtu: {text}")),
        _ => {}
    }
}
