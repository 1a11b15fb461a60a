//! The `mbrtu` command.

fn main() {}
