//! What the SACE trip units share.
