//! `serde` and `defmt` for what the table macros declare. Not part of the API.
//!
//! The macros expand in other crates, which cannot see this crate's features, so each feature
//! swaps in its own definition of the helper macros. A struct gets a trait only if all its fields
//! have it: turning a feature on cannot break a map whose own value types lack it.

#[cfg(feature = "defmt")]
pub mod defmt;
#[cfg(feature = "serde")]
pub mod serde;

#[cfg(not(feature = "defmt"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __defmt {
    ($($ignored:tt)*) => {};
}

#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde {
    ($($ignored:tt)*) => {};
}
