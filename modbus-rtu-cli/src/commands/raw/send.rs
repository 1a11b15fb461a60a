//! `mbrtu send`: any PDU, once.

use modbus_breaker::Verdict;
use modbus_rtu_core::Call;
use modbus_rtu_core::master::{Effect, Reply};
use modbus_rtu_core::wire::{Frame, FunctionCode, Request};

use super::{prepare, transact};
use crate::decode::{self, secrets};
use crate::error::{Error, Result};
use crate::link::Link;
use crate::options::Options;
use crate::output::{self, Format, Row};

#[derive(clap::Args)]
pub(crate) struct Send {
    /// The function code and its data, without unit and CRC
    #[arg(value_name = "HEX", required = true)]
    words: Vec<String>,
    #[command(flatten)]
    options: Options,
}

impl Send {
    pub(crate) fn run(self) -> Result {
        let options = &self.options;
        // The word is not shown: it may be part of a password.
        let wrong = |word| Error::Usage(format!("word {word} is not hex, or has an odd length"));
        let pdu = decode::spell(&self.words.join(" ")).map_err(wrong)?;
        let Some((&function, data)) = pdu.split_first() else {
            return Err(Error::usage("expected a PDU in hex, such as 03 00 00 00 01"));
        };
        if let Ok(frame) = Frame::parse(&pdu)
            && !options.force
        {
            return Err(Error::Usage(format!(
                "this is a whole frame; leave out its first byte and its CRC and give --unit {}, \
                 or send it as a PDU with --force",
                frame.unit()
            )));
        }
        // The bytes go out as they were typed. They are parsed only to learn whether they just read.
        let request = Request::Custom { function: FunctionCode::new(function), data };
        let effect = Call::new(options.peer(), Request::parse(&pdu).unwrap_or(request)).effect();
        let mut once = options.clone();
        once.retries = Some(0);
        let call = prepare(&once, request)?.with_effect(effect).with_any_reply();
        let reply = transact(&mut Link::open(options, None)?, &call)?;

        let response = Reply::check(&pdu, &reply).ok().and_then(|reply| reply.response());
        let mut detail = response.as_ref().map(decode::describe_response).unwrap_or_default();
        let mut shown = reply.as_slice();
        if secrets::writes_secret(&pdu) && secrets::writes_secret(&reply) {
            (shown, detail) = (&reply[..1], ": hidden".into());
        }
        let (unit, function) = (options.peer().unit(), request.function());
        let meaning = match shown {
            [] => format!("broadcast {function}; no reply is expected"),
            _ => format!("unit {unit}, {function}{detail}"),
        };
        let verdict = if effect == Effect::Reads { Verdict::Unchanged } else { Verdict::Unknown };
        let despite = output::despite("the request was sent", verdict, 0);
        if options.format == Format::Text {
            let lines = format!("{}\n{}\n", decode::hex(shown), output::printable(&meaning));
            return output::write(lines.trim_start()).map_err(despite);
        }
        let row = Row::new()
            .value("unit", &unit.get())
            .value("function", &function.get())
            .optional("pdu", Some(decode::hex(shown)).filter(|hex| !hex.is_empty()))
            .text("meaning", meaning);
        output::print(options.format, &[row]).map_err(despite)
    }
}
