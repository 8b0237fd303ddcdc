//! `busglass decode`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use busglass::report::{TransactionFormat, TransactionWriter};
use busglass::{Result, Selection, Time};

use super::{WiringArgs, output};

#[derive(clap::Args)]
pub struct Args {
    /// The capture; - is standard input
    capture: PathBuf,
    /// The output format
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Leave out what ended before this time, as in 1.25s
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    from: Option<Time>,
    /// Leave out what began after this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    to: Option<Time>,
    /// List only this part of the board
    #[arg(long, value_name = "NAME")]
    part: Option<String>,
    #[command(flatten)]
    wiring: WiringArgs,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Csv,
    Jsonl,
}

pub fn run(args: &Args) -> Result<()> {
    let format = match args.format {
        Format::Text => TransactionFormat::Text,
        Format::Csv => TransactionFormat::Csv,
        Format::Jsonl => TransactionFormat::JsonLines,
    };
    let mut selection = Selection::default();
    (selection.from, selection.to, selection.part) = (args.from, args.to, args.part.clone());
    let mut out = BufWriter::new(std::io::stdout().lock());
    let mut writer = TransactionWriter::new(&mut out, format);
    let mut written = Ok(());
    args.wiring.check()?.decode(&args.capture, &selection, |transaction| {
        output::go_on_unless_failed(writer.write(&transaction), &mut written)
    })?;
    output::quiet_on_closed_pipe(written.and_then(|()| out.flush()))
}
