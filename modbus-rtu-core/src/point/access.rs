//! What may be done with a point, as part of its type.

mod sealed {
    pub trait Sealed {}
}

/// [`ReadOnly`], [`ReadWrite`], [`WriteOnly`] or [`ReadClears`].
pub trait Access: sealed::Sealed {
    /// The same as a value.
    const KIND: AccessKind = AccessKind::ReadOnly;
    /// Whether a point can be changed.
    const WRITABLE: bool;
    /// Whether reading a point clears it.
    const CLEARS: bool;
    /// The access of a field with access `F` in a record with this one.
    type Of<F>;
}

/// An [`Access`] as a value, for tables without types.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AccessKind {
    /// As [`ReadOnly`].
    ReadOnly,
    /// As [`ReadWrite`].
    ReadWrite,
    /// As [`WriteOnly`].
    WriteOnly,
    /// As [`ReadClears`].
    ReadClears,
}

impl AccessKind {
    /// Whether a point can be changed.
    #[inline(always)]
    pub const fn is_writable(self) -> bool {
        matches!(self, Self::ReadWrite | Self::WriteOnly)
    }
}

/// An access, or a selection of points, that can be read without changing anything.
#[diagnostic::on_unimplemented(
    note = "points that a read clears are read with `take`",
    note = "a write-only point has no value to read"
)]
pub trait Harmless {}

/// The access of a point that can be changed: [`ReadWrite`] or [`WriteOnly`].
#[diagnostic::on_unimplemented(
    message = "this point is read-only",
    label = "only a setting can be given a new value",
    note = "settings are the rows declared `as ReadWrite`; `mbrtu points` lists them as writable",
    note = "to change what a device model reports, call the model's `set`"
)]
pub trait Writable: Access {}

macro_rules! access {
    ($($(#[$doc:meta])* $name:ident: $of:ty;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub enum $name {}

        impl sealed::Sealed for $name {}

        impl Access for $name {
            const KIND: AccessKind = AccessKind::$name;
            const WRITABLE: bool = Self::KIND.is_writable();
            const CLEARS: bool = matches!(Self::KIND, AccessKind::ReadClears);
            type Of<F> = $of;
        }
    )*};
}

access! {
    /// A point that can only be read.
    ReadOnly: Self;
    /// A setting.
    ReadWrite: F;
    /// A password or a command. It reads as zeros, so a write is not read back, and may be broadcast.
    WriteOnly: Self;
    /// Events that the device clears when they are read. If the reply is lost, so are they.
    ReadClears: Self;
}

impl Harmless for ReadOnly {}
impl Harmless for ReadWrite {}
impl Writable for ReadWrite {}
impl Writable for WriteOnly {}
