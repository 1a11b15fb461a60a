//! Point tables and their values, on made-up devices.

mod awkward_units;
mod device;
mod floats;
mod interop;
mod quantities;
