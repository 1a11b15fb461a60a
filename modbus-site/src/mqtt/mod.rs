//! Publishing each unit's state and events.

mod broker;
mod discovery;
mod state;

use std::collections::{HashSet, VecDeque};
use std::convert::Infallible;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use broker::Broker;
use rumqttc::{
    AsyncClient, ClientError, ConnectionError, Event, EventLoop, LastWill, MqttOptions, Packet, QoS,
};

use crate::monitor::{Board, lock};
use crate::site::escape;
use crate::{Reading, Site};

/// How often the board is looked at for something new.
const TICK: Duration = Duration::from_millis(200);
/// The pause before the broker is tried again doubles from the first of these to the second.
const BACKOFF: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(5));

/// `name` as one level of a topic.
fn level(name: &str) -> String {
    // A broker hangs up on controls and on Unicode's noncharacters (MQTT 3.1.1 §1.5.3).
    let is_no_text =
        |it: char| matches!(it, '\u{FDD0}'..='\u{FDEF}') || it as u32 & 0xFFFE == 0xFFFE;
    escape(name, '%', |_, it| "/+#".contains(it) || it.is_control() || is_no_text(it))
}

fn topic(name: &str, what: &str) -> String {
    format!("mbrtu/{}/{what}", level(name))
}

pub(crate) struct Client {
    broker: Broker,
    options: MqttOptions,
}

impl Client {
    pub(crate) fn new(broker: Broker, site: &Site) -> io::Result<Self> {
        // With the same ID each time, the will of a lost connection goes out before the next is up.
        let first = site.units().next().map_or("", |unit| unit.name());
        let mut options =
            broker.options(format!("mbrtu-{}-{}", level(site.name()), level(first)))?;
        let will = LastWill::new(topic(site.name(), "status"), "offline", QoS::AtLeastOnce, true);
        options.set_last_will(will).set_keep_alive(Duration::from_secs(15));
        options.set_max_packet_size(10 << 10, 16 << 20);
        Ok(Self { broker, options })
    }

    pub(crate) async fn run(self, board: Arc<Board>) {
        let mut pause = BACKOFF.0;
        loop {
            // Each connection starts afresh from the backlog, so the client resends nothing itself.
            let (client, mut events) = AsyncClient::new(self.options.clone(), 16);
            let cause = match events.poll().await {
                Ok(_) => {
                    board.report(&board.broker_trouble, None, "the broker is back");
                    pause = BACKOFF.0;
                    let session = Session { board: &board, client, unanswered: Mutex::default() };
                    tokio::select! {
                        Err(error) = session.listen(&mut events) => error.to_string(),
                        Err(error) = session.publish() => error.to_string(),
                    }
                }
                Err(error) => error.to_string(),
            };
            drop(events);
            let trouble = format!("the broker at {} is away, so events wait: {cause}", self.broker);
            board.report(&board.broker_trouble, Some(trouble), "");
            tokio::time::sleep(pause).await;
            pause = BACKOFF.1.min(2 * pause);
        }
    }
}

/// One connection.
struct Session<'a> {
    board: &'a Board,
    client: AsyncClient,
    /// The IDs of the events that the broker has not acknowledged yet.
    unanswered: Mutex<VecDeque<u64>>,
}

impl Session<'_> {
    async fn listen(&self, events: &mut EventLoop) -> Result<Infallible, ConnectionError> {
        loop {
            // Only events ask for these, and they come in order (MQTT 3.1.1 §4.6).
            if let Event::Incoming(Packet::PubAck(_)) = events.poll().await?
                && let Some(id) = lock(&self.unanswered).pop_front()
            {
                lock(&self.board.backlog).set_published(id);
            }
        }
    }

    async fn publish(&self) -> Result<Infallible, ClientError> {
        let site = &self.board.site;
        self.retain(topic(site.name(), "status"), "online".into()).await?;
        let mut sent = lock(&self.board.backlog).published();
        let mut units: Vec<Shown> = site.units().map(|_| Shown::default()).collect();
        loop {
            for (index, shown) in units.iter_mut().enumerate() {
                self.publish_events(&mut sent).await?;
                self.publish_state(self.board.reading(index), shown).await?;
            }
            tokio::time::sleep(TICK).await;
        }
    }

    async fn publish_events(&self, sent: &mut u64) -> Result<(), ClientError> {
        loop {
            let Some(line) = lock(&self.board.backlog).after(*sent).next().cloned() else {
                return Ok(());
            };
            *sent = line.id;
            lock(&self.unanswered).push_back(line.id);
            let topic = topic(&line.fields().name, "event");
            self.client.publish(topic, QoS::AtLeastOnce, false, line.json.as_bytes()).await?;
        }
    }

    async fn publish_state(&self, reading: Reading, shown: &mut Shown) -> Result<(), ClientError> {
        // Before its first poll has ended, a healthy unit would be shown as offline.
        if reading.time().is_none() && reading.failure().is_none() {
            return Ok(());
        }
        // A reading changes with each poll, and when some of its values go stale.
        let is_measured = (reading.status().is_some(), reading.measures().is_some());
        let look = (
            reading.0.read_at.map(|it| it.0),
            reading.is_up(),
            is_measured,
            reading.values().count(),
        );
        if shown.look.replace(look) == Some(look) {
            return Ok(());
        }
        for sensor in discovery::sensors(&reading)
            .filter(|it| shown.sensors.insert(it.number))
            .collect::<Vec<_>>()
        {
            let (topic, config) = sensor.announcement(&reading, &self.board.site);
            self.retain(topic, config).await?;
        }
        self.retain(topic(reading.name(), "state"), state::json(&reading)).await
    }

    /// The next connection sends these again, so they need no acknowledgement.
    async fn retain(&self, topic: String, payload: String) -> Result<(), ClientError> {
        self.client.publish(topic, QoS::AtMostOnce, true, payload).await
    }
}

/// What a connection has published of one unit.
#[derive(Default)]
struct Shown {
    look: Option<Look>,
    /// The numbers of the sensors that Home Assistant has been told of.
    sensors: HashSet<u32>,
}

/// When a unit was read, whether it is up, and which of its values are fresh.
type Look = (Option<tokio::time::Instant>, bool, (bool, bool), usize);
