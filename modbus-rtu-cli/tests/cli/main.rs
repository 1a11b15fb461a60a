//! The tests of `mbrtu`. They are one program, since each further one takes time to link.

mod support;
mod wire;

mod backup;
mod decode;
mod devices;
mod doubtful;
mod dumps;
mod emulate;
mod errors;
mod gateway;
mod identity;
mod listen;
mod logs;
mod map_files;
mod mapped;
mod monitor;
mod network;
mod operate;
mod packets;
mod polling;
mod raw;
mod scan;
mod secrets;
mod shell;
mod signals;
mod site;
mod streams;
mod waveform;
