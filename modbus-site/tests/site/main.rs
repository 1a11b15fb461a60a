//! The tests of `modbus-site`. Those of a running monitor are `mbrtu`'s.

mod file;
