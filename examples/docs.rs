//! Compiles and runs the Rust code in the README and under `docs/`, as doctests.

#![cfg(doctest)]

macro_rules! pages {
    ($($module:ident: $path:literal,)*) => {$(
        #[doc = include_str!($path)]
        mod $module {}
    )*};
}

pages! {
    readme: "../README.md",
    adding_a_device: "../docs/adding-a-device.md",
    ascii: "../docs/ascii.md",
    breakers: "../docs/breakers.md",
    gateways: "../docs/gateways.md",
    maps: "../docs/maps.md",
    porting: "../docs/porting.md",
    pr112: "../docs/pr112.md",
    pr122vf: "../docs/pr122vf.md",
    pr223ds: "../docs/pr223ds.md",
    ref601: "../docs/ref601.md",
    sace: "../docs/sace.md",
    scheduling: "../docs/scheduling.md",
    serving: "../docs/serving.md",
    site: "../docs/site.md",
    testing: "../docs/testing.md",
    tls: "../docs/tls.md",
    tpcm: "../docs/tpcm.md",
    troubleshooting: "../docs/troubleshooting.md",
}
