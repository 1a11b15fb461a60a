//! The part of a C header that `modbus-rtu-c` serves. The structs are those of its `mbrtu.h`.

use std::collections::HashMap;

use modbus_rtu_core::point::{Rule, Span};
use modbus_rtu_core::quantity::Decimal;

use super::limits::Limits;
use super::{comment, literal};
use crate::export::Identifiers;
use crate::{AccessKind, Map, Model, Order, Point, Type};

/// Points that one rule covers.
struct Run<'a> {
    first: &'a Point,
    repeats: u16,
    rule: Rule,
    limits: Option<Limits>,
}

impl Map {
    pub(super) fn c_table(&self, prefix: &str, names: &mut Identifiers) -> String {
        let properties = &self.0.properties;
        if !properties.wide.all().is_empty() {
            return "\n/* There is no table for mbrtu.h, which serves no wide registers. */\n"
                .into();
        }
        let guard = names.constant(&format!("{prefix} table h"));
        let lower =
            |word| Identifiers::default().constant(&format!("{prefix} {word}")).to_lowercase();
        let (device, init) = (lower("device"), lower("init"));
        let mut text = format!(
            "\n/* The table that a slave serves. Include mbrtu.h first to get it. */\n\
             #if defined(MBRTU_H) && !defined({guard})\n#define {guard}\n\n"
        );

        let mut constants = HashMap::new();
        for point in self.points() {
            let name = names.constant(&format!("{prefix} {}", point.name()));
            text += &format!("static const mbrtu_point {name} = {};\n", place(point));
            constants.insert(point.name(), name);
        }
        let (runs, notes) = self.runs();
        let (mut lists, mut rows) = (String::new(), Vec::new());
        for (index, run) in runs.iter().enumerate() {
            let limits =
                run.limits.as_ref().map_or("NULL".into(), |it| limits(it, index, &mut lists));
            let access = match run.first.access() {
                AccessKind::ReadWrite => 1,
                AccessKind::WriteOnly => 2,
                AccessKind::ReadClears => 3,
                _ => 0,
            };
            let point = &constants[run.first.name()];
            rows.push(format!("{{&{point}, {limits}, {}, {access}}}", run.repeats));
        }

        let model = Model::new(self);
        let factory = model.words().iter().enumerate().filter(|(_, word)| **word != 0);
        let factory = factory.map(|(index, word)| format!("{{{index}, {word}}}")).collect();
        let spans = |spans: &[Span]| spans.iter().copied().map(span).collect();
        let layout = [
            list(&mut lists, "mbrtu_span", "blocks", "", spans(self.0.blocks.all())),
            list(&mut lists, "mbrtu_span", "wholes", "", spans(properties.read_whole.all())),
            list(&mut lists, "mbrtu_row", "rows", "", rows),
            list(&mut lists, "uint32_t", "factory", "[2]", factory),
        ];
        let (layout, max_read) = (layout.join(", "), properties.max_read);
        // C has no empty arrays.
        let (rules, registers) = (runs.len().max(1), model.words().len());
        text + &format!(
            "{notes}
/* The context of mbrtu_map_read and mbrtu_map_write is its map. */
typedef struct {device} {{
    mbrtu_map map;
    mbrtu_rule rules[{rules}];
    uint16_t registers[{registers}];
}} {device};

/* Makes `device` ready, with the factory values. It must not be moved afterwards. */
static inline int {init}({device} *device) {{
{lists}    static const mbrtu_layout layout = {{{layout}, {max_read}}};
    if (!device) {{
        return MBRTU_ERROR_NULL;
    }}
    return mbrtu_map_init(&device->map, &layout, device->rules, {rules}, device->registers, {registers});
}}

#endif /* {guard} */
"
        )
    }

    /// The rows of the table, and comments on what they cannot say.
    fn runs(&self) -> (Vec<Run<'_>>, String) {
        let (mut runs, mut notes) = (Vec::<Run<'_>>::new(), String::new());
        for point in &self.0.by_address {
            let rule = Rule::new(point.span(), &point.0.layout.encoding, point.access());
            let mut unsaid = Vec::new();
            let limits = Limits::of(&point.0, &mut unsaid);
            if let Some(unsaid) = point.must_apply(&unsaid) {
                notes += &format!("\n/* {} */\n", comment(&format!("{}: {unsaid}", point.name())));
            }
            if let Some(run) = runs.last_mut()
                && (&run.limits, &limits) == (&None, &None)
                && run.first.span().count() == point.span().count()
                && run.rule.join(&rule)
            {
                run.repeats += 1;
            } else if rule.matters() {
                runs.push(Run { first: point, repeats: 1, rule, limits });
            }
        }
        (runs, notes)
    }
}

fn span(span: Span) -> String {
    let table = span.table().to_string().to_uppercase();
    format!("{{MBRTU_{table}, {}, {}}}", span.start(), span.count())
}

fn place(point: &Point) -> String {
    let kind = match point.kind() {
        kind if kind.is_signed() => 1,
        Type::F32 | Type::F64 => 2,
        Type::Bcd16 | Type::Bcd32 => 3,
        Type::M10k32 | Type::M10k48 | Type::M10k64 => 4,
        Type::Text => 5,
        Type::WideText => 6,
        _ => 0,
    };
    let order = match point.order() {
        Order::Abcd => 0,
        Order::Cdab => 1,
        Order::Badc => 2,
        Order::Dcba => 3,
    };
    let (low, bits) = point.0.layout.field().map_or((0, 0), |(low, high)| (low, high - low + 1));
    format!("{{{}, {kind}, {order}, {low}, {bits}}}", span(point.span()))
}

/// Adds the limits of the row `index` to `lists`, and returns the pointer to them.
fn limits(limits: &Limits, index: usize, lists: &mut String) -> String {
    let cast = |rank: &i128| literal(Decimal::new((*rank as i64).into(), 0));
    let Limits { min, max, step, unnamed, na, codes } = limits;
    let codes =
        list(lists, "int64_t", &format!("codes{index}"), "", codes.iter().map(cast).collect());
    let (min, max, has_na, na) = (cast(min), cast(max), na.is_some(), na.unwrap_or(0));
    *lists += &format!(
        "    static const mbrtu_limits limits{index} = \
         {{{min}, {max}, {step}u, {unnamed:#X}u, {na:#X}u, {codes}, {has_na}}};\n"
    );
    format!("&limits{index}")
}

/// Adds an array to `lists` unless it is empty, and returns its pointer and its length.
fn list(lists: &mut String, kind: &str, name: &str, inner: &str, items: Vec<String>) -> String {
    if items.is_empty() {
        return "NULL, 0".into();
    }
    let lines: String = items.iter().map(|item| format!("        {item},\n")).collect();
    *lists += &format!("    static const {kind} {name}[]{inner} = {{\n{lines}    }};\n");
    format!("{name}, {}", items.len())
}
