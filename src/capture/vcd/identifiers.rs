//! The short codes by which a VCD's changes name their signals.

use std::collections::HashMap;

use crate::capture::dump::SignalId;

/// Writers hand out the shortest codes first, so those of up to three characters get a plain table.
#[derive(Default)]
pub(super) struct Identifiers {
    short: Vec<Option<SignalId>>,
    long: HashMap<Box<[u8]>, SignalId>,
    longest: usize,
}

impl Identifiers {
    pub fn insert(&mut self, code: &[u8], signal: SignalId) {
        self.longest = self.longest.max(code.len());
        match slot(code) {
            Some(slot) => {
                self.short.resize(self.short.len().max(slot + 1), None);
                self.short[slot] = Some(signal);
            }
            None => drop(self.long.insert(code.into(), signal)),
        }
    }

    #[inline(always)]
    pub fn get(&self, code: &[u8]) -> Option<SignalId> {
        match slot(code) {
            Some(slot) => self.short.get(slot).copied().flatten(),
            None => self.long.get(code).copied(),
        }
    }

    /// Whether `code` could be what is left of a longer one.
    pub fn may_be_cut(&self, code: &[u8]) -> bool {
        let longer = |last: u8| self.get(&[code, &[last]].concat()).is_some();
        code.len() < self.longest && (b'!'..=b'~').any(longer)
    }
}

#[inline]
fn slot(code: &[u8]) -> Option<usize> {
    let digit = |byte: u8| byte.is_ascii_graphic().then(|| usize::from(byte - b' '));
    match *code {
        [a] => digit(a),
        [a, b] => Some(digit(a)? + 95 * digit(b)?),
        [a, b, c] => Some(digit(a)? + 95 * digit(b)? + 95 * 95 * digit(c)?),
        _ => None,
    }
}
