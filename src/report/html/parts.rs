//! What the displays showed and which keys were pressed.

use std::collections::BTreeSet;

use super::Budget;
use super::evidence::{Frame, History};
use super::image::Image;
use crate::report::picture::Picture;
use crate::results::{KeyPress, Look, PartReport, Screen};
use crate::words::count;

/// How many presses of one part are listed, and how many are spelled out at the top.
const LISTED_PRESSES: usize = 200;
const SPELLED_PRESSES: usize = 60;

/// In pixels; an LCD of 24 columns is narrower.
const WIDEST_IN_A_PAIR: usize = 920;

pub(super) struct Display<'a> {
    pub part: &'a PartReport,
    pub views: Vec<View<'a>>,
}

/// One screen; as text, if there was no room for its picture.
pub(super) struct View<'a> {
    pub caption: &'static str,
    pub screen: &'a Screen,
    pub image: Option<Image>,
}

impl<'a> Display<'a> {
    pub fn of(part: &'a PartReport) -> Option<Self> {
        let view = |caption, screen| View { caption, screen, image: None };
        let screen = part.screen.as_ref()?;
        let views = match &part.intended_screen {
            Some(intended) if intended != screen => vec![view("Predicted", screen), view("Intended", intended)],
            _ => vec![view("At the end of the capture", screen)],
        };
        Some(Self { part, views })
    }

    /// False if the budget has no room for the pictures.
    pub fn draw(&mut self, budget: &mut Budget) -> bool {
        for view in &mut self.views {
            let picture = Picture::marked(view.screen, &self.part.differences);
            // A vector is ten times the size, which only a generous share can spare.
            let sharp = Some(Image::sharp(&picture)).filter(|image| image.cost() < budget.0 / 10);
            view.image =
                Some(sharp.unwrap_or_else(|| Image::bitmap(&picture))).filter(|image| budget.spend(image.cost()));
        }
        self.views.iter().all(|view| view.image.is_some())
    }

    /// Whether two of its pictures side by side would be too small to read.
    pub fn is_wide(&self) -> bool {
        self.views.iter().flat_map(|view| &view.image).any(|image| image.width > WIDEST_IN_A_PAIR)
    }

    /// How to read the pictures.
    pub fn legend(&self) -> Vec<String> {
        let mut legend = Vec::new();
        let differences = &self.part.differences;
        let causes: BTreeSet<_> = differences.iter().map(|difference| (difference.time, difference.rule.id)).collect();
        if let Some((time, rule)) = causes.first() {
            let others = if causes.len() > 1 {
                format!(" and to {}", count(causes.len() - 1, "later finding"))
            } else {
                String::new()
            };
            legend.push(format!(
                "Framed in red: {}, traced to {rule} at {time}{others}.",
                count(differences.len(), "cell")
            ));
        }
        if self.views.len() > 1 {
            legend.push("No datasheet says what a chip does with a write that breaks its rules, so the first screen is a prediction.".to_owned());
        }
        if self.part.screen.as_ref().is_some_and(|screen| !screen.on) {
            legend.push("The display is switched off.".to_owned());
        }
        if self.views.iter().any(|view| view.screen.on && has_unknown_dots(view.screen)) {
            legend.push("Hatched dots were never written in this capture.".to_owned());
        }
        legend
    }
}

fn has_unknown_dots(screen: &Screen) -> bool {
    let Look::Lcd(look) = &screen.look else { return false };
    let is_unknown = |row, code: &Option<u8>| {
        code.is_none_or(|code| look.custom_glyph(row, code).is_some_and(|rows| rows.contains(&None)))
    };
    screen.codes.iter().flatten().enumerate().any(|(row, codes)| codes.iter().any(|code| is_unknown(row, code)))
}

pub(super) struct Input<'a> {
    pub part: &'a PartReport,
    pub presses: &'a [KeyPress],
}

impl<'a> Input<'a> {
    pub fn of(part: &'a PartReport) -> Option<Self> {
        Some(Self { part, presses: part.keys.as_deref()? })
    }

    pub fn presses_of(&self, key: &str) -> usize {
        self.presses.iter().filter(|press| press.key == key).count()
    }

    pub fn spelled(&self) -> &'a [KeyPress] {
        &self.presses[..self.presses.len().min(SPELLED_PRESSES)]
    }

    pub fn listed(&self) -> &'a [KeyPress] {
        &self.presses[..self.presses.len().min(LISTED_PRESSES)]
    }

    pub fn unlisted(&self) -> usize {
        self.part.presses() - self.listed().len()
    }

    pub fn held(press: &KeyPress) -> String {
        press.up.map_or("to the end".to_owned(), |up| (up - press.down).to_string())
    }
}

/// The history of one display.
pub(super) struct Slider<'a> {
    pub part: &'a PartReport,
    pub frames: Vec<&'a Frame>,
    pub seen: u64,
}

impl<'a> Slider<'a> {
    pub fn new(part: &'a PartReport, history: &'a History, budget: &mut Budget) -> Self {
        Self {
            part,
            frames: history.frames().filter(|frame| budget.spend(frame.image.cost())).collect(),
            seen: history.seen(),
        }
    }
}
