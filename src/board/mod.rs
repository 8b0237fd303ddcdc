//! The board: which parts there are, and which net is on each of their pins.

mod backpack;
mod channels;
mod file;
mod names;
mod netlist;
mod writer;

pub(crate) use backpack::Backpack;
pub(crate) use channels::Channels;
pub(crate) use file::{Board, Expectation, PartSpec};
pub(crate) use names::{by_names, complete_from_names, names_pin};
pub(crate) use netlist::{BuiltPart, Circuit};
pub(crate) use writer::write_board;
