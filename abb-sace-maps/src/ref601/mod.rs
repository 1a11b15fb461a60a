//! The REF601 and REJ601 feeder relays (ABB 1MDU07222-YN).
