//! Rules for what the user said the capture should show.

rules! {
    TEXT = "expect.text", Fail {
        title: "The screen does not show the expected text",
        meaning: "The text of --expect-text, or of an `[[expect]]` in the board file, is not on a screen that is switched on, at the end of the capture or by the time given.",
        symptom: "The display shows something else, or shows it too late.",
        fix: "Compare the two screens; `busglass screen --history` lists everything that was shown.",
    }
    KEYS = "expect.keys", Fail {
        title: "Other keys were pressed than expected",
        meaning: "The presses are not those of --expect-keys, or of an `[[expect]]` in the board file, in that order.",
        symptom: "A press is missing, doubled or read as another key.",
        fix: "Check the `keys` option and the order of the rows and columns; `busglass decode` lists each press.",
    }
}
