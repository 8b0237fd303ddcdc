//! `busglass check`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use busglass::{CaptureReport, Check, Error, Result, Verdict, report};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rayon::prelude::*;

use super::output::OutputFile;
use super::{Status, WiringArgs, output};

#[derive(clap::Args)]
pub struct Args {
    /// Captures, or folders of them; - is standard input
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<PathBuf>,
    /// The output format
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Also write a report that opens in a browser
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Exit with 1 also on a warning or an inconclusive check
    #[arg(long)]
    strict: bool,
    /// List the breaches of a rule, but do not count them
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<String>,
    /// Fail unless the final screen shows this text; \n starts the next row
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    expect_text: Vec<String>,
    /// Fail unless exactly these keys were pressed, as in 12# or up,up,enter
    #[arg(long, value_name = "KEYS", allow_hyphen_values = true)]
    expect_keys: Option<String>,
    #[command(flatten)]
    wiring: WiringArgs,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Junit,
}

pub fn run(args: &Args) -> Result<Status> {
    let mut check = args.wiring.check()?;
    check = args.allow.iter().fold(check, Check::allow);
    check = args.expect_text.iter().fold(check, Check::expect_text);
    check = args.expect_keys.iter().fold(check, Check::expect_keys);
    check.validate()?;
    if args.captures.iter().filter(|path| *path == Path::new("-")).count() > 1 {
        return Err(Error::new("standard input is named more than once").help("give - only once"));
    }
    let captures: Vec<(PathBuf, Option<Error>)> = args.captures.iter().flat_map(|path| expand(path)).collect();
    let inputs = captures.iter().map(|(path, _)| path.clone()).chain(args.wiring.inputs());
    let report_file = args.report.as_deref().map(|path| report_file(path, inputs)).transpose()?;
    let reports = check_all(&check, &captures);
    match args.format {
        Format::Text => print_text(&reports)?,
        Format::Json => output::print(&report::json(&reports))?,
        Format::Junit => output::print(&report::junit(&reports, args.strict)?)?,
    }
    if args.format != Format::Text {
        reports.iter().filter_map(|report| report.error.as_ref()).for_each(|error| output::complain(error));
    }
    if let Some(file) = report_file {
        let progress = Progress::new("reporting", 1);
        let html = report::html_with_progress(&check, &reports, progress.of_one_capture());
        progress.bar.finish_and_clear();
        file.write(html?.as_bytes())?;
    }
    Ok(worst_status(&reports, args.strict))
}

fn print_text(reports: &[CaptureReport]) -> Result<()> {
    match reports {
        [CaptureReport { error: Some(error), .. }] => output::complain(error),
        _ => output::print(&report::text(reports))?,
    }
    Ok(())
}

fn worst_status(reports: &[CaptureReport], strict: bool) -> Status {
    reports.iter().map(|report| status(report, strict)).max().unwrap_or(Status::Refused)
}

/// Refuses to replace anything but a web page: in `--report *.sr`, the first capture would be lost.
fn report_file(path: &Path, inputs: impl Iterator<Item = PathBuf>) -> Result<OutputFile> {
    let file = OutputFile::create(path, inputs)?;
    let is_page = matches!(output::extension(path).as_str(), "html" | "htm");
    if !is_page && path.metadata().is_ok_and(|file| file.len() > 0) {
        let error = Error::new("this file exists and is not a report").in_file(path.display());
        return Err(error.help("give --report a name that ends in .html"));
    }
    Ok(file)
}

/// Checks a capture that has just been recorded, as `check` does with no further flags.
#[cfg(feature = "sigrok")]
pub fn run_on(check: &Check, capture: PathBuf) -> Result<Status> {
    let reports = check_all(check, &[(capture, None)]);
    print_text(&reports)?;
    Ok(worst_status(&reports, false))
}

/// The captures that `path` stands for, or the path itself with the reason why there are none.
fn expand(path: &Path) -> Vec<(PathBuf, Option<Error>)> {
    match busglass::captures_in(path) {
        Ok(captures) => captures.into_iter().map(|capture| (capture, None)).collect(),
        Err(error) => vec![(path.to_owned(), Some(error))],
    }
}

fn check_all(check: &Check, captures: &[(PathBuf, Option<Error>)]) -> Vec<CaptureReport> {
    let progress = Progress::new("checking", captures.len());
    let check_one = |(path, error): &(PathBuf, Option<Error>)| {
        let mut advance = progress.of_one_capture();
        let checked = error.clone().map_or_else(|| check.run_with_progress(path, &mut advance), Err);
        advance(1.0);
        checked.unwrap_or_else(|error| CaptureReport::refused(path, &error))
    };
    let reports = if let [only] = captures {
        vec![check_one(only)]
    } else {
        captures.par_iter().with_max_len(1).map(check_one).collect()
    };
    progress.bar.finish_and_clear();
    reports
}

fn status(report: &CaptureReport, strict: bool) -> Status {
    match report.verdict {
        Verdict::Fail => Status::Violation,
        Verdict::Pass | Verdict::Inconclusive if strict && !report.passes_strictly() => Status::Violation,
        Verdict::Pass | Verdict::Inconclusive => Status::Sound,
        _ => Status::Refused,
    }
}

/// A bar that appears on a terminal once the work has taken long.
struct Progress {
    bar: ProgressBar,
    due: Option<Instant>,
}

impl Progress {
    const STEPS_A_CAPTURE: u64 = 1000;
    const PATIENCE: Duration = Duration::from_millis(500);

    fn new(verb: &str, captures: usize) -> Self {
        let bar =
            ProgressBar::with_draw_target(Some(captures as u64 * Self::STEPS_A_CAPTURE), ProgressDrawTarget::hidden());
        bar.set_style(
            ProgressStyle::with_template(&format!("{verb} {{wide_bar}} {{percent:>3}} %"))
                .unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        Self { bar, due: std::io::stderr().is_terminal().then(|| Instant::now() + Self::PATIENCE) }
    }

    /// Takes the share of one capture that is done.
    fn of_one_capture(&self) -> impl FnMut(f32) {
        let mut counted = 0;
        move |done| {
            let Some(due) = self.due else { return };
            if self.bar.is_hidden() && Instant::now() >= due {
                self.bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            let steps = ((done * Self::STEPS_A_CAPTURE as f32) as u64).max(counted);
            self.bar.inc(steps - std::mem::replace(&mut counted, steps));
        }
    }
}
