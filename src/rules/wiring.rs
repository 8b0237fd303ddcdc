//! Rules for wires that are not where, or what, the board says.

rules! {
    SWAPPED = "wiring.swapped", Warn {
        title: "The traffic makes sense with the wires in another order",
        meaning: "As wired, the traffic is nonsense to the LCD; with the same wires on other pins it is an ordinary initialisation and text.",
        symptom: "A row of blocks, a blank screen, or garbage that is the same at every start.",
        fix: "Compare the wires, the pin numbers in the firmware and the probes. If only the probes are swapped, say so with --pin.",
    }
    STUCK = "wiring.stuck", Warn {
        title: "A line never moves although it should",
        meaning: "A line holds one level throughout, and the traffic on the others makes sense only if it had moved.",
        symptom: "Every character is wrong in the same bit, or the display never starts.",
        fix: "Look for a broken wire, a solder bridge, a pin left as an input or claimed by JTAG, or a loose probe.",
    }
    BUS_WIDTH = "wiring.bus-width", Warn {
        title: "The driver uses 8 bits on a 4-bit bus",
        meaning: "Only D4 to D7 are wired, but the controller is never switched to 4 bits. It reads the open D0 to D3 as 1. Or all eight are wired and driven, but Function Set chooses 4 bits.",
        symptom: "Only characters such as `/`, `?`, `O`, `_` and `o` appear.",
        fix: "Set the driver to 4 bits or wire D0 to D3. If they are wired, capture them too.",
    }
    IDLE = "wiring.idle", Warn {
        title: "A part saw no traffic",
        meaning: "Nothing was decoded for this part, so nothing about it was checked. If that is so for every device of the board, the capture is refused.",
        symptom: "The part does nothing, or the capture missed the moment.",
        fix: "Check the part's nets in the board file, and capture while it is in use.",
    }
}
