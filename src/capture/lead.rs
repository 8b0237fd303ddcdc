//! How far a reader may get ahead of what uses its work.
//!
//! The lead starts short, so that little is read in vain for a sink that wants only the head of a capture. It grows
//! to cover the milliseconds that a busy machine can take to wake a thread.

use std::sync::mpsc::{Receiver, Sender, channel};

const AT_FIRST: usize = 2;
/// The lead grows by one each time that so many pieces have been used.
const PACE: usize = 4;

/// Hands out a permit for each piece that may be read. Dropping it wakes a reader that waits for one.
pub(super) struct Lead<T> {
    permits: Sender<T>,
    used: usize,
    longest: usize,
}

impl<T: Default> Lead<T> {
    pub fn up_to(longest: usize) -> (Self, Receiver<T>) {
        let (permits, receiver) = channel();
        let lead = Self { permits, used: 0, longest };
        (0..AT_FIRST).for_each(|_| lead.allow(T::default()));
        (lead, receiver)
    }

    /// Gives back the permit of a piece that has been used.
    pub fn give_back(&mut self, permit: T) {
        self.allow(permit);
        self.used += 1;
        if self.used.is_multiple_of(PACE) && AT_FIRST + self.used / PACE <= self.longest {
            self.allow(T::default());
        }
    }

    fn allow(&self, permit: T) {
        // The reader may be done, and need no more.
        self.permits.send(permit).unwrap_or(());
    }
}
