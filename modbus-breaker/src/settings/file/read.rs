//! Reading a file.

use core::fmt::Display;
use std::collections::BTreeMap;
use std::format;
use std::string::String;
use std::vec::Vec;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{COMPARED, FORMAT, FileError, NO_RATING, RESTORED, SettingsFile, value};
use crate::settings::{Layout, Role, Setting, Snapshot};
use crate::{Label, Nameplate};

const HEADER: [&str; 8] =
    ["format", "device", "variant", "rating", "serial_number", "software", "saved", "partial"];

/// Longer than any setting's name. It keeps the names of nested tables from growing without end.
const MAX_NAME: usize = 96;

type Item<'a> = &'a Spanned<DeValue<'a>>;

struct Document<'a> {
    text: &'a str,
    root: &'a DeTable<'a>,
}

pub(super) fn parse(text: &str, layouts: &[&'static Layout]) -> Result<SettingsFile, FileError> {
    let root = DeTable::parse(text).map_err(|error| {
        let offset = error.span().map_or(text.len(), |span| span.start);
        FileError::at(text, offset, format_args!("not valid TOML: {}", error.message()))
    })?;
    let document = Document { text, root: root.get_ref() };
    document.check_format()?;
    document.check_keys()?;
    let snapshot = Snapshot::new(document.layout(layouts)?, document.nameplate()?);
    document.settings(snapshot)
}

impl<'a> Document<'a> {
    fn error(&self, item: Item<'_>, reason: impl Display) -> FileError {
        FileError::at(self.text, item.span().start, reason)
    }

    fn error_at_end(&self, reason: impl Display) -> FileError {
        FileError::at(self.text, self.text.len(), reason)
    }

    fn source(&self, item: Item<'_>) -> &'a str {
        self.text.get(item.span()).unwrap_or_default()
    }

    /// A value as text, whether or not it is in quotes.
    fn text_of(&self, item: Item<'a>) -> &'a str {
        item.get_ref().as_str().unwrap_or_else(|| self.source(item))
    }

    fn optional(&self, key: &str) -> Option<&'a str> {
        self.root.get(key).map(|item| self.text_of(item))
    }

    fn required(&self, key: &str) -> Result<Item<'a>, FileError> {
        self.root.get(key).ok_or_else(|| {
            self.error_at_end(format_args!(
                "the file ends here, and has no `{key}` at its top: it is cut, or no settings file"
            ))
        })
    }

    fn check_format(&self) -> Result<(), FileError> {
        let item = self.required("format")?;
        match self.text_of(item).parse::<i64>() {
            Ok(FORMAT) => Ok(()),
            Ok(newer) if newer > FORMAT => Err(self.error(
                item,
                format_args!(
                    "format {newer} needs a newer program; this one reads format {FORMAT}"
                ),
            )),
            _ => Err(self.error(item, format_args!("`format` must be {FORMAT}"))),
        }
    }

    fn check_keys(&self) -> Result<(), FileError> {
        for (key, item) in self.root {
            let (name, offset) = (key.get_ref().as_ref(), key.span().start);
            let known = if item.get_ref().is_table() { &[RESTORED, COMPARED][..] } else { &HEADER };
            if !known.contains(&name) {
                let (name, known) = (Label::<MAX_NAME>::of(name), known.join(", "));
                let reason = format!("`{name}` does not belong here; known are {known}");
                return Err(FileError::at(self.text, offset, reason));
            }
            let text = item.get_ref().as_str().unwrap_or_default();
            if text.contains(char::REPLACEMENT_CHARACTER) {
                return Err(
                    self.error(item, format_args!("`{name}` is no UTF-8; save the file as that"))
                );
            }
        }
        Ok(())
    }

    fn layout(&self, layouts: &[&'static Layout]) -> Result<&'static Layout, FileError> {
        let item = self.required("device")?;
        let named = |layout: &&Layout| layout.kind().name() == self.text_of(item);
        layouts.iter().copied().find(named).ok_or_else(|| {
            let known: Vec<_> = layouts.iter().map(|layout| layout.kind().name()).collect();
            self.error(item, format_args!("no such device; known are {}", known.join(", ")))
        })
    }

    fn nameplate(&self) -> Result<Nameplate, FileError> {
        let (variant, item) = (self.required("variant")?, self.required("rating")?);
        let rating = Some(self.text_of(item)).filter(|&text| text != NO_RATING).map(str::parse);
        let label =
            |text: Option<&str>| Label::of(text.unwrap_or_default().replace(char::is_control, " "));
        Ok(Nameplate {
            variant: label(Some(self.text_of(variant))),
            rating: rating
                .transpose()
                .map_err(|why| self.error(item, format_args!("rating: {why}")))?,
            serial_number: label(self.optional("serial_number")),
            software: label(self.optional("software")),
        })
    }

    fn is_partial(&self) -> Result<bool, FileError> {
        self.root.get("partial").map_or(Ok(false), |item| {
            item.get_ref().as_bool().ok_or_else(|| self.error(item, "`partial` is true or false"))
        })
    }

    /// The values of both tables with their table and dotted name, in the order of their lines.
    fn values(&self) -> Result<Vec<(&'static str, String, Item<'a>)>, FileError> {
        let start = |top| Some((top, String::new(), self.root.get(top)?));
        let mut pending: Vec<_> = [RESTORED, COMPARED].into_iter().filter_map(start).collect();
        let mut values = Vec::new();
        while let Some((top, name, item)) = pending.pop() {
            if name.len() > MAX_NAME {
                return Err(self.error(item, "no setting has so long a name"));
            }
            let Some(table) = item.get_ref().as_table() else {
                values.push((top, name, item));
                continue;
            };
            let dot = if name.is_empty() { "" } else { "." };
            pending.extend(
                table
                    .iter()
                    .map(|(key, item)| (top, format!("{name}{dot}{}", key.get_ref()), item)),
            );
        }
        values.sort_by_key(|(.., item)| item.span().start);
        Ok(values)
    }

    fn settings(&self, mut snapshot: Snapshot) -> Result<SettingsFile, FileError> {
        let (layout, partial) = (snapshot.layout, self.is_partial()?);
        let mut all = BTreeMap::new();
        layout.for_each(|_, entry, role| {
            all.insert(String::from(entry.name()), (entry, role));
        });
        let mut missing = all.clone();
        for (table, name, item) in self.values()? {
            let fail = |reason: &dyn Display| self.error(item, format_args!("{name}: {reason}"));
            let Some((entry, role)) = missing.remove(&name) else {
                return Err(match all.contains_key(&name) {
                    true => fail(&"it is given twice"),
                    false => fail(&format_args!("the {} has no such setting", layout.kind())),
                });
            };
            // Whoever moves a line there expects that it is not written.
            if table == COMPARED && role == Role::Restored {
                return Err(fail(&format_args!(
                    "a restore writes it, so it belongs in [{RESTORED}]"
                )));
            }
            let (value, source) = (item.get_ref(), self.source(item));
            // 12 could be what is left of 120. Every other kind of value shows when it is cut.
            if (value.is_integer() || value.is_float()) && item.span().end == self.text.len() {
                return Err(fail(
                    &"the file ends in this number, so it may be cut; put it in quotes",
                ));
            }
            let words = value::read(&entry, role, value, source).map_err(|why| fail(&why))?;
            snapshot.put(Setting { entry: &entry, role, words: &words });
        }
        missing.retain(|_, (entry, _)| layout.optional_bit(entry.row().span()) == 0);
        if let Some(name) = missing.keys().next().filter(|_| !partial) {
            let more = match missing.len() - 1 {
                0 => String::new(),
                more => format!(" and {more} more"),
            };
            return Err(self.error_at_end(format_args!(
                "the file ends here without {name}{more}, so it may be cut; \
                 if it is meant to be partial, put `partial = true` at its top"
            )));
        }
        snapshot.sets_rating &=
            layout.rating_setting().is_some_and(|name| !missing.contains_key(name));
        let saved = self.optional("saved").map(|text| text.replace(char::is_control, " "));
        Ok(SettingsFile { snapshot, missing: missing.into_keys().collect(), saved })
    }
}
