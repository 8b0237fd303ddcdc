//! Rules for character LCD controllers.

rules! {
    ADDRESS_SETUP = "hd44780.address-setup", Fail {
        title: "RS or R/W is not settled before E rises",
        meaning: "RS and R/W must be stable for tAS before E rises. A change in the first half of the E pulse counts here, as a negative time.",
        symptom: "Often none, since many modules tolerate it. On others a character runs as an instruction, or the reverse, mostly at the start of a string.",
        fix: "Set RS and R/W in one write and raise E in the next.",
    }
    ADDRESS_HOLD = "hd44780.address-hold", Fail {
        title: "RS or R/W changes too soon after E falls",
        meaning: "RS and R/W must stay as they are for tAH after E falls. A change in the second half of the E pulse counts here, as a negative time.",
        symptom: "The last character of a string runs as an instruction, or an instruction prints as a character.",
        fix: "Lower E in a write of its own, and change RS and R/W after that.",
    }
    ENABLE_WIDTH = "hd44780.enable-width", Fail {
        title: "The E pulse is too short",
        meaning: "E must stay high for PWEH. The KS0066U asks the same of the time that E is low.",
        symptom: "A blank screen or a row of blocks; on a 4-bit bus, garbage from the first missed strobe on. It often starts after a move to a faster processor or a lower supply.",
        fix: "Wait 1 us between raising and lowering E.",
    }
    ENABLE_CYCLE = "hd44780.enable-cycle", Fail {
        title: "Two E pulses come too close together",
        meaning: "From one rising edge of E to the next, tcycE must pass. That holds between the two nibbles of a byte too.",
        symptom: "Wrong characters on a 4-bit bus, where the second nibble is missed.",
        fix: "Wait 1 us after lowering E, also between the two nibbles of a byte.",
    }
    DATA_SETUP = "hd44780.data-setup", Fail {
        title: "The data is not settled before E falls",
        meaning: "On a write, the data lines must be stable for tDSW before E falls. They may change while E is high.",
        symptom: "Characters with one or two wrong bits, often those of the character before.",
        fix: "Put the data on the bus before raising E.",
    }
    DATA_HOLD = "hd44780.data-hold", Fail {
        title: "The data changes too soon after E falls",
        meaning: "On a write, the data lines must stay as they are for tH after E falls.",
        symptom: "Characters with bits of the next value, depending on the module, the cable and the temperature.",
        fix: "Lower E in a write, or on a clock edge, of its own, and change the data after that.",
    }
    READ_DELAY = "hd44780.read-delay", Fail {
        title: "A read ends before the LCD drives the bus",
        meaning: "The LCD takes up to tDDR from the rise of E to drive the data lines, so E must stay high at least that long on a read.",
        symptom: "The busy flag reads as ready too early, or the driver hangs while polling it.",
        fix: "Wait 1 us after raising E, read the port, then lower E.",
    }
    BUSY = "hd44780.busy", Fail {
        title: "A write arrives while the LCD is busy",
        meaning: "The controller accepts nothing while it executes the last transfer. A write within the nominal time fails, and the predicted screen drops it. One within the time that the slowest legal oscillator needs warns. Reading BF=0 ends the wait.",
        symptom: "The first characters after Clear are missing, or every second character is. It may show on one module in a batch, or only in the cold.",
        fix: "Wait 2.2 ms after Clear and Home and 60 us after everything else, or poll the busy flag.",
    }
    BUSY_FLAG = "hd44780.busy-flag", Fail {
        title: "A write follows a read of BF=1",
        meaning: "The driver read the busy flag, the LCD said that it was busy, and the driver wrote before the running instruction could have ended.",
        symptom: "Missing characters, although the driver seems to poll.",
        fix: "Loop until BF reads 0. Check that the data pins are inputs during the read, that BF is taken from D7 of the first nibble, and that any time-out is long enough.",
    }
    NIBBLE_SYNC = "hd44780.nibble-sync", Fail {
        title: "The nibbles are out of step",
        meaning: "On a 4-bit bus every byte is two strobes with the same RS and R/W. When a pair disagrees, the LCD is joining the second half of one byte to the first half of the next. A slip that a reset sequence repairs before any text is sent is not counted.",
        symptom: "Garbage, often katakana and symbols, from one moment on, until the LCD is initialised again.",
        fix: "Send the switch to 4 bits as one nibble, start with the 3-3-3-2 reset sequence, keep interrupt handlers off the bus, and keep E free of glitches.",
    }
    UNDEFINED_LEVEL = "hd44780.undefined-level", Fail {
        title: "A pin is undefined at a write",
        meaning: "RS, R/W or a data line in use is x, z or U when E falls.",
        symptom: "In hardware, whatever the line happens to hold is written.",
        fix: "Give the signal a reset value, and drive the bus before strobing E.",
    }
    INIT_WAIT = "hd44780.init-wait", Warn {
        title: "A wait of the initialisation is too short",
        meaning: "The datasheet asks for a pause after power-on, and for 4.1 ms and 100 us after the first two writes of the reset sequence. The first is checked only if `vcc` is wired.",
        symptom: "The display starts after a reset of the processor but not always after power-on, or the reverse.",
        fix: "Wait 50 ms after power-on, 5 ms after the first 0x3 and 200 us after the second.",
    }
    ADDRESS_RANGE = "hd44780.address-range", Warn {
        title: "An address that does not exist is set",
        meaning: "With two lines, DDRAM is 0x00 to 0x27 and 0x40 to 0x67; with one, 0x00 to 0x4F. The datasheets leave the rest undefined. The replay folds 0x28 to 0x3F onto the second line, as real modules do with 0x28.",
        symptom: "Text in an unexpected place, which differs between modules.",
        fix: "Start the second line at 0x40, and check the row and column arithmetic.",
    }
    TEXT_IN_CGRAM = "hd44780.text-in-cgram", Warn {
        title: "Text is written into the glyph memory",
        meaning: "After a glyph is defined, the address counter still points into CGRAM. Bytes that look like text, and not like rows of five dots, were written there.",
        symptom: "Nothing prints after a custom character is defined, and the custom characters turn to noise.",
        fix: "Set a DDRAM address (set the cursor), or Clear, after defining a glyph.",
    }
    READ_MISMATCH = "hd44780.read-mismatch", Warn {
        title: "The LCD returned something else than was written",
        meaning: "What the chip returns on a read of its data or its address counter is compared with the replay. The first data read after a write is stale by design, and warns too.",
        symptom: "Scrolling or cursor arithmetic that relies on reading back goes wrong.",
        fix: "Set the address before reading. If that is done, a write was lost or the bus is not released during reads.",
    }
    DELAYS_SHORT = "hd44780.delays-short", Warn {
        title: "All delays are short by one factor",
        meaning: "Both the long waits (Clear, reset) and the short ones fall short of the datasheet by a similar factor, as when firmware is built for a slower clock than it runs at.",
        symptom: "A blank screen or scattered characters, with code that works on another board.",
        fix: "Make the clock frequency that the firmware is built for (F_CPU, SystemCoreClock) match the real one.",
    }
    DISPLAY_OFF = "hd44780.display-off", Warn {
        title: "The display is never switched on",
        meaning: "The capture holds the initialisation and then text, but no Display Control instruction with D=1. The datasheet's own sequence ends with the display off.",
        symptom: "A blank screen at any contrast.",
        fix: "Send 0x0C after the initialisation.",
    }
    ONE_LINE = "hd44780.one-line", Warn {
        title: "The controller is left in one-line mode",
        meaning: "Text was written for the second line of a module that has one, but the last Function Set has N=0, so that line is not driven.",
        symptom: "Only the first row works, and it is darker than usual.",
        fix: "Send Function Set with N=1: 0x28 on a 4-bit bus, 0x38 on an 8-bit bus.",
    }
    OFF_SCREEN = "hd44780.off-screen", Warn {
        title: "Text is written where the module does not show it",
        meaning: "Text went to cells outside the visible window and was never shifted into view, or rows were addressed as on a module of another size.",
        symptom: "Lines are cut off or missing; on a 16x4, rows 3 and 4 start four columns in.",
        fix: "Use the row addresses of this module's size. If the module has another size than assumed, give it with --size.",
    }
}
