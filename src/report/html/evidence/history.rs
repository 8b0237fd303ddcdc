//! The screens of one display that the report's slider steps through.

use crate::report::html::image::Image;
use crate::report::picture::Picture;
use crate::results::{CaptureFacts, PartReport, Still};
use crate::units::{Span, Time};

const MOST_FRAMES: usize = 200;

pub(crate) struct Frame {
    /// Its place among all stills of its display, from 1.
    pub number: u64,
    pub from: Time,
    pub until: Time,
    pub image: Image,
}

/// Keeps every screen until half its room is used, then screens spread over the rest of the capture.
pub(crate) struct History {
    frames: Vec<Frame>,
    /// The final screen, with the times of the latest still.
    last: Option<Frame>,
    bytes: usize,
    bytes_left: usize,
    end: Time,
    /// The earliest time of the next screen to keep.
    next: Time,
}

impl History {
    pub(super) fn new(part: &PartReport, facts: &CaptureFacts, bytes: usize) -> Self {
        let frame = |screen| Frame {
            number: 0,
            from: facts.start,
            until: facts.start,
            image: Image::bitmap(&Picture::new([screen])),
        };
        let (last, end) = (part.screen.as_ref().map(frame), facts.start + facts.duration);
        Self { frames: Vec::new(), last, bytes, bytes_left: bytes, end, next: facts.start }
    }

    /// How many screens the display showed.
    pub fn seen(&self) -> u64 {
        self.last.as_ref().map_or(0, |last| last.number)
    }

    /// The screens that were kept, which always include the last.
    pub fn frames(&self) -> impl Iterator<Item = &Frame> {
        let kept = self.frames.last().map_or(0, |frame| frame.number);
        self.frames.iter().chain(self.last.iter().filter(move |last| last.number > kept))
    }

    pub(super) fn wants(&mut self, from: Time, until: Time) -> bool {
        let Some(last) = &mut self.last else { return false };
        (last.number, last.from, last.until) = (last.number + 1, from, until);
        from >= self.next
    }

    pub(super) fn add(&mut self, still: &Still) {
        let image = Image::bitmap(&Picture::new([&still.screen]));
        let cost = image.cost();
        if let Some(left) = self.bytes_left.checked_sub(cost) {
            self.bytes_left = left;
            self.frames.push(Frame { number: self.seen(), from: still.from, until: still.until, image });
        }
        let room = (self.bytes_left / cost).min(MOST_FRAMES.saturating_sub(self.frames.len() + 1));
        let is_filling = self.bytes_left < self.bytes / 2 || self.frames.len() >= MOST_FRAMES / 2;
        self.next = match room {
            0 => self.end + Span::MAX,
            _ if is_filling => still.from + (self.end - still.from) / (room as i64 + 1),
            _ => still.from,
        };
    }
}
