//! Rules for clocked serial inputs, latches and registers.

rules! {
    SETUP = "shift.setup", Fail {
        title: "The data is not settled before the clock edge",
        meaning: "Data and mode inputs must be stable for the setup time before the edge that takes them in, and a clear or load must have ended for the recovery time.",
        symptom: "The whole pattern is one place off, or single bits repeat their neighbour.",
        fix: "Set the data in one write and move the clock in the next. With SPI hardware, check the clock polarity and phase.",
    }
    HOLD = "shift.hold", Fail {
        title: "The data changes too soon after the clock edge",
        meaning: "The data must stay as it is for the hold time after the edge that takes it in.",
        symptom: "The whole pattern is one place off, on some chips or at some temperatures.",
        fix: "Change the data on the other clock edge. With SPI hardware, check the clock polarity and phase.",
    }
    CLOCK_WIDTH = "shift.clock-width", Fail {
        title: "The clock is too fast",
        meaning: "The clock must stay high and low for their minimum times, and keep under the chip's top frequency.",
        symptom: "Bits are dropped, so the pattern slides or flickers.",
        fix: "Lower the SPI clock, or add a short wait after each clock edge.",
    }
    LATCH_SETUP = "shift.latch-setup", Fail {
        title: "The latch or load edge is too close to a clock edge",
        meaning: "The last shift must be complete before the latch takes it, and on some chips the latch must be over before the next shift. Two clocks tied to one net are not checked.",
        symptom: "The outputs show the word from one shift earlier.",
        fix: "Wait for the transfer to end (the busy flag of the SPI, not its empty buffer) before moving the latch.",
    }
    LATCH_WIDTH = "shift.latch-width", Fail {
        title: "The latch, load or clear pulse is too short",
        meaning: "A latch, load or clear pulse must last for its minimum time.",
        symptom: "An update is sometimes missed, so old data stays.",
        fix: "Add a short wait between the two edges of the pulse.",
    }
    BIT_COUNT = "shift.bit-count", Warn {
        title: "A latch follows a partial word",
        meaning: "The clocks between two latches are not a whole number of words. A latch with no clocks is harmless, and a word that began before the capture is not counted.",
        symptom: "Outputs are shifted by some places, or a register gets the halves of two words.",
        fix: "Check the word length, the `chain` option, and the clock line for ringing or lost pulses.",
    }
    FIRST_BIT = "shift.first-bit", Warn {
        title: "The first bit of a parallel-in register is probably lost",
        meaning: "A load puts the first bit on the output at once, so it must be read before the first rising clock edge. The read itself is not on the wires. The signs are a clock that is low at the load and then stays high 1.5 to 4 times as long as low, a lone rising edge before the word, and CLK INH rising while the clock is low.",
        symptom: "The first button never works, and every other one acts as its neighbour.",
        fix: "Set the clock high before the load pulse, or read each bit before raising the clock.",
    }
}
