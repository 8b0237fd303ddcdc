//! The kinds of part. Glue turns nets into nets; a device turns nets into screens or keys.
//!
//! A new kind is a module here, a line in [`KINDS`], and a chip file in `decoders/chips/`.

pub(crate) mod glue;
pub(crate) mod hd44780;
pub(crate) mod keys;
pub(crate) mod kit;
pub(crate) mod led;

use kit::Kind;

/// Every kind of part, a line each.
pub(crate) static KINDS: &[&Kind] = &[
    // Character displays
    &hd44780::HD44780,
    // Glue
    &glue::i2c::PCF8574,
    &glue::i2c::MCP23008,
    &glue::shift_register::HC595,
    &glue::shift_register::HC164,
    &glue::shift_register::CD4094,
    &glue::shift_register::MAX6921,
    &glue::latch::HC573,
    &glue::latch::HC574,
    &glue::decoder::DECODER,
    &glue::gate::AND,
    // Inputs
    &keys::matrix::KEYPAD,
    &keys::encoder::KEY_ENCODER,
    &keys::shift_in::HC165,
    &keys::shift_in::CD4021,
    &keys::shift_in::SN74198,
    &keys::buttons::BUTTONS,
    &keys::ladder::KEY_LADDER,
    &keys::optical::OPTICAL_SENSOR,
    // LED and segment displays
    &led::seven_segment::SEVEN_SEGMENT,
    &led::matrix::LED_MATRIX,
    &led::charlieplex::CHARLIEPLEX,
    &led::hcms::HCMS_2000,
    &led::ht1611::HT1611,
    &led::max7219::MAX7219,
    &led::tm1637::TM1637,
    &led::hub75::HUB75,
    &led::scan_panel::SCAN_PANEL,
];
