//! Compiles and runs the Rust code in the README and under `docs/`, as doctests.

#![cfg(doctest)]

macro_rules! pages {
    ($($module:ident: $path:literal,)*) => {$(
        #[doc = include_str!($path)]
        mod $module {}
    )*};
}

pages! {
    adding_a_device: "../docs/adding-a-device.md",
    gateways: "../docs/gateways.md",
    tpcm: "../docs/tpcm.md",
    troubleshooting: "../docs/troubleshooting.md",
}
