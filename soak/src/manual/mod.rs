//! What the soak knows of each device. All of it is from the manuals, with their addresses.

mod pr112;
mod pr122vf;
mod pr223ds;
mod ref601;
mod tpcm;

use fastrand::Rng;
use modbus_rtu_core::point::Span;
pub use pr112::PR112;
pub use pr122vf::PR122VF;
pub use pr223ds::PR223DS;
pub use ref601::REF601;
pub use tpcm::TPCM;

use crate::judge::Function;
use crate::settings::{Field, Settings};

/// A request that writes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Write {
    /// Turns the coil at this address on.
    Coil(u16),
    /// Stores values from this holding address on.
    Registers(u16, Vec<u16>),
}

impl Write {
    /// The write in a request, if it is one.
    pub fn parse(pdu: &[u8]) -> Option<Self> {
        let word = |pair: &[u8]| u16::from_be_bytes([pair[0], pair[1]]);
        match pdu {
            [5, data @ ..] => Some(Self::Coil(word(data))),
            [6, _, _, data @ ..] | [16, _, _, _, _, _, data @ ..] => {
                Some(Self::Registers(word(&pdu[1..]), data.chunks(2).map(word).collect()))
            }
            _ => None,
        }
    }

    pub(crate) fn pdu(&self) -> Vec<u8> {
        match self {
            Self::Coil(address) => [&[5][..], &address.to_be_bytes(), &[0xFF, 0]].concat(),
            Self::Registers(address, values) => {
                let count = values.len() as u8;
                let head = [&[16][..], &address.to_be_bytes(), &[0, count, 2 * count]].concat();
                head.into_iter().chain(values.iter().flat_map(|it| it.to_be_bytes())).collect()
            }
        }
    }
}

/// How a device's settings are written.
#[derive(Clone, Copy, Debug)]
pub enum Programming {
    /// Each register takes effect as it is written.
    Direct,
    /// These areas are staged in a session. Any other setting is written directly.
    Session(&'static [Span]),
    /// A password gives a token for one command a setting. This gives a setting's command ID.
    Token(fn(u16) -> Option<u16>),
}

/// A command that more than one device has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "they are the manuals' names")]
pub enum Order {
    Open,
    Close,
    Reset,
    Start,
    Abort,
    Stop,
}

/// One device.
pub struct Manual {
    /// Where the settings in use are read.
    pub areas: &'static [Span],
    /// The settings that a master may write.
    pub fields: fn() -> Vec<Field>,
    /// Whether settings keep the rules between them.
    pub allows: fn(&Settings) -> bool,
    /// Gives settings a value that a unit may hold, but that a master need not be able to write.
    pub make_odd: fn(&mut Settings, &mut Rng),
    /// How many scenes there are. A scene is the levels at the inputs, in its low bits, and one
    /// reading of what the manual leaves open.
    pub scenes: u8,
    /// What the settings do in a scene: always the same functions in the same order.
    pub functions: fn(&Settings, u8) -> Vec<Function>,
    /// How the settings are written.
    pub programming: Programming,
    /// The request for an order, if the device has it.
    pub request: fn(Order) -> Option<Write>,
    /// The item that shows a latched trip, and the bits of it that do.
    pub trip_sign: Option<(Span, u16)>,
}

impl Manual {
    /// Gives `count` random settings new values, as far as the rules between them allow.
    pub fn vary(&self, settings: &mut Settings, count: usize, random: &mut Rng) {
        let (fields, mut before) = ((self.fields)(), settings.clone());
        let mut index = 0;
        for _ in 0..count {
            // Neighbours often belong together, and it is their order that matters.
            index = if random.bool() { index + 1 } else { random.usize(..fields.len()) };
            let field = fields[index % fields.len()];
            field.draw(random, settings);
            if (self.allows)(settings) {
                field.copy(settings, &mut before);
            } else {
                field.copy(&before, settings);
            }
        }
    }
}

/// The commands that the PR112/PD-M (§9.4) and the PR223DS (§8.4) share.
fn command_register(order: Order) -> Option<Write> {
    let address = match order {
        Order::Open => 0,
        Order::Close => 2,
        Order::Reset => 4,
        Order::Start => 6,
        Order::Abort => 8,
        Order::Stop => 10,
    };
    Some(Write::Registers(address, vec![1]))
}
