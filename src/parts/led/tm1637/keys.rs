//! Key presses, from the bytes that the host reads. The chip debounces, and tells of one key at a time.

use crate::parts::kit::Context;
use crate::results::{KeyPress, PartReport};
use crate::units::Time;

/// Keeps the report within its memory however long the capture is.
const MOST_PRESSES: usize = 100_000;

/// The key in a byte: "K1-SG1" to "K2-SG8".
pub(super) fn label(code: u8) -> Option<String> {
    let line = match code >> 3 {
        0b11110 => 1,
        0b11101 => 2,
        _ => return None,
    };
    Some(format!("K{line}-SG{}", 8 - (code & 7)))
}

#[derive(Default)]
pub(super) struct Keys {
    /// `None` until the first read.
    last_code: Option<u8>,
    presses: Vec<KeyPress>,
}

impl Keys {
    pub fn read(&mut self, code: u8, time: Time, cx: &mut Context) {
        if self.last_code.replace(code) == Some(code) {
            return;
        }
        if let Some(press) = self.presses.last_mut() {
            press.up.get_or_insert(time);
        }
        let Some(key) = label(code) else { return };
        cx.emit("press", time, time, || (vec![code], key.clone()));
        if self.presses.len() < MOST_PRESSES {
            self.presses.push(KeyPress { key, down: time, up: None, bounces: 0, response: None });
        } else {
            cx.ledger.assume(format!("only the first {MOST_PRESSES} presses are listed"));
        }
    }

    pub fn finish(&mut self, report: &mut PartReport) {
        if self.last_code.is_some() {
            report.keys = Some(std::mem::take(&mut self.presses));
            report.layout = [0xf7, 0xef].map(|first| (0..8).filter_map(|key| label(first - key)).collect()).into();
        }
    }
}
