//! Parts that turn nets into nets.

pub(super) mod gate;
