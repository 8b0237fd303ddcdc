//! Keypads, buttons and sensors. Each kind turns levels into looks at contacts; [`keyboard`] makes presses of them.

pub(super) mod buttons;
mod contact;
pub(super) mod encoder;
mod keyboard;
mod labels;
pub(super) mod ladder;
pub(crate) mod matrix;
pub(super) mod optical;
mod pace;
pub(super) mod shift_in;

use super::kit::Active;

/// The default of the `active` option: a key pulls its line to ground.
fn low() -> Active {
    Active::Low
}
