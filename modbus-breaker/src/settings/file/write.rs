//! Writing a file.

use core::fmt;
use std::string::ToString;
use std::vec::Vec;

use toml_writer::ToTomlValue;

use super::{COMPARED, FORMAT, NO_RATING, RESTORED, SettingsFile, value};
use crate::settings::Role;

impl fmt::Display for SettingsFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kind, nameplate) = (self.kind(), self.nameplate());
        writeln!(f, "# Settings of one {kind}.")?;
        writeln!(f, "format = {FORMAT}")?;
        let rating = nameplate.rating.map_or(NO_RATING.into(), |rating| rating.to_string());
        let header = [
            ("device", Some(kind.name())),
            ("variant", Some(&nameplate.variant)),
            ("rating", Some(&rating)),
            ("serial_number", Some(&nameplate.serial_number)),
            ("software", Some(&nameplate.software)),
            ("saved", self.saved()),
        ];
        for (key, text) in header {
            text.map_or(Ok(()), |text| writeln!(f, "{key} = {}", text.to_toml_value()))?;
        }
        if !self.missing.is_empty() {
            writeln!(f, "partial = true")?;
        }
        self.write_table(f, RESTORED, Role::Restored, "A restore writes these.")?;
        self.write_table(f, COMPARED, Role::Compared, "These are compared, but never written.")
    }
}

impl SettingsFile {
    fn write_table(
        &self,
        f: &mut fmt::Formatter<'_>,
        table: &str,
        role: Role,
        note: &str,
    ) -> fmt::Result {
        let mut rows = Vec::new();
        self.snapshot.layout.for_each(|group, entry, its_role| {
            let is_given =
                self.snapshot.has(entry.row().span()) && !self.missing.contains(entry.name());
            if its_role == role && is_given {
                rows.push((group, entry));
            }
        });
        if !rows.is_empty() {
            writeln!(f, "\n# {note}\n[{table}]")?;
        }
        for group in rows.chunk_by(|a, b| a.0 == b.0) {
            writeln!(f, "\n# {}", group[0].0.replace('_', " "))?;
            for (_, entry) in group {
                let value = value::write(self.snapshot.setting(entry, role), &self.snapshot);
                writeln!(f, "{} = {value}", entry.name())?;
            }
        }
        Ok(())
    }
}
