//! Global types with families and choices between receivers, and sessions that follow them.

mod cases;
mod fidelity;
mod plain;
