//! Rules for keys and for the way they are scanned.

rules! {
    GHOST = "keypad.ghost", Warn {
        title: "A key may be a ghost",
        meaning: "Four keys at the corners of a rectangle read as down. Without diodes any three make the fourth appear, so the corners that came last are not listed as presses unless they outlast the rectangle.",
        symptom: "A key that nobody touched is typed while three others are held.",
        fix: "Put a diode in series with each key, or have the firmware ignore a scan that shows a rectangle. If there are diodes, set `diodes = true`.",
    }
    BOUNCE = "keypad.bounce", Warn {
        title: "A key bounces long enough to read as two presses",
        meaning: "A contact keeps opening and closing for longer than the limit `bounce` (10 ms). Only what the scan shows is counted, so the true bounce may be longer.",
        symptom: "One press sometimes types twice.",
        fix: "Take a key's state only once it has stood for longer than the bounce, or replace the switch.",
    }
    CONTENTION = "keypad.contention", Warn {
        title: "Two driven lines fight through the keys",
        meaning: "Two keys on one sense line are held, and the unselected one of their drive lines does not follow the selected one; or a simulator shows x on a line. Diodes and series resistors look the same on the wires and make it harmless.",
        symptom: "Two keys together read as none or as one, the supply dips, or a pin dies.",
        fix: "Leave unselected lines as inputs or open drain, or add a diode to each line or key. If there are diodes, set `diodes = true`.",
    }
    SCAN_RATE = "keypad.scan-rate", Warn {
        title: "The scan is too slow to catch a short press",
        meaning: "Keys go unread for longer than the limit `scan-gap` (50 ms). A pause during or right after a press is not counted, nor is waiting with all lines driven.",
        symptom: "Quick taps are missed, and keys work only when held.",
        fix: "Scan every 5 to 20 ms from a timer, or take the long delays out of the main loop.",
    }
    SETTLE = "keypad.settle", Warn {
        title: "A sense line recovers so late that the next line may read it",
        meaning: "After a held key's line is released, the sense line is still active for more than the share `settle` (25 %) of the next line's turn, twice in a row.",
        symptom: "A key also types its neighbour in the direction of the scan.",
        fix: "Fit a stronger pull-up, shorten the cable, or wait between selecting a line and reading.",
    }
    STUCK = "keypad.stuck", Warn {
        title: "A key never lets go",
        meaning: "A key is down at the end of the capture and has been for longer than the limit `stuck` (2 s), or is held for longer than `longest-press` (10 s); or a sense line stays active whichever line is driven.",
        symptom: "One key repeats for ever, or it blocks the others.",
        fix: "Look for a jammed key, a solder bridge or a missing pull-up, and check `active` in the board file.",
    }
}
