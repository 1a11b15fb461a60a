//! The committed header is what cbindgen makes of the crate.

use std::path::Path;
use std::{env, fs};

#[test]
fn the_header_is_current() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(folder.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(folder.join("src/lib.rs"));
    let mut fresh = Vec::new();
    builder.generate().unwrap().write(&mut fresh);

    let path = folder.join("include/mbrtu.h");
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write(&path, &fresh).unwrap();
    }
    // A checkout on Windows may have other line ends.
    let (fresh, committed) = (String::from_utf8(fresh).unwrap(), fs::read_to_string(path).unwrap());
    assert!(fresh.lines().eq(committed.lines()), "run UPDATE_HEADER=1 cargo test -p modbus-rtu-c");
}
