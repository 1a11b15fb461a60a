//! A map as a `points!` table, for a typed master or for firmware.

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::MAX_READ_REGISTERS;

use super::Identifiers;
use super::markdown::escape;
use super::rust_row::Writer;
use crate::{Error, Map};

/// What the source uses itself, and what cannot be a field's name even as `r#self`.
const RESERVED: &str = "SELF SUPER CRATE Self Option Some None Result Ok Err Default Debug Clone Copy \
    From Into Iterator Sized Catalog GroupInfo Map Span Table Text Current Voltage Power ReactivePower \
    ApparentPower Energy ReactiveEnergy ApparentEnergy Frequency Temperature Seconds Percent TimesIn";

impl Map {
    /// The map as Rust source for `modbus-rtu-core`: a device called `name`, with its
    /// [`points!`](modbus_rtu_core::points), its name table and the layout that serves it.
    ///
    /// A row that needs more than such a table has, such as a scale of `10^NAME`, becomes plain
    /// counts, and its documentation says what is left to do.
    ///
    /// # Errors
    /// The map has wide registers, which such a table cannot have.
    pub fn to_rust(&self, name: &str) -> Result<String, Error> {
        let properties = &self.0.properties;
        if !properties.wide.all().is_empty() {
            return Err(Error::new("a table in Rust cannot have wide registers"));
        }
        let mut names = Identifiers::without(RESERVED);
        // The points choose first, since tools show their names.
        let constants =
            self.points().iter().map(|it| (it.name(), names.constant(it.name()))).collect();
        let device = names.camel(name);
        let mut writer = Writer::new(self, names, constants);
        let (mut table, mut groups) = (String::new(), Vec::new());
        for ((group, clears), points) in self.grouped(|point| (point.group(), point.clears())) {
            let label = [
                if group.is_empty() { "points" } else { group },
                if clears { " events" } else { "" },
            ]
            .concat();
            let (constant, values) = (writer.names.constant(&label), writer.names.camel(&label));
            let access = if clears { " as ReadClears" } else { "" };
            table += &format!(
                "{}    /// The {}.\n    pub group {constant}: {values} of {device}{access}, \"from the map\" {{\n",
                if groups.is_empty() { "" } else { "\n" },
                escape(&label),
            );
            table.extend(points.into_iter().map(|point| writer.row(point)));
            table += "    }\n";
            groups.push(constant);
        }

        let mut limits = spans("BLOCKS", self.0.blocks.all())
            + &spans("CLEARED_BY_READ", self.0.cleared.all())
            + &spans("READ_WHOLE", properties.read_whole.all());
        // A row must fit one read there, even if it is write-only.
        let widths = self.points().iter().filter(|it| !it.span().table().holds_bits());
        let most = widths.map(|it| it.span().count()).fold(properties.max_read, u16::max);
        if most != MAX_READ_REGISTERS {
            limits += &format!(
                "    const MAX_READ_INPUT: u16 = {most};\n    const MAX_READ_HOLDING: u16 = {most};\n"
            );
        }
        let infos: String =
            groups.iter().map(|group| format!("        {group}.info(),\n")).collect();
        Ok(format!(
            "// Written by `mbrtu map export`. Change the map and export it again.\n\n\
             {imports}\n\
             /// The device.\n#[derive(Clone, Copy, Debug)]\npub struct {device};\n\n\
             impl Map for {device} {{\n{limits}}}\n\n\
             impl Catalog for {device} {{\n    const GROUPS: &[GroupInfo] = &[\n{infos}    ];\n}}\n\n\
             {types}\
             modbus_rtu_core::points! {{\n{table}}}\n\n\
             modbus_rtu_core::layout!({device}: {groups});\n",
            imports = writer.imports(),
            types = writer.types,
            groups = groups.join(", "),
        ))
    }
}

fn spans(name: &str, spans: &[Span]) -> String {
    let item = |it: &Span| {
        format!("        Span::new(Table::{:?}, {}, {}),\n", it.table(), it.start(), it.count())
    };
    match spans {
        [] => String::new(),
        _ => format!(
            "    const {name}: &[Span] = &[\n{}    ];\n",
            spans.iter().map(item).collect::<String>()
        ),
    }
}
