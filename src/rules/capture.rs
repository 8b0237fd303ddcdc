//! Rules about the capture itself.

rules! {
    UNDERSAMPLED = "capture.undersampled", Warn {
        title: "Strobes were probably missed",
        meaning: "Pulses are one sample wide or apart and the traffic shows gaps where more should be, or the data changes in the same sample as its clock and may have come first. The protocol rules are then inconclusive, and the screen is not to be trusted.",
        symptom: "The replay shows garbage although the real display is fine.",
        fix: "Capture again at a higher sample rate, with fewer channels if the analyzer needs that.",
    }
    TRUNCATED = "capture.truncated", Warn {
        title: "The file breaks off",
        meaning: "The file ends in the middle of a line or a block. What comes before is checked.",
        symptom: "The screen lacks the last things written.",
        fix: "Let the simulator or the export finish, or copy the file again.",
    }
}
