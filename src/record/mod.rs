//! Acquisition from any logic analyzer that libsigrok drives, into a session file that PulseView opens.
//!
//! This module needs the cargo feature `sigrok`, which links libsigrok and so brings in the GPL-3.0.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use busglass::record::Recording;
//!
//! let mut file = std::io::Cursor::new(Vec::new());
//! let recording = Recording::new().driver("demo").channel("D0=RS").rate("1MHz".parse()?).samples(1000);
//! let recorded = recording.run(&mut file, |_| ControlFlow::Continue(()))?;
//! assert_eq!(recorded.samples, 1000);
//! # Ok::<(), busglass::Error>(())
//! ```

mod advice;
mod analyzer;
mod channels;
mod ffi;
mod options;
mod session_file;

use std::io::{self, Seek, Write};
use std::ops::ControlFlow;
use std::sync::mpsc;

pub use self::advice::{RateAdvice, RateNeed};
pub use self::analyzer::{Analyzer, Driver, Rates, analyzers, drivers};
use self::ffi::{Device, Library};
use self::session_file::SessionFile;
use crate::error::{Error, Result};
use crate::units::{Rate, Span};

/// As libsigrok's own writer has it.
const CHUNK_BYTES: usize = 4 << 20;
/// What may wait for the disk, so that the analyzer's own buffer does not overflow.
const CHUNKS_AHEAD: usize = 8;
/// The most that the commonest analyzers can do, and enough for an HD44780 bus.
const USUAL_HERTZ: f64 = 24e6;

/// What to record. With nothing set: all channels of the one analyzer, at about 24 MHz, until stopped.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Recording {
    driver: Option<String>,
    config: Vec<String>,
    channels: Vec<String>,
    rate: Option<Rate>,
    aim: Option<Rate>,
    length: Length,
}

#[derive(Debug, Clone, Copy, Default)]
enum Length {
    #[default]
    UntilStopped,
    Time(Span),
    Samples(u64),
}

/// How far a recording has got.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Progress {
    /// The analyzer in use.
    pub analyzer: Analyzer,
    /// The names of the channels in the file.
    pub channels: Vec<String>,
    /// The sample rate, as the analyzer reports it.
    pub rate: Rate,
    /// The samples so far.
    pub samples: u64,
    /// The samples that were asked for.
    pub wanted: Option<u64>,
    /// Whether the caller has ended the recording.
    pub stopped: bool,
}

impl Progress {
    /// The time that the samples so far span.
    pub fn duration(&self) -> Span {
        Span::from_seconds(self.samples as f64 / self.rate.hertz())
    }

    /// Of a finished recording: whether the analyzer gave up early, as when USB cannot keep up.
    pub fn fell_short(&self) -> bool {
        !self.stopped && self.wanted.is_none_or(|wanted| self.samples < wanted)
    }
}

impl Recording {
    /// A recording with nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the driver, written as for sigrok-cli: `fx2lafw`, `ols:conn=/dev/ttyACM0`.
    pub fn driver(self, driver: impl Into<String>) -> Self {
        Self { driver: Some(driver.into()), ..self }
    }

    /// Sets an option of the analyzer, such as `voltage_threshold=1.4`.
    pub fn config(mut self, option: impl Into<String>) -> Self {
        self.config.push(option.into());
        self
    }

    /// Adds a channel (`D0`), one with a new name (`D0=RS`), or a range (`D4-D7`).
    pub fn channel(mut self, channel: impl Into<String>) -> Self {
        self.channels.push(channel.into());
        self
    }

    /// Sets the sample rate, which the analyzer must offer.
    pub fn rate(self, rate: Rate) -> Self {
        Self { rate: Some(rate), ..self }
    }

    /// Where no rate is set, takes the lowest on offer that reaches this one, or else the highest.
    pub fn aim_for(self, rate: Rate) -> Self {
        Self { aim: Some(rate), ..self }
    }

    /// Ends the recording after this long.
    pub fn time(self, time: Span) -> Self {
        Self { length: Length::Time(time), ..self }
    }

    /// Ends the recording after this many samples.
    pub fn samples(self, samples: u64) -> Self {
        Self { length: Length::Samples(samples), ..self }
    }

    /// Records into `output`. `watch` is called before the first sample and then many times a second;
    /// when it breaks, the file is finished with what has been recorded.
    pub fn run(
        &self,
        output: impl Write + Seek + Send,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Progress> {
        let library = Library::new()?;
        let (analyzer, device) = analyzer::open(&library, self.driver.as_deref())?;
        for option in &self.config {
            set(&device, option)?;
        }
        // The rates that an analyzer accepts can depend on how many channels it has to send.
        let probes = channels::select(&device.logic_channels(), &self.channels)?;
        device.enable(&probes.iter().map(|&(bit, _)| bit).collect::<Vec<_>>())?;
        let rate = self.set_rate(&device, &analyzer)?;
        let wanted = self.set_length(&device, rate)?;
        let channels = probes.iter().map(|(_, name)| name.clone()).collect();
        let mut progress = Progress { analyzer, channels, rate, samples: 0, wanted, stopped: false };
        progress.stopped = watch(&progress).is_break();

        let (file, width) = acquire(&device, output, &mut progress, &mut watch)?;
        if progress.samples == 0 {
            return Err(Error::new("the analyzer sent no samples")
                .help("one that records into its own memory sends them only at the end; let it finish"));
        }
        // Some drivers settle on the rate only as they start.
        progress.rate = current_rate(&device).unwrap_or(rate);
        file.finish(progress.rate.hertz().round() as u64, width, &probes).map_err(unwritable)?;
        Ok(progress)
    }

    fn set_rate(&self, device: &Device<'_>, analyzer: &Analyzer) -> Result<Rate> {
        let rate = analyzer.rates.nearest(self.rate.or(self.aim).unwrap_or(Rate::clamped(USUAL_HERTZ)));
        let offered = || format!("its rates are {}", analyzer.rates);
        if let Some(asked) = self.rate.filter(|&asked| asked != rate) {
            return Err(Error::new(format!("{} cannot sample at {asked}", analyzer.title)).help(offered()));
        }
        set(device, &format!("samplerate={}", rate.hertz().round())).map_err(|error| error.help(offered()))?;
        Ok(current_rate(device).unwrap_or(rate))
    }

    fn set_length(&self, device: &Device<'_>, rate: Rate) -> Result<Option<u64>> {
        let samples = match self.length {
            Length::UntilStopped if device.has(options::key("continuous")?) => return Ok(None),
            Length::UntilStopped => {
                return Err(Error::new("this analyzer cannot record without end").help("give --time or --samples"));
            }
            Length::Time(time) => (time.seconds() * rate.hertz()).round() as u64,
            Length::Samples(samples) => samples,
        };
        if samples == 0 {
            return Err(Error::new("the length is less than one sample").help("give a longer --time or more --samples"));
        }
        set(device, &format!("limit_samples={samples}")).map(|()| Some(samples))
    }
}

fn set(device: &Device<'_>, option: &str) -> Result<()> {
    let (key, value) = options::parse(option)?;
    if !device.has(key) {
        return Err(Error::new(format!("the analyzer has no setting for `{option}`")));
    }
    device
        .set(key, &value)
        .map_err(|error| Error::new(format!("the analyzer refuses `{option}`: {}", error.one_line())))
}

fn current_rate(device: &Device<'_>) -> Option<Rate> {
    let printed = device.get(options::key("samplerate").ok()?, false)?;
    Rate::from_hertz(*options::numbers(&printed).first()? as f64)
}

/// Runs the acquisition, while another thread compresses. Returns the file and the width of a sample.
fn acquire<W: Write + Seek + Send>(
    device: &Device<'_>,
    output: W,
    progress: &mut Progress,
    watch: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> Result<(SessionFile<W>, usize)> {
    let mut file = SessionFile::new(output).map_err(unwritable)?;
    let (send, chunks) = mpsc::sync_channel::<Vec<u8>>(CHUNKS_AHEAD);
    std::thread::scope(|scope| {
        let write = move || chunks.into_iter().try_for_each(|chunk| file.chunk(&chunk)).map(|()| file);
        let writer = std::thread::Builder::new().spawn_scoped(scope, write).map_err(unwritable)?;
        let (mut chunk, mut width) = (Vec::new(), 0);
        let acquired = device.acquire(&mut |samples, sample_width| {
            if let Some(count) = samples.len().checked_div(sample_width) {
                // A session has one width, so the recording ends, short, where a driver changes it.
                if width != 0 && width != sample_width {
                    return ControlFlow::Break(());
                }
                let count = (count as u64).min(progress.wanted.map_or(u64::MAX, |wanted| wanted - progress.samples));
                chunk.extend_from_slice(&samples[..count as usize * sample_width]);
                (width, progress.samples) = (sample_width, progress.samples + count);
            }
            if chunk.len() >= CHUNK_BYTES && send.send(std::mem::take(&mut chunk)).is_err() {
                return ControlFlow::Break(());
            }
            progress.stopped |= watch(progress).is_break();
            if progress.stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        if !chunk.is_empty() {
            // If the writer has failed, its own error says why.
            let _ = send.send(chunk);
        }
        drop(send);
        let file = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map_err(unwritable)?;
        acquired.map_err(|error| {
            Error::new(format!("the acquisition failed: {}", error.one_line()))
                .help("try a lower rate or fewer channels")
        })?;
        Ok((file, width))
    })
}

fn unwritable(cause: io::Error) -> Error {
    Error::new(format!("the recording cannot be written: {cause}")).help("check that there is room on the disk")
}
