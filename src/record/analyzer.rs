//! Finding analyzers, and what they can do.

use super::ffi::{Device, Library};
use super::options;
use crate::error::{Error, Result};
use crate::units::Rate;
use crate::words::list;

/// The generator of test patterns, which is only used when it is asked for by name.
const DEMO: &str = "demo";

/// One of libsigrok's drivers for logic analyzers.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Driver {
    /// The name that selects it.
    pub name: String,
    /// The analyzers that it drives.
    pub title: String,
}

/// An analyzer that is connected.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Analyzer {
    /// The name of its driver.
    pub driver: String,
    /// Its vendor and model, and where it is connected.
    pub title: String,
    /// The names of its logic channels.
    pub channels: Vec<String>,
    /// The sample rates that it offers.
    pub rates: Rates,
}

/// The sample rates of an analyzer.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Rates {
    /// Only these, in rising order.
    Listed(Vec<Rate>),
    /// From the first to the second.
    Between(Rate, Rate),
    /// The driver does not say.
    Unknown,
}

impl Rates {
    fn parse(printed: &str) -> Self {
        let mut rates: Vec<Rate> =
            options::numbers(printed).into_iter().map(|hertz| Rate::clamped(hertz as f64)).collect();
        match rates[..] {
            [] => Self::Unknown,
            [lowest, highest, _step] if printed.contains("samplerate-steps") => Self::Between(lowest, highest),
            _ => {
                rates.sort_by(|a, b| a.hertz().total_cmp(&b.hertz()));
                Self::Listed(rates)
            }
        }
    }

    /// The lowest that is at least `wanted`, or else the highest.
    pub(super) fn nearest(&self, wanted: Rate) -> Rate {
        match self {
            Self::Listed(rates) => *rates.iter().find(|&&rate| rate >= wanted).or(rates.last()).unwrap_or(&wanted),
            Self::Between(lowest, highest) => Rate::clamped(wanted.hertz().max(lowest.hertz()).min(highest.hertz())),
            Self::Unknown => wanted,
        }
    }
}

impl std::fmt::Display for Rates {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Listed(rates) => f.write_str(&list(rates)),
            Self::Between(lowest, highest) => write!(f, "{lowest} to {highest}"),
            Self::Unknown => f.write_str("not stated"),
        }
    }
}

/// The drivers for logic analyzers in the installed libsigrok.
pub fn drivers() -> Result<Vec<Driver>> {
    Ok(Library::new()?.drivers().into_iter().map(|driver| Driver { name: driver.name, title: driver.title }).collect())
}

/// The analyzers that one driver finds, or that any does. A driver is written as for sigrok-cli:
/// `fx2lafw`, `ols:conn=/dev/ttyACM0`.
pub fn analyzers(driver: Option<&str>) -> Result<Vec<Analyzer>> {
    let library = Library::new()?;
    Ok(scan(&library, driver)?.into_iter().map(|(analyzer, _)| analyzer).collect())
}

fn scan<'a>(library: &'a Library, wanted: Option<&str>) -> Result<Vec<(Analyzer, Device<'a>)>> {
    let mut parts = wanted.unwrap_or_default().split(':');
    let name = parts.next().unwrap_or_default();
    let (chosen, others): (Vec<_>, Vec<_>) =
        library.drivers().into_iter().partition(|it| if wanted.is_some() { it.name == name } else { it.name != DEMO });
    if wanted.is_some() && chosen.is_empty() {
        return Err(Error::new(format!("libsigrok has no driver `{name}` for a logic analyzer"))
            .suggest(name, others.iter().map(|driver| &driver.name))
            .help("`busglass record --drivers` lists them"));
    }
    let texts: Vec<&str> = parts.collect();
    let options = texts.iter().map(|text| options::parse(text)).collect::<Result<Vec<_>>>()?;
    let rate = options::key("samplerate")?;
    let mut found = Vec::new();
    for driver in chosen {
        if let Some((text, _)) = texts.iter().zip(&options).find(|(_, (key, _))| !driver.takes(*key)) {
            return Err(Error::new(format!("the driver `{name}` does not look for analyzers by `{text}`"))
                .help("give an option of the analyzer itself with --config"));
        }
        let name = driver.name.clone();
        // One driver that cannot start must not hide the analyzers of the others.
        let devices = driver.scan(&options).or_else(|error| if wanted.is_some() { Err(error) } else { Ok(Vec::new()) });
        for device in devices? {
            let title = device.identity().into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ");
            let channels = device.logic_channels().into_iter().map(|(_, name)| name).collect();
            let rates = Rates::parse(&device.get(rate, true).unwrap_or_default());
            let title = crate::words::printable(&title).into_owned();
            found.push((Analyzer { driver: name.clone(), title, channels, rates }, device));
        }
    }
    found.retain(|(analyzer, _)| !analyzer.channels.is_empty());
    Ok(found)
}

/// The one analyzer that `driver` stands for, opened.
pub(super) fn open<'a>(library: &'a Library, driver: Option<&str>) -> Result<(Analyzer, Device<'a>)> {
    let mut found = scan(library, driver)?;
    if found.len() > 1 {
        let titles = found.iter().map(|(analyzer, _)| format!("{} ({})", analyzer.title, analyzer.driver));
        return Err(Error::new(format!("there is more than one analyzer: {}", list(titles)))
            .help("choose one with --driver NAME, or --driver NAME:conn=BUS.ADDRESS as lsusb shows them"));
    }
    let (analyzer, mut device) = found.pop().ok_or_else(|| {
        Error::new("no logic analyzer was found")
            .help("check the cable, and that the analyzer's firmware package and udev rules are installed")
            .help("one on a serial port must be named, as in --driver ols:conn=/dev/ttyACM0")
    })?;
    device.open().map_err(|error| {
        Error::new(format!("{} cannot be opened: {}", analyzer.title, error.one_line()))
            .help("close PulseView or any other program that uses it, and check its firmware and udev rules")
    })?;
    Ok((analyzer, device))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_rate_is_the_next_one_up_or_the_highest() {
        let listed = Rates::parse("{'samplerates': <[uint64 24000000, 20000, 12000000]>}");
        let steps = Rates::parse("{'samplerate-steps': <[uint64 10, 1000000, 1]>}");
        let nearest = |rates: &Rates| [1.0, 10e6, 12e6, 1e8].map(|hertz| rates.nearest(Rate::clamped(hertz)).hertz());
        assert_eq!(nearest(&listed), [20e3, 12e6, 12e6, 24e6]);
        assert_eq!(nearest(&steps), [10.0, 1e6, 1e6, 1e6]);
    }
}
