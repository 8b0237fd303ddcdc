//! Rules for scanned LED displays and their driver chips.

rules! {
    FLICKER = "led.flicker", Warn {
        title: "The display is refreshed too slowly",
        meaning: "Two frames running are slower than the limit `refresh`: 50 Hz, or 100 Hz on an HDSP-2000.",
        symptom: "The display shimmers, most of all at the edge of vision or when the eye moves.",
        fix: "Shorten each line's turn, and scan from a timer interrupt so that the main loop cannot slow it.",
    }
    GHOSTING = "led.ghosting", Warn {
        title: "LEDs that should be dark glow",
        meaning: "In three frames running, an LED gets light only from states that the drive passes through, and more of it than the limit `ghost`: 2 % of a lit LED on the same line.",
        symptom: "Each digit or row shows a faint copy of its neighbour, or all its dark segments glow.",
        fix: "Turn the line off, change the pattern, then turn the next line on. Behind a shift register, use a latch or its output enable.",
    }
    OVERLAP = "led.overlap", Warn {
        title: "Two scan lines are on together",
        meaning: "In two frames running, one line comes on before another is off, for more than the limit `overlap`: 2 % of the lit time. A scan by segment, which selects several digits by design, is judged by its segment lines.",
        symptom: "Digits bleed into each other, and the pattern lines carry twice the current.",
        fix: "Turn each line off before the next comes on, and check `digits_active` or `rows_active`.",
    }
    STALLED = "led.stalled", Warn {
        title: "The scan stops with a line on",
        meaning: "One line of a running scan stays lit for longer than the limit `stall`, 20 ms, and for over four times its usual turn.",
        symptom: "One digit or row flashes brightly while the rest go dark. LEDs that are driven for a short duty can burn out.",
        fix: "Scan from a timer interrupt, or blank the display before anything that blocks.",
    }
    UNEVEN = "led.uneven", Warn {
        title: "One line is much brighter than another",
        meaning: "For four frames and 20 ms running, one line's LEDs are lit for longer than another's by more than the limit `uneven`: 2 times. Turns that grow with the number of lit LEDs make up for a shared resistor, and pass.",
        symptom: "One digit or row, usually the last, stands out.",
        fix: "Give every line the same time, and turn the last one off before the rest of the main loop runs.",
    }
    THREE_STATE = "led.three-state", Warn {
        title: "The capture does not show which lines float",
        meaning: "A charlieplexed LED is dark while either of its lines is z, and no line in the capture ever is. A logic analyzer reads a floating line as high or low, so the scan of its capture is not judged.",
        symptom: "The replay lights more LEDs than the real display does.",
        fix: "Use a simulator's VCD that records z.",
    }
    FRAME_TIME = "led.frame-time", Warn {
        title: "A frame of the panel takes too long",
        meaning: "From one frame pulse to the next, no more than the limit `frame-time` may pass: 20 ms.",
        symptom: "The panel flickers and is dimmer than it should be.",
        fix: "Shift the next column in while the present one is lit, or raise the clock.",
    }
    WEIGHTS = "led.weights", Warn {
        title: "The passes of a frame are not weighted 1:2:4:8",
        meaning: "A frame is four passes over 64 columns, in any order. Each must be lit for its share of the time to within the limit `weights`: 10 %.",
        symptom: "A smooth gradient has steps or runs backwards in places, and mixed colours are off.",
        fix: "Time the enable pulse with a timer, so that the time to shift a column does not add to it.",
    }
    ENABLE_WIDTH = "led.enable-width", Fail {
        title: "The output enable pulse is too short",
        meaning: "A panel's column drivers need OE low for their minimum time to reach full current.",
        symptom: "The darkest shades are missing or tinted.",
        fix: "Lengthen the shortest bit plane, or use fewer planes.",
    }
    COMMAND = "led.command", Warn {
        title: "The driver chip is sent something that it does not define",
        meaning: "A MAX7219 word addresses register D or E; or a TM1637 transfer begins with no command, addresses a digit beyond the sixth, or has data after a command that takes none.",
        symptom: "The write has no effect, so the display stays dark or keeps its old contents.",
        fix: "Check the bit order (MAX7219: high bit first; TM1637: low bit first) and where each transfer ends.",
    }
    NO_ACK = "led.no-ack", Warn {
        title: "The TM1637 does not acknowledge",
        meaning: "The chip pulls DIO low in the ninth clock of each byte that it takes. The replay takes the byte all the same.",
        symptom: "The display stays dark, unless the host merely drives DIO high against the chip.",
        fix: "Release DIO for the ninth clock. Check the supply, and that CLK and DIO are not swapped.",
    }
}
