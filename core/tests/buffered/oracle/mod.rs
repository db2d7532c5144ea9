//! A second, plain account of buffered protocols, which shares no code with the checker.

pub mod dice;
mod explore;
pub mod generate;
pub mod judge;
mod parse;
pub mod plain;
pub mod protocol;
pub mod replay;
