//! The history of a board's displays as a GIF, written a frame at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::ops::{ControlFlow, Range};
use std::path::Path;

use indexmap::IndexMap;

use super::bitmap::Bitmap;
use super::scene::{Point, Scene};
use super::{lcd, scene_of};
use crate::check::{Check, Selection};
use crate::error::{Error, Result};
use crate::results::{Moment, Screen, Still};
use crate::units::{Span, Time};

/// A frame lasts as long as its screen did, within these bounds.
const SHORTEST: Span = Span::ms(50);
const LONGEST: Span = Span::ms(3000);
const CAPTION_CHARACTERS: usize = 12;
/// The most stills that are put back in order, which bounds the memory.
const MOST_LATE: usize = 200;

/// Writes the selected screens that stood still as an animated GIF. Each frame shows every display and the time.
pub fn write_gif(check: &Check, capture: impl AsRef<Path>, selection: &Selection, out: impl io::Write) -> Result<()> {
    let cannot_write =
        |cause| Error::new(format!("cannot write its GIF: {cause}")).help("check that there is room for it");
    check.in_session(capture.as_ref(), |session| {
        let each_still = |take: &mut dyn FnMut(Still) -> io::Result<()>| {
            let mut taken = Ok(());
            crate::check::history(session, selection, &mut |moment| {
                if let Moment::Screen(still) = moment {
                    taken = take(*still);
                }
                if taken.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })?;
            taken.map_err(cannot_write)
        };
        let (mut storyboard, mut late) = (Storyboard::default(), Latecomers::default());
        each_still(&mut |still| {
            storyboard.measure(&still);
            late.note(still);
            Ok(())
        })?;
        if storyboard.slots.is_empty() {
            return Err(Error::new("no display showed anything").help("`busglass check` shows the parts of the board"));
        }
        storyboard.slots.sort_by_cached_key(|name, _| session.wiring.board.parts.get_index_of(name));
        let mut animation = storyboard.start(io::BufWriter::new(out)).map_err(cannot_write)?;
        let mut arrivals = 0;
        each_still(&mut |still| {
            arrivals += 1;
            if late.numbers.contains(&arrivals) {
                return Ok(());
            }
            while let Some(earlier) = late.stills.first_entry().filter(|entry| entry.key().0 <= still.from) {
                animation.push(earlier.remove())?;
            }
            animation.push(still)
        })?;
        animation.finish().map_err(cannot_write)
    })
}

/// A still is told of when it ends, and the history waits only so long for that. These are the stills that came
/// after later ones, kept from the first pass so that the second can draw them in time.
#[derive(Default)]
struct Latecomers {
    /// By their start and their number in the order of arrival.
    stills: BTreeMap<(Time, u64), Still>,
    numbers: BTreeSet<u64>,
    arrivals: u64,
    latest: Option<Time>,
}

impl Latecomers {
    fn note(&mut self, still: Still) {
        self.arrivals += 1;
        self.latest = self.latest.max(Some(still.from));
        if Some(still.from) < self.latest && self.stills.len() < MOST_LATE {
            self.numbers.insert(self.arrivals);
            self.stills.insert((still.from, self.arrivals), still);
        }
    }
}

/// One display's place in the frame.
struct Slot {
    size: Point,
    screen: Screen,
}

/// What a first pass over the history finds out: a GIF states its size before its first frame.
#[derive(Default)]
struct Storyboard {
    slots: IndexMap<String, Slot>,
}

impl Storyboard {
    /// Makes room for a still.
    fn measure(&mut self, still: &Still) {
        let size = scene_of(&still.screen, &[]).size;
        let dark = || Slot { size, screen: Screen { on: false, ..still.screen.clone() } };
        let slot = self.slots.entry(still.part.clone()).or_insert_with(dark);
        slot.size = (slot.size.0.max(size.0), slot.size.1.max(size.1));
    }

    /// Begins the GIF.
    fn start<W: io::Write>(self, out: W) -> io::Result<Animation<W>> {
        let (width, height) = self.frame(Time::ZERO).size;
        let too_large = |_| io::Error::other("the displays do not fit in a GIF");
        let (width, height) = (width.try_into().map_err(too_large)?, height.try_into().map_err(too_large)?);
        let mut encoder = gif::Encoder::new(out, width, height, &[]).map_err(io::Error::other)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(io::Error::other)?;
        Ok(Animation { storyboard: self, encoder, since: None, written: None })
    }

    fn frame(&self, time: Time) -> Scene {
        let displays = self.slots.values().map(|slot| Scene { size: slot.size, ..scene_of(&slot.screen, &[]) });
        let caption = lcd::caption(&format!("{:.3} s", time.seconds()), CAPTION_CHARACTERS);
        Scene::stack(displays.chain([caption]).collect())
    }
}

/// A GIF that is being written.
struct Animation<W: io::Write> {
    storyboard: Storyboard,
    encoder: gif::Encoder<W>,
    /// The start of the frame that is yet to be written.
    since: Option<Time>,
    written: Option<Bitmap>,
}

impl<W: io::Write> Animation<W> {
    /// Adds the next still, in order of time.
    fn push(&mut self, still: Still) -> io::Result<()> {
        if let Some(since) = self.since.filter(|&since| since < still.from) {
            self.write_frame(since, still.from - since)?;
        }
        self.since = self.since.max(Some(still.from));
        if let Some(slot) = self.storyboard.slots.get_mut(&still.part) {
            slot.screen = still.screen;
        }
        Ok(())
    }

    /// Writes the last frame and ends the file.
    fn finish(mut self) -> io::Result<()> {
        self.write_frame(self.since.unwrap_or_default(), LONGEST)?;
        self.encoder.into_inner().map_err(io::Error::other)?.flush()
    }

    fn write_frame(&mut self, time: Time, duration: Span) -> io::Result<()> {
        let bitmap = Bitmap::of(&self.storyboard.frame(time));
        let (columns, rows) = match &self.written {
            Some(written) => changed_region(written, &bitmap),
            None => (0..bitmap.size.0, 0..bitmap.size.1),
        };
        let region = bitmap.rows().take(rows.end).skip(rows.start).map(|row| row[columns.clone()].as_flattened());
        let pixels = region.collect::<Vec<_>>().concat();
        // The palette is exact up to 256 colours; beyond that this trades speed against fidelity.
        const QUANTISER_SPEED: i32 = 10;
        let mut frame = gif::Frame::from_rgb_speed(columns.len() as u16, rows.len() as u16, &pixels, QUANTISER_SPEED);
        (frame.left, frame.top) = (columns.start as u16, rows.start as u16);
        frame.delay = duration.clamp(SHORTEST, LONGEST).ratio(Span::ms(10)).round() as u16;
        frame.dispose = gif::DisposalMethod::Keep;
        self.written = Some(bitmap);
        self.encoder.write_frame(&frame).map_err(io::Error::other)
    }
}

/// The columns and rows that hold every differing pixel; one pixel if there is none.
fn changed_region(old: &Bitmap, new: &Bitmap) -> (Range<usize>, Range<usize>) {
    let changes = old.rows().zip(new.rows()).enumerate().filter(|(_, (old, new))| old != new);
    let regions = changes.filter_map(|(y, (old, new))| {
        let differs = |&x: &usize| old[x] != new[x];
        Some(((0..new.len()).find(differs)?..(0..new.len()).rfind(differs)? + 1, y..y + 1))
    });
    let both = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
    regions.reduce(|all, next| (both(all.0, next.0), both(all.1, next.1))).unwrap_or((0..1, 0..1))
}
