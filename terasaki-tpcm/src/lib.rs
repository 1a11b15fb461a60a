//! The Terasaki TemCom PRO communication module.

#![no_std]
#![forbid(unsafe_code)]
