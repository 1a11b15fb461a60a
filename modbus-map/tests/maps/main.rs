//! The tests of `modbus-map`. They are one program, since each further one takes time to link.

mod support;

mod catalogs;
mod exports;
mod files;
mod imports;
mod reads;
mod serving;
mod values;
mod writes;
