//! The engines of `modbus-rtu-core` as a C library. Its interface is `include/mbrtu.h`, which
//! cbindgen writes from the comments here, and its manual is `docs/c.md`.
//!
//! # Safety
//! Every function has the same contract, which the `SAFETY` comments call "the contract":
//!
//! - A pointer is null, or is aligned and good for all that it is said to point to. What an object
//!   was given to keep lives for as long as the object is used.
//! - An object is all zeros, or has been through its `init`. Only this library writes its private
//!   fields, and `init` is not called on it from one of its own callbacks.
//! - A request is the one that a running callback was given, unchanged.
//! - No two threads or interrupts are in the functions of one object at once.

#![no_std]
#![allow(non_camel_case_types, reason = "the types have the names that C knows them by")]
#![allow(clippy::missing_safety_doc, reason = "the contract above is that of every function")]
#![warn(clippy::undocumented_unsafe_blocks)]

// A build that unwinds, such as cargo's default for a host, needs the runtime of `std` to link.
#[cfg(not(panic = "abort"))]
extern crate std;

mod functions;
mod object;
mod pointer;

// The header has these in the same order.
pub mod status;

pub mod line;
pub mod request;
pub mod slave;
pub mod tcp;
pub mod unit;

pub mod arrays;
pub mod master;

pub mod map;

/// A library must have one. The checks show that the Cortex-M0's has no call of it, and it is never
/// inlined so that they would see one.
#[cfg(panic = "abort")]
#[inline(never)]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
