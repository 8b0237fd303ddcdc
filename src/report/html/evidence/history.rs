//! The screens of one display that the report's slider steps through.

use crate::report::html::image::Image;
use crate::report::picture::Picture;
use crate::results::{CaptureFacts, PartReport, Still};
use crate::units::Time;

const MOST_FRAMES: usize = 200;

pub(crate) struct Frame {
    /// Its place among all stills of its display, from 1.
    pub number: u64,
    pub from: Time,
    pub until: Time,
    pub image: Image,
}

/// Keeps every screen until half its room is used, then every nth, where n doubles whenever the room runs out.
/// Going by number and not by time, it loses nothing to a long pause.
pub(crate) struct History {
    frames: Vec<Frame>,
    /// The final screen, with the times of the latest still.
    last: Option<Frame>,
    bytes: usize,
    used: usize,
    /// How many screens from the start are all kept.
    first: u64,
    stride: u64,
}

impl History {
    pub(super) fn new(part: &PartReport, facts: &CaptureFacts, bytes: usize) -> Self {
        let frame = |screen| Frame {
            number: 0,
            from: facts.start,
            until: facts.start,
            image: Image::bitmap(&Picture::new([screen])),
        };
        Self { frames: Vec::new(), last: part.screen.as_ref().map(frame), bytes, used: 0, first: 0, stride: 1 }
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
        (last.number - self.first).is_multiple_of(self.stride)
    }

    pub(super) fn add(&mut self, still: &Still) {
        let image = Image::bitmap(&Picture::new([&still.screen]));
        let (number, has_room) = (self.seen(), self.used <= self.bytes / 2 && self.frames.len() < MOST_FRAMES / 2);
        self.used += image.cost();
        self.frames.push(Frame { number, from: still.from, until: still.until, image });
        if number == self.first + 1 && has_room && self.used <= self.bytes {
            self.first = number;
        }
        // One place stays free for the last screen.
        while self.frames.len() >= MOST_FRAMES || self.used > self.bytes {
            self.stride *= 2;
            self.frames.retain(|frame| frame.number.saturating_sub(self.first).is_multiple_of(self.stride));
            self.used = self.frames.iter().map(|frame| frame.image.cost()).sum();
        }
    }
}
