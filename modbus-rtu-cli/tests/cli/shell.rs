//! How the tool fits into a terminal and a shell.

use crate::support::mbrtu;

#[test]
fn a_table_fits_the_width_and_loses_nothing() {
    let letters = |text: &str| text.split_whitespace().collect::<String>();
    for device in ["tpcm", "pr112", "pr223ds", "pr122vf", "ref601"] {
        let points = |width| mbrtu(&format!("points -d {device}")).env("COLUMNS", width).ok();
        let wide = points("1000");
        for width in ["120", "80", "30"] {
            let table = points(width);
            let widest = table.lines().map(|line| line.chars().count()).max().unwrap();
            assert!(widest <= width.parse().unwrap(), "{device}: {widest} in {width}");
            assert_eq!(letters(&table), letters(&wide));
        }
    }
}

#[test]
fn completions_know_subcommands_options_and_devices() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = mbrtu(&format!("completions {shell}")).ok();
        assert!(script.contains("listen") && script.contains("rtu-over-tcp"), "{shell}");
        assert!(shell == "powershell" || script.contains("pr223ds"), "{shell}");
    }
}

#[test]
fn ports_are_listed_or_said_to_be_none() {
    let ran = mbrtu("ports --format json").run();
    let ports: Vec<serde_json::Value> = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!((ran.status, ports.is_empty()), (Some(0), ran.stderr.contains("no serial port")));
    assert!(ports.iter().all(|port| port["port"].is_string()));
}
