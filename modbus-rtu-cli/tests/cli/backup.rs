//! `backup`, `diff` and `restore`, against the emulators.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::fake::Fake;
use crate::support::{Emulator, Mbrtu, mbrtu};
use serde_json::{Value, json};
use tempfile::TempDir;

/// Each device, one line of its stored file, and that line with another value.
const EDITS: [(&str, &str, &str); 5] = [
    ("pr112", "l_delay", "\"30 s\""),
    ("pr223ds", "g_delay", "\"0.3 s\""),
    ("pr122vf", "tag_name", "\"Q1 feeder\""),
    ("ref601", "group_1.i_low_threshold", "\"1.2 In\""),
    ("tpcm", "s_delay", "\"400 ms\""),
];

struct Site {
    emulator: Emulator,
    folder: TempDir,
}

impl Site {
    fn new(units: &str) -> Self {
        Self { emulator: Emulator::start(units), folder: TempDir::new().unwrap() }
    }

    fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        fs::write(&path, content).unwrap();
        path
    }

    fn on(&self, line: &str, path: &Path) -> Mbrtu {
        self.emulator.mbrtu(line).arg(path.to_str().unwrap()).env("MBRTU_PASSWORD", "Level2")
    }

    fn backup(&self) -> String {
        let path = self.folder.path().join("backup.toml");
        self.emulator.mbrtu("backup").arg(&format!("--out={}", path.display())).ok();
        fs::read_to_string(path).unwrap()
    }

    /// The exit status of `diff`, and its rows.
    fn diff(&self, path: &Path) -> (Option<i32>, Value) {
        let ran = self.on("diff --format json", path).run();
        (ran.status, serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:#?}")))
    }
}

/// `text` with another value for `key`, or without its line if `value` is empty.
fn with(text: &str, key: &str, value: &str) -> String {
    let old = text.lines().find(|line| line.starts_with(&format!("{key} = "))).expect(key);
    let new = if value.is_empty() { String::new() } else { format!("{key} = {value}\n") };
    text.replace(&format!("\n{old}\n"), &format!("\n{new}"))
}

#[test]
fn an_edited_backup_differs_until_it_is_restored() {
    for (device, key, value) in EDITS {
        let site = Site::new(&format!("1={device}"));
        let text = site.backup();
        assert!(!text.contains("Level"), "a password is in the file");
        assert_eq!(site.diff(&site.file("same.toml", &text)), (Some(0), json!([])), "{device}");

        let edited = site.file("edited.toml", with(&text, key, value));
        let (status, rows) = site.diff(&edited);
        assert_eq!((status, &rows[0]["name"], &rows[1]), (Some(3), &json!(key), &Value::Null));

        assert!(site.on("restore --dry-run", &edited).ok().contains(key));
        assert!(site.on("restore", &edited).fails(2).contains("--yes"));
        assert_eq!(site.diff(&edited).0, Some(3), "{device}");

        site.on("restore --yes", &edited).ok();
        assert_eq!(site.diff(&edited), (Some(0), json!([])), "{device}");
    }
}

#[test]
fn a_version_1_file_of_each_device_opens_whole_and_restores() {
    for (device, ..) in EDITS {
        let stored =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/settings-1/{device}.toml"));
        let site = Site::new(&format!("1={device}"));
        assert_eq!(
            site.diff(&stored).0,
            Some(3),
            "{device}: the file must have something to restore"
        );
        site.on("restore --yes", &stored).ok();
        assert_eq!(site.diff(&stored), (Some(0), json!([])), "{device}");
    }
}

#[test]
fn two_files_are_compared_without_a_bus() {
    let site = Site::new("1=pr112");
    let text = site.backup();
    let left = site.file("left.toml", with(&text, "l_delay", "\"30 s\""));
    let right = site.file("right.toml", with(&text, "l_delay", "\"60 s\""));
    let [left, right] = [&left, &right].map(|path| path.to_str().unwrap());
    let ran = mbrtu("diff --format json").arg(left).arg(right).run();
    let rows = json!([{"name": "l_delay", "left": 30, "right": 60, "unit": "s"}]);
    assert_eq!((ran.status, serde_json::from_str(&ran.stdout).unwrap()), (Some(3), rows));
    assert_eq!(mbrtu("diff").arg(left).arg(left).ok(), "");
}

#[test]
fn a_file_from_a_windows_editor_restores_the_same() {
    let site = Site::new("1=pr112");
    let text = with(&site.backup(), "l_delay", "\"30 s\"");
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    site.on("restore --yes", &site.file("windows.toml", utf16)).ok();
    assert_eq!(site.emulator.get("l_delay"), 30);
}

#[test]
fn a_bad_file_is_named_with_its_line_and_changes_nothing() {
    let site = Site::new("1=pr112");
    let before = site.backup();
    let text = with(&before, "l_delay", "\"30 s\"");
    let line_of = |key: &str| 1 + text.lines().position(|line| line.starts_with(key)).unwrap();
    let cut = &text[..text.find("i_threshold").unwrap()];
    let cases = [
        (cut.into(), format!("line {}: the file ends here", line_of("i_threshold") - 1)),
        (
            with(&text, "g_delay", "\"9 s\""),
            format!("line {}: g_delay: out of range", line_of("g_delay")),
        ),
        (with(&text, "format", "2"), "line 2: format 2 needs a newer program".into()),
        (format!("{text}#{}", " ".repeat(1 << 20)), "larger than 1 MiB".into()),
    ];
    for (content, message) in cases {
        let said = site.on("restore --yes --partial", &site.file("bad.toml", content)).fails(2);
        assert!(said.contains(&message), "{said}");
    }
    assert_eq!(site.diff(&site.file("before.toml", before)).0, Some(0));
}

#[test]
fn a_partial_file_has_to_be_asked_for() {
    let site = Site::new("1=pr112");
    let text = with(&with(&site.backup(), "l_delay", "\"30 s\""), "l_threshold", "");
    let partial = site.file("partial.toml", format!("partial = true\n{text}"));
    assert!(site.on("restore --yes", &partial).fails(2).contains("--partial"));
    site.on("restore --yes --partial", &partial).ok();
    assert_eq!(site.emulator.get("l_delay"), 30);
}

#[test]
fn another_rating_needs_force_and_another_kind_is_never_taken() {
    let site = Site::new("1=pr112 2=ref601");
    let text = with(&site.backup(), "l_delay", "\"30 s\"");
    let smaller = site.file("smaller.toml", with(&text, "rating", "\"123 A\""));
    let said = site.on("restore --yes", &smaller).fails(1);
    assert!(said.contains("123 A") && said.contains("--force"), "{said}");
    assert_ne!(site.emulator.get("l_delay"), 30);

    for line in ["restore --yes --unit 2", "restore --yes --unit 2 --force --addressing standard"] {
        assert!(site.on(line, &smaller).fails(1).contains("REF601"));
    }
    site.on("restore --yes --force", &smaller).ok();
    assert_eq!(site.emulator.get("l_delay"), 30);
}

#[test]
fn what_only_the_unit_can_change_is_reported_and_not_called_done() {
    let site = Site::new("1=pr112");
    let text = with(&with(&site.backup(), "l_delay", "\"30 s\""), "n_level", "\"75 %\"");
    let ran = site.on("restore --yes", &site.file("neutral.toml", text)).run();
    assert!(ran.status == Some(3) && ran.stderr.contains("n_level is"), "{ran:#?}");
    assert_eq!(site.emulator.get("l_delay"), 30);
}

#[test]
fn a_session_that_was_left_open_is_aborted_only_after_asking() {
    let site = Site::new("1=pr112");
    let edited = site.file("edited.toml", with(&site.backup(), "l_delay", "\"30 s\""));
    // Start Programming is 40007 (RH0295.001, Table 31).
    site.emulator.mbrtu("write holding 6 1").ok();
    assert!((0..100).any(|_| site.emulator.get("session") == "open"));
    assert!(site.on("restore", &edited).fails(2).contains("Abort the programming session"));
    site.on("restore --yes", &edited).ok();
    assert_eq!(site.diff(&edited).0, Some(0));
}

#[test]
fn a_session_that_was_left_open_is_aborted_although_nothing_differs() {
    let site = Site::new("1=pr223ds");
    let same = site.file("same.toml", site.backup());
    // Start Programming is 40007 (1SDH000658R0001 §8.4).
    site.emulator.mbrtu("write holding 6 1").ok();
    assert!((0..100).any(|_| site.emulator.get("session") == "open"));
    assert!(site.on("restore", &same).fails(2).contains("Abort the programming session"));
    site.on("restore --yes", &same).ok();
    assert_ne!(site.emulator.get("session"), "open");
}

#[test]
fn a_change_made_after_the_differences_were_shown_is_not_undone() {
    let site = Site::new("1=pr112");
    let edited = site.file("edited.toml", with(&site.backup(), "l_delay", "\"30 s\""));
    // From the second reading on, input register 333 has an L threshold of 0.5 In (Table 25).
    let mut readings = 0;
    let unit = Fake::before(&site.emulator, move |pdu, pass| {
        let mut reply = pass()?;
        if let &[4, high, low, 0, count] = pdu
            && let Some(place) = 333_u16.checked_sub(u16::from_be_bytes([high, low]))
            && place < count.into()
        {
            readings += 1;
            if readings > 1 {
                reply[3 + 2 * usize::from(place)] = 50;
            }
        }
        Some(reply)
    });
    let ran = unit.mbrtu("restore --yes").arg(edited.to_str().unwrap()).run();
    assert!(ran.status == Some(1) && ran.stderr.contains("have changed since"), "{ran:#?}");
    assert_eq!(unit.writes(), []);
}

#[test]
fn force_alone_restores_onto_no_unit_of_unknown_kind() {
    let site = Site::new("1=pr223ds");
    let edited = site.file("edited.toml", with(&site.backup(), "g_delay", "\"0.3 s\""));
    let sibling = Fake::before(&site.emulator, |pdu, pass| {
        let mut reply = pass()?;
        if pdu == [0x11] {
            reply[2] = 0x43;
        }
        Some(reply)
    });
    let restore = |line| sibling.mbrtu(line).arg(edited.to_str().unwrap()).run();
    let ran = restore("restore --yes --force");
    assert!(ran.status == Some(1) && ran.stderr.contains("add --device pr223ds"), "{ran:#?}");
    assert_eq!(sibling.writes(), []);
    let ran = restore("restore --yes --force --device pr223ds");
    assert!(ran.status == Some(0) && ran.stderr.contains("cannot be identified"), "{ran:#?}");
}

#[test]
fn a_recorder_that_is_stopped_is_pointed_out_although_nothing_differs() {
    let site = Site::new("1=pr122vf");
    let same = site.file("same.toml", site.backup());
    for (command, is_stopped) in [("restart-recorder", false), ("stop-recorder", true)] {
        site.emulator.mbrtu(&format!("command {command} --yes")).ok();
        let ran = site.on("restore", &same).run();
        assert_eq!((ran.status, ran.stderr.contains("restart-recorder")), (Some(0), is_stopped));
    }
}

#[test]
fn a_failed_restore_says_what_the_unit_holds() {
    let site = Site::new("1=tpcm");
    let text = with(&with(&site.backup(), "custom_text_1", "\"Q1\""), "s_delay", "\"400 ms\"");
    let edited = site.file("edited.toml", text);
    let ran = site.on("restore --yes", &edited).env("MBRTU_PASSWORD", "Wrong").run();
    assert!(ran.status == Some(1) && ran.stderr.contains("left: s_delay is"), "{ran:#?}");
    let changed = ran.stderr.contains("changed: custom_text_1 is Q1");
    assert_eq!(changed, site.emulator.get("custom_text_1") == "Q1", "{ran:#?}");

    site.on("restore --yes", &edited).ok();
    assert_eq!(site.diff(&edited).0, Some(0));
}

#[test]
fn a_failed_backup_leaves_the_old_file() {
    let site = Site::new("1=pr112");
    let old = site.file("old.toml", "precious");
    site.emulator.mbrtu("backup --unit 9").arg(&format!("--out={}", old.display())).fails(1);
    assert_eq!(fs::read_to_string(&old).unwrap(), "precious");
    assert_eq!(fs::read_dir(site.folder.path()).unwrap().count(), 1);
}

/// The names that a restore lists, in their order.
fn listed(ran: &crate::support::Ran) -> Vec<String> {
    let rows: Vec<Value> = serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:#?}"));
    rows.iter().map(|row| row["name"].as_str().unwrap().into()).collect()
}

#[test]
fn a_dry_run_shows_the_order_of_writing() {
    let site = Site::new("1=ref601");
    let text = with(&site.backup(), "group_1.i0_low_threshold", "\"0.05 In\"");
    let file = site.file("parked.toml", with(&text, "i0_low_blocked", "true"));
    let ran = site.on("restore --dry-run --format json", &file).run();
    assert_eq!(listed(&ran), ["i0_low_blocked", "group_1.i0_low_threshold"]);

    let tap = Fake::tap(&site.emulator);
    tap.mbrtu("restore --yes").arg(file.to_str().unwrap()).ok();
    let addresses: Vec<_> =
        tap.writes().iter().map(|(_, pdu)| u16::from_be_bytes([pdu[1], pdu[2]])).collect();
    assert_eq!(addresses, [4891, 4106]);
}

#[test]
fn a_restore_without_a_safe_order_needs_force_on_a_closed_breaker() {
    // Isd is a multiple of Ir, and is 1000 A at both ends.
    let site = Site::new("1=tpcm");
    let isd = |ir, times| with(&with(&site.backup(), "l_threshold", ir), "s_threshold", times);
    let (old, new) = (isd("\"100 A\"", "\"10 Ir\""), isd("\"200 A\"", "\"5 Ir\""));
    site.on("restore --yes --force", &site.file("old.toml", &old)).ok();

    let new = site.file("new.toml", new);
    let said = site.on("restore --yes", &new).fails(1);
    assert!(said.contains("no order of writing is safe") && said.contains("--force"), "{said}");
    assert_eq!(site.diff(&site.file("old.toml", old)).0, Some(0));
    site.on("restore --yes --force", &new).ok();
    assert_eq!(site.diff(&new).0, Some(0));
}

#[test]
fn what_is_lowered_at_the_keypad_during_a_restore_is_not_put_back() {
    // Before which request of the restore I>> goes from 4 In to 2 In.
    for moment in (0..).step_by(7) {
        let site = Site::new("1=ref601");
        let file = site.file("new.toml", with(&site.backup(), "tcs_delay", "\"9 s\""));
        let mut count = 0;
        let unit = Fake::before(&site.emulator, move |pdu, pass| {
            let mut reply = pass()?;
            count += 1;
            if count > moment && pdu.starts_with(&[3, 0x10, 0x00]) && reply.len() > 12 {
                reply[10..12].copy_from_slice(&2000u16.to_be_bytes());
            }
            Some(reply)
        });
        let ran = unit.mbrtu("restore --yes --format json").arg(file.to_str().unwrap()).run();
        let is_put_back = unit.writes().iter().any(|(_, pdu)| pdu.starts_with(&[6, 0x10, 0x04]));
        let is_listed = listed(&ran).contains(&"group_1.i_high_threshold".into());
        assert!(is_listed || !is_put_back, "{moment}: {ran:#?}");
        if ran.status == Some(0) {
            assert!(moment > 30, "it went unnoticed at request {moment}");
            break;
        }
    }
}

#[test]
fn settings_that_a_file_may_lack_are_saved_and_compared() {
    let cases =
        [("ref601", "earth_ct_secondary", "\"5 A\""), ("tpcm", "output_2_mode", "\"pulse\"")];
    for (device, key, other) in cases {
        let site = Site::new(&format!("1={device}"));
        let text = site.backup();
        let (status, rows) = site.diff(&site.file("other.toml", with(&text, key, other)));
        assert_eq!((status, &rows[0]["name"]), (Some(3), &json!(key)));
        let without = site.file("without.toml", with(&text, key, ""));
        assert_eq!(site.diff(&without).0, Some(0));
        site.on("restore", &without).ok();
    }
}
