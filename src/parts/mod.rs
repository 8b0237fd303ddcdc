//! The kinds of part. Glue turns nets into nets; a device turns nets into screens or keys.
//!
//! A new kind is a module here, a line in [`KINDS`], and a chip file in `decoders/chips/`.

mod glue;
pub(crate) mod kit;

use kit::Kind;

/// Every kind of part, a line each.
pub(crate) static KINDS: &[&Kind] = &[
    // Character displays

    // Glue
    &glue::gate::AND,
    // Inputs

    // LED and segment displays
];
