//! Tests of the proof for every size.

mod agreement;
mod protocols;
mod written;
