//! Key presses, from the bytes that the host reads. The chip debounces, and tells of one key at a time.

use crate::parts::kit::{Context, Presses};
use crate::results::{KeyPress, PartReport};
use crate::units::Time;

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
    held: Option<KeyPress>,
    presses: Presses,
}

impl Keys {
    pub fn read(&mut self, code: u8, time: Time, cx: &mut Context) {
        if self.last_code.replace(code) == Some(code) {
            return;
        }
        if let Some(press) = self.held.take() {
            self.presses.add(KeyPress { up: Some(time), ..press });
        }
        let Some(key) = label(code) else { return };
        cx.emit("press", time, time, || (vec![code], key.clone()));
        self.held = Some(KeyPress { key, down: time, up: None, bounces: 0, response: None });
    }

    pub fn finish(&mut self, report: &mut PartReport) {
        if self.last_code.is_some() {
            self.held.take().into_iter().for_each(|press| self.presses.add(press));
            self.presses.finish(report);
            report.layout = [0xf7, 0xef].map(|first| (0..8).filter_map(|key| label(first - key)).collect()).into();
        }
    }
}
