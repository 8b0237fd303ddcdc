//! The limits that a chip file of this family may give.

use crate::timing::LimitSpec;

pub static ENABLE_CYCLE: LimitSpec = LimitSpec::time("enable-cycle", "tcycE", "E cycle time");
pub static ENABLE_WIDTH: LimitSpec = LimitSpec::time("enable-width", "PWEH", "E high time");
pub static ENABLE_LOW: LimitSpec = LimitSpec::time("enable-low", "PWEL", "E low time");
pub static ADDRESS_SETUP: LimitSpec = LimitSpec::time("address-setup", "tAS", "RS and R/W setup time");
pub static ADDRESS_HOLD: LimitSpec = LimitSpec::time("address-hold", "tAH", "RS and R/W hold time");
pub static DATA_SETUP: LimitSpec = LimitSpec::time("data-setup", "tDSW", "data setup time");
pub static DATA_HOLD: LimitSpec = LimitSpec::time("data-hold", "tH", "data hold time");
pub static READ_DELAY: LimitSpec = LimitSpec::time("read-delay", "tDDR", "E high time of a read");
pub static CLEAR: LimitSpec = LimitSpec::time("clear", "t(clear)", "wait after Clear");
pub static HOME: LimitSpec = LimitSpec::time("home", "t(home)", "wait after Home");
pub static INSTRUCTION: LimitSpec = LimitSpec::time("instruction", "t(instr)", "wait after another instruction");
pub static DATA: LimitSpec = LimitSpec::time("data", "t(data)", "wait after data");
pub static OSCILLATOR: LimitSpec = LimitSpec::rate("oscillator", "fOSC", "oscillator at which the waits are given");
pub static SLOWEST_OSCILLATOR: LimitSpec =
    LimitSpec::rate("slowest-oscillator", "fOSC(min)", "slowest legal oscillator");
pub static POWER_ON: LimitSpec = LimitSpec::time("power-on", "t(power)", "wait after power-on");
pub static RESET_FIRST: LimitSpec =
    LimitSpec::time("reset-first", "t(reset 1)", "wait after the first 0x3 of the reset");
pub static RESET_SECOND: LimitSpec =
    LimitSpec::time("reset-second", "t(reset 2)", "wait after the second 0x3 of the reset");

pub static ALL: &[&LimitSpec] = &[
    &ENABLE_CYCLE,
    &ENABLE_WIDTH,
    &ENABLE_LOW,
    &ADDRESS_SETUP,
    &ADDRESS_HOLD,
    &DATA_SETUP,
    &DATA_HOLD,
    &READ_DELAY,
    &CLEAR,
    &HOME,
    &INSTRUCTION,
    &DATA,
    &OSCILLATOR,
    &SLOWEST_OSCILLATOR,
    &POWER_ON,
    &RESET_FIRST,
    &RESET_SECOND,
];
