//! `busglass record`, where libsigrok is linked.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use busglass::record::{self, Progress, RateAdvice, RateNeed, Recording};
use busglass::{Error, Result};
use indicatif::{ProgressBar, ProgressStyle};

use super::Args;
use crate::cli::output::{OutputFile, print};
use crate::cli::{Status, check};

/// The exit status of a program ended by Ctrl-C.
const INTERRUPTED: i32 = 130;

/// Wrappers such as `timeout` deliver one signal twice, so a second counts only after this long.
const SECOND_SIGNAL: Duration = Duration::from_secs(1);

static STOP: AtomicBool = AtomicBool::new(false);
static RECORDED: AtomicBool = AtomicBool::new(false);

pub fn run(mut args: Args) -> Result<Status> {
    if args.drivers {
        let lines = record::drivers()?.into_iter().map(|driver| format!("{:<22} {}\n", driver.name, driver.title));
        return print(&lines.collect::<String>()).map(|()| Status::Sound);
    }
    if args.list {
        return list(args.driver.as_deref()).map(|()| Status::Sound);
    }
    let path = args.output.clone().filter(|path| path.as_os_str() != "-").ok_or_else(|| {
        Error::new("there is no file to record into").help("name it, as in -o board.sr; --list shows the analyzers")
    })?;
    // The check must go by the rate in the file, which is the one that the analyzer reports.
    let rate = args.wiring.sample_rate.take();
    let check = args.wiring.check()?;
    let advice = RateAdvice::of(&check)?;

    let mut recording = Recording::new();
    recording = args.driver.iter().fold(recording, Recording::driver);
    recording = args.config.iter().fold(recording, Recording::config);
    recording = args.channels.iter().fold(recording, Recording::channel);
    recording = rate.into_iter().fold(recording, Recording::rate);
    recording = advice.iter().map(RateAdvice::aim).fold(recording, Recording::aim_for);
    recording = args.time.into_iter().fold(recording, Recording::time);
    recording = args.samples.into_iter().fold(recording, Recording::samples);

    let mut output = OutputFile::create(&path, args.wiring.inputs())?;
    stop_on_signal(output.draft()?.path().to_owned());
    let mut bar = None;
    let recorded = recording.run(output.draft()?.as_file_mut(), |progress| {
        bar.get_or_insert_with(|| begin(progress, advice.as_ref())).set_position(progress.samples);
        if STOP.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    bar.iter().for_each(ProgressBar::finish_and_clear);
    let recorded = recorded?;
    output.keep()?;
    RECORDED.store(true, Ordering::Relaxed);

    tell(&format!("wrote {}: {}, {} samples", path.display(), recorded.duration(), recorded.samples));
    if recorded.fell_short() {
        tell("warning: the analyzer stopped early; try a lower rate, fewer channels or a USB port of its own");
    }
    if args.check { check::run_on(&check, path) } else { Ok(Status::Sound) }
}

/// The first Ctrl-C stops the recording. Another, or one after the recording, ends the program.
fn stop_on_signal(draft: PathBuf) {
    let mut first = None::<Instant>;
    // Where no handler can be set, a recording of a given length still works.
    let _ = ctrlc::set_handler(move || {
        if first.map_or(RECORDED.load(Ordering::Relaxed), |first| first.elapsed() > SECOND_SIGNAL) {
            let _ = std::fs::remove_file(&draft);
            std::process::exit(INTERRUPTED);
        }
        first.get_or_insert_with(Instant::now);
        STOP.store(true, Ordering::Relaxed);
    });
}

fn list(driver: Option<&str>) -> Result<()> {
    let analyzers = record::analyzers(driver)?;
    if analyzers.is_empty() {
        return print("No logic analyzer was found. `busglass record --list --driver demo` shows a simulated one.\n");
    }
    analyzers.iter().try_for_each(|analyzer| {
        let (title, driver, channels) = (&analyzer.title, &analyzer.driver, analyzer.channels.join(" "));
        print(&format!("{title}\n  driver    {driver}\n  channels  {channels}\n  rates     {}\n", analyzer.rates))
    })
}

/// Says what is being recorded, and starts the bar, which shows only on a terminal.
fn begin(progress: &Progress, advice: Option<&RateAdvice>) -> ProgressBar {
    let (channels, rate) = (progress.channels.join(" "), progress.rate);
    tell(&format!("recording {channels} at {rate} from {}; Ctrl-C stops and keeps it", progress.analyzer.title));
    if let Some(RateAdvice { pulses, limits, .. }) = advice {
        let reason = |RateNeed { part, limit, .. }: &RateNeed| format!("{part}: {} of {}", limit.what, limit.value);
        if rate < pulses.rate {
            tell(&format!(
                "warning: below {}, the shortest legal pulses can be missed ({})",
                pulses.rate,
                reason(pulses)
            ));
        }
        if rate < limits.rate {
            tell(&format!("note: below {}, some checks may be inconclusive ({})", limits.rate, reason(limits)));
        } else {
            tell(&format!("note: {} resolves the board's shortest limit ({})", limits.rate, reason(limits)));
        }
    }
    let (bar, template) = match progress.wanted {
        Some(wanted) => (ProgressBar::new(wanted), "recording {wide_bar} {percent:>3} %"),
        None => (ProgressBar::no_length(), "recording {elapsed}, {human_pos} samples"),
    };
    bar.with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// Standard output is left to the check.
fn tell(text: &str) {
    // With standard error closed there is nobody to tell.
    let _ = writeln!(anstream::stderr(), "{text}");
}
