//! A scene as pixels. A display repeats a few shapes many times, so each is sampled once and then stamped.

use std::collections::HashMap;

use super::scene::{BEZEL, Mark, Point, Rgb, Scene, Shape};

/// Samples along each side of a pixel at a smooth edge.
const SAMPLES: usize = 4;

pub(super) struct Bitmap {
    pub size: Point,
    pub pixels: Vec<[u8; 3]>,
}

impl Bitmap {
    pub fn of(scene: &Scene) -> Self {
        let mut bitmap = Self { size: scene.size, pixels: vec![BEZEL.0; scene.size.0 * scene.size.1] };
        let mut stencils = HashMap::new();
        for mark in scene.panels.iter().chain(&scene.marks) {
            match mark.shape {
                Shape::Rectangle((width, height)) => {
                    (0..height).for_each(|y| bitmap.run((mark.at.0, mark.at.1 + y), width).fill(mark.colour.0));
                }
                shape => bitmap.stamp(mark, stencils.entry(shape).or_insert_with(|| stencil(shape))),
            }
        }
        bitmap
    }

    /// Up to `width` pixels of one row.
    fn run(&mut self, (x, y): Point, width: usize) -> &mut [[u8; 3]] {
        let row = y * self.size.0;
        self.pixels.get_mut(row + x..row + (x + width).min(self.size.0)).unwrap_or_default()
    }

    fn stamp(&mut self, mark: &Mark, stencil: &[Vec<u8>]) {
        for (y, row) in stencil.iter().enumerate() {
            for (pixel, &cover) in self.run((mark.at.0, mark.at.1 + y), row.len()).iter_mut().zip(row) {
                *pixel = Rgb(*pixel).towards(mark.colour, cover).0;
            }
        }
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &[[u8; 3]]> + ExactSizeIterator {
        self.pixels.chunks_exact(self.size.0.max(1))
    }

    pub fn png(&self) -> Result<Vec<u8>, png::EncodingError> {
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, self.size.0 as u32, self.size.1 as u32);
        encoder.set_color(png::ColorType::Rgb);
        // Whole runs of dots repeat, which deflate finds best in the pixels as they are.
        encoder.set_filter(png::Filter::NoFilter);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(file)
    }
}

/// How much of each pixel of its box a shape covers, 0 to 255.
fn stencil(shape: Shape) -> Vec<Vec<u8>> {
    let (width, height) = match shape {
        Shape::Rectangle(size) => size,
        Shape::Disc { diameter } => (diameter, diameter),
        Shape::Polygon(corners) => corners.iter().fold((0, 0), |size, &(x, y)| (size.0.max(x), size.1.max(y))),
    };
    let cover = |x: usize, y: usize| {
        let place = |pixel: usize, sample: usize| pixel as f64 + (sample as f64 + 0.5) / SAMPLES as f64;
        let inside = (0..SAMPLES * SAMPLES).filter(|n| covers(shape, place(x, n % SAMPLES), place(y, n / SAMPLES)));
        (inside.count() * 255 / (SAMPLES * SAMPLES)) as u8
    };
    (0..height).map(|y| (0..width).map(|x| cover(x, y)).collect()).collect()
}

/// Whether a point of the shape's box is inside the shape.
fn covers(shape: Shape, x: f64, y: f64) -> bool {
    match shape {
        Shape::Rectangle(_) => true,
        Shape::Disc { diameter } => {
            let radius = diameter as f64 / 2.0;
            (x - radius) * (x - radius) + (y - radius) * (y - radius) <= radius * radius
        }
        Shape::Polygon(corners) => corners.iter().zip(corners.iter().cycle().skip(1)).all(|(from, to)| {
            let [x0, y0, x1, y1] = [from.0, from.1, to.0, to.1].map(|n| n as f64);
            (x1 - x0) * (y - y0) >= (y1 - y0) * (x - x0)
        }),
    }
}
