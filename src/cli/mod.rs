//! Arguments, progress and exit status. Everything else is done through the library's public API.

mod check;
mod decode;
mod generate;
mod output;
mod record;
mod screen;
mod wiring;

use std::path::PathBuf;
use std::process::ExitCode;

use busglass::{Check, Rate, Result, Rule, report};
use clap::{Parser, Subcommand, ValueEnum};
use output::print;
use wiring::WiringArgs;

const AFTER_HELP: &str = "Start with: busglass check CAPTURE

Exit status: 0 no violation; 1 a violation or an unmet expectation; 2 the job could not be done.";

/// Checks logic-analyzer captures of displays and keypads against their datasheets, and shows what the screen showed.
#[derive(Parser)]
#[command(name = "busglass", version, after_help = AFTER_HELP, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Decode, check and replay; print the screen, the findings and the verdict
    Check(check::Args),
    /// List the transactions
    Decode(decode::Args),
    /// Show the screen at the end, at a given time, or all through the capture
    Screen(screen::Args),
    /// Show a capture's format, sample rate, length and channels
    Info {
        /// The capture; - is standard input
        capture: PathBuf,
        /// The output format
        #[arg(long, value_enum, default_value_t)]
        format: InfoFormat,
        /// The sample rate, whatever the file states, as in 24MHz
        #[arg(long, value_name = "RATE")]
        sample_rate: Option<Rate>,
    },
    /// Print a board file for the wiring found in a capture
    Init {
        /// The capture; - is standard input
        capture: PathBuf,
        #[command(flatten)]
        wiring: WiringArgs,
    },
    /// List the known chips, or one chip's pins, options and limits
    Chips {
        /// A built-in chip, or a chip file
        name: Option<String>,
    },
    /// Explain a rule, or list them all
    Explain {
        /// A rule's id, such as hd44780.busy
        rule: Option<String>,
    },
    /// Record from a logic analyzer through libsigrok (cargo feature `sigrok`)
    Record(record::Args),
    /// Print the JSON Schema of an output or of an input file
    Schema {
        /// What the schema describes
        #[arg(value_enum)]
        document: generate::SchemaOf,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page, or write one for each command
    Man {
        /// The folder to write the pages to
        folder: Option<PathBuf>,
    },
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum InfoFormat {
    #[default]
    Text,
    Json,
}

/// The exit status.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Sound = 0,
    Violation = 1,
    Refused = 2,
}

pub fn main() -> ExitCode {
    let status = run(Cli::parse().command).unwrap_or_else(|error| {
        output::complain(&error);
        Status::Refused
    });
    ExitCode::from(status as u8)
}

fn run(command: Command) -> Result<Status> {
    match command {
        Command::Check(args) => return check::run(&args),
        Command::Record(args) => return record::run(args),
        Command::Decode(args) => decode::run(&args)?,
        Command::Screen(args) => screen::run(&args)?,
        Command::Info { capture, format, sample_rate } => {
            let info = sample_rate.into_iter().fold(Check::new(), Check::sample_rate).info(capture)?;
            print(&match format {
                InfoFormat::Text => report::info_text(&info),
                InfoFormat::Json => report::info_json(&info),
            })?;
        }
        Command::Init { capture, wiring } => print(&wiring.check()?.board_file(capture)?)?,
        Command::Chips { name: None } => print(&report::chips_text()?)?,
        Command::Chips { name: Some(name) } => print(&report::chip_text(&name)?)?,
        Command::Explain { rule: None } => print(&report::rules_text())?,
        Command::Explain { rule: Some(id) } => print(&report::rule_text(Rule::named(&id)?))?,
        Command::Schema { document } => generate::schema(document)?,
        Command::Completions { shell } => generate::completions(shell)?,
        Command::Man { folder } => generate::man(folder.as_deref())?,
    }
    Ok(Status::Sound)
}
