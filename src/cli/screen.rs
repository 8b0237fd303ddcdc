//! `busglass screen`.

use std::path::PathBuf;

use busglass::{CaptureReport, Error, Result, Screen, Selection, Time, report};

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
    #[command(flatten)]
    wiring: WiringArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let check = args.wiring.check()?;
    if args.history {
        let mut selection = Selection::default();
        selection.part.clone_from(&args.part);
        let mut written = Ok(());
        check.history(&args.capture, &selection, |moment| {
            output::go_on_unless_failed(output::write_styled(&report::moment_text(&moment)), &mut written)
        })?;
        return output::quiet_on_closed_pipe(written);
    }
    let checked = match args.at {
        Some(time) => check.run_until(&args.capture, time)?,
        None => check.run(&args.capture)?,
    };
    output::print(&screens(&checked, args)?.into_iter().map(report::screen_text).collect::<String>())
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
