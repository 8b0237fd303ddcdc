//! Parts that turn nets into nets.

pub(super) mod decoder;
pub(super) mod gate;
pub(crate) mod i2c;
pub(super) mod latch;
mod outputs;
pub(super) mod shift_register;
