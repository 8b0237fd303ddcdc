//! A picture as flat shapes, from which the PNG, the SVG and the GIF are all made.

use std::fmt::{self, Write};

use indexmap::IndexMap;

/// A colour in sRGB.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Rgb(pub [u8; 3]);

impl Rgb {
    pub const fn hex(value: u32) -> Self {
        let [_, red, green, blue] = value.to_be_bytes();
        Self([red, green, blue])
    }

    /// This colour at `share` 0, `other` at 255.
    pub fn towards(self, other: Self, share: u8) -> Self {
        let share = u32::from(share);
        let mix = |n: usize| ((u32::from(self.0[n]) * (255 - share) + u32::from(other.0[n]) * share + 127) / 255) as u8;
        Self([mix(0), mix(1), mix(2)])
    }
}

impl fmt::Display for Rgb {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{:02x}{:02x}{:02x}", self.0[0], self.0[1], self.0[2])
    }
}

/// Pixels to the right and down.
pub(super) type Point = (usize, usize);

/// An outline, from the top left corner of its box.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Rectangle(Point),
    Disc {
        diameter: usize,
    },
    /// Convex, with its corners clockwise.
    Polygon(&'static [Point]),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Mark {
    pub at: Point,
    pub shape: Shape,
    pub colour: Rgb,
}

/// The plastic or metal around every display.
pub(super) const BEZEL: Rgb = Rgb::hex(0x23272b);

pub(super) struct Scene {
    pub size: Point,
    /// Painted first and in order, over the bezel.
    pub panels: Vec<Mark>,
    /// These do not overlap, so they can be painted in any order.
    pub marks: Vec<Mark>,
}

impl Scene {
    /// A bezel around a face of one colour, and the corner of the `content` that fits on that face.
    pub fn framed(content: Point, face: Rgb) -> (Self, Point) {
        const RIM: usize = 8;
        const INSET: usize = RIM + 12;
        let size = (content.0 + 2 * INSET, content.1 + 2 * INSET);
        let face = Mark { at: (RIM, RIM), shape: Shape::Rectangle((size.0 - 2 * RIM, size.1 - 2 * RIM)), colour: face };
        (Self { size, panels: vec![face], marks: Vec::new() }, (INSET, INSET))
    }

    /// The scenes from top to bottom, centred.
    pub fn stack(scenes: Vec<Self>) -> Self {
        let width = scenes.iter().map(|scene| scene.size.0).max().unwrap_or(0);
        let mut stack = Self { size: (width, 0), panels: Vec::new(), marks: Vec::new() };
        for scene in scenes {
            let (left, top) = ((width - scene.size.0) / 2, stack.size.1);
            let moved = |mark: Mark| Mark { at: (mark.at.0 + left, mark.at.1 + top), ..mark };
            stack.panels.extend(scene.panels.into_iter().map(moved));
            stack.marks.extend(scene.marks.into_iter().map(moved));
            stack.size.1 += scene.size.1;
        }
        stack
    }

    pub fn mark(&mut self, at: Point, shape: Shape, colour: Rgb) {
        self.marks.push(Mark { at, shape, colour });
    }

    /// An SVG document with one path a colour. `title` is markup.
    pub fn svg(&self, title: &str) -> String {
        let (width, height) = self.size;
        let mut paths: IndexMap<Rgb, String> = IndexMap::new();
        for mark in &self.marks {
            mark.trace(paths.entry(mark.colour).or_default());
        }
        let panels = self.panels.iter().map(|panel| {
            let mut path = String::new();
            panel.trace(&mut path);
            (panel.colour, path)
        });
        let paths: String =
            panels.chain(paths).map(|(colour, path)| format!("<path fill=\"{colour}\" d=\"{path}\"/>\n")).collect();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" role=\"img\">\n<title>{title}</title>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"{BEZEL}\"/>\n{paths}</svg>\n"
        )
    }
}

impl Mark {
    /// Appends the outline as SVG path data.
    fn trace(&self, path: &mut String) {
        let (x, y) = self.at;
        // Writing to a string cannot fail.
        let _ = match self.shape {
            Shape::Rectangle((width, height)) => write!(path, "M{x} {y}h{width}v{height}h-{width}z"),
            // SVG scales a radius that is too small up to half the chord.
            Shape::Disc { diameter } => {
                write!(path, "M{x} {}a1 1 0 0 0 {diameter} 0a1 1 0 0 0-{diameter} 0", y as f64 + diameter as f64 / 2.0)
            }
            Shape::Polygon(corners) => {
                let corners: Vec<_> = corners.iter().map(|(dx, dy)| format!("{} {}", x + dx, y + dy)).collect();
                write!(path, "M{}z", corners.join(" "))
            }
        };
    }
}
