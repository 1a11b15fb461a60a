//! Every flow of every device on the virtual bus, each result compared with what the model holds.

pub(crate) mod meddler;
mod pr112;
mod pr122vf;
mod pr223ds;
mod ref601;
mod sace;
mod tpcm;
