//! A unit's settings as text, to tell which have changed since an earlier poll or run.

use std::collections::BTreeMap;
use std::sync::Arc;

use modbus_breaker::settings::Snapshot;

use crate::SettingChange;
use crate::event::json_text;

/// Each setting's value by its name.
#[derive(Default, PartialEq)]
pub(super) struct Settings(pub(super) BTreeMap<String, String>);

impl Settings {
    pub(super) fn of(snapshot: &Snapshot) -> Self {
        let mut settings = BTreeMap::new();
        snapshot
            .for_each(|setting| _ = settings.insert(setting.name().into(), setting.to_string()));
        Self(settings)
    }

    pub(super) fn to_text(&self) -> Arc<str> {
        json_text(&self.0).into()
    }

    /// Takes these into the `known` ones, and gives the text of all and what has changed. One that
    /// was not known is no change, and one that is not read now keeps its value.
    pub(super) fn merge(self, known: Option<&str>) -> (Arc<str>, Vec<SettingChange>) {
        let mut all = Self(known.and_then(|it| serde_json::from_str(it).ok()).unwrap_or_default());
        let mut changes = Vec::new();
        for (setting, new) in self.0 {
            if let Some(old) = all.0.insert(setting.clone(), new.clone()).filter(|old| *old != new)
            {
                changes.push(SettingChange { setting, old, new });
            }
        }
        (all.to_text(), changes)
    }
}
