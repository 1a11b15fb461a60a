//! The PR112/PD-M trip unit (ABB RH0295.001).
