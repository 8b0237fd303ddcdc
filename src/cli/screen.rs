//! `busglass screen`.

use std::path::{Path, PathBuf};

use busglass::report::Picture;
use busglass::{CaptureReport, Check, Error, Result, Screen, Selection, Time, report};

use super::output::OutputFile;
use super::{WiringArgs, output};

#[derive(clap::Args)]
pub struct Args {
    /// The capture; - is standard input
    capture: PathBuf,
    /// The moment to show, as in 1.25s [default: the end]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, conflicts_with = "history")]
    at: Option<Time>,
    /// List every screen that stood still long enough to be read, and the key presses between them
    #[arg(long)]
    history: bool,
    /// Show only this part of the board
    #[arg(long, value_name = "NAME")]
    part: Option<String>,
    /// Write a picture: FILE.png or FILE.svg of the screen, or FILE.gif of the history
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    wiring: WiringArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let check = args.wiring.check()?;
    let mut selection = Selection::default();
    selection.part.clone_from(&args.part);
    if let Some(path) = &args.output {
        return write_picture(&check, &selection, path, args);
    }
    if args.history {
        let mut written = Ok(());
        check.history(&args.capture, &selection, |moment| {
            output::go_on_unless_failed(output::write_styled(&report::moment_text(&moment)), &mut written)
        })?;
        return output::quiet_on_closed_pipe(written);
    }
    let checked = replay(&check, args)?;
    output::print(&screens(&checked, args)?.into_iter().map(report::screen_text).collect::<String>())
}

fn replay(check: &Check, args: &Args) -> Result<CaptureReport> {
    let checked = match args.at {
        Some(time) => check.run_until(&args.capture, time)?,
        None => check.run(&args.capture)?,
    };
    // A fault of the capture itself makes the screen another than the board's.
    for rule in checked.rules.iter().filter(|rule| rule.rule.id.starts_with("capture.") && rule.counts.warn > 0) {
        output::warn(&format_args!("{}: {}; `busglass check` says more", rule.rule.id, rule.rule.title));
    }
    Ok(checked)
}

fn write_picture(check: &Check, selection: &Selection, path: &Path, args: &Args) -> Result<()> {
    let refuse = |cause: &str, help: &str| Err(Error::new(cause).in_file(path.display()).help(help));
    let mut file = OutputFile::create(path, args.wiring.inputs().chain([args.capture.clone()]))?;
    let picture = || Ok::<_, Error>(Picture::new(screens(&replay(check, args)?, args)?));
    match output::extension(path).as_str() {
        "gif" if args.at.is_some() => refuse("a GIF shows the whole history", "leave out --at, or write a .png"),
        "png" | "svg" if args.history => refuse("this format holds one screen", "write the history to a .gif"),
        "gif" => report::write_gif(check, &args.capture, selection, file.draft()?).and_then(|()| file.keep()),
        "png" => file.write(&picture()?.png()),
        "svg" => file.write(picture()?.svg().as_bytes()),
        _ => refuse("the name does not say which kind of picture to write", "end it in .png, .svg or .gif"),
    }
}

/// The screens of the displays that are asked for: at least one.
fn screens<'a>(checked: &'a CaptureReport, args: &Args) -> Result<Vec<&'a Screen>> {
    let wanted = checked.parts.iter().filter(|part| args.part.as_ref().is_none_or(|name| *name == part.name));
    let screens: Vec<_> = wanted.filter_map(|part| part.screen.as_ref()).collect();
    if screens.is_empty() {
        let called = args.part.as_ref().map(|name| format!(" called `{name}`")).unwrap_or_default();
        let parts: Vec<_> = checked.parts.iter().map(|part| format!("{} ({})", part.name, part.chip)).collect();
        let error = Error::new(format!("the board has no display{called} that showed anything"))
            .in_file(args.capture.display());
        return Err(error.help(format!("its parts are: {}", parts.join(", "))));
    }
    Ok(screens)
}
