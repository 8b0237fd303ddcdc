//! `busglass record`.

use std::path::PathBuf;

use busglass::Span;

use super::WiringArgs;

#[cfg(feature = "sigrok")]
mod acquire;
#[cfg(feature = "sigrok")]
pub use acquire::run;

#[derive(clap::Args)]
#[cfg_attr(not(feature = "sigrok"), allow(dead_code))]
#[command(mut_arg("sample_rate", |arg| {
    arg.help("The sample rate, as in 24MHz [default: what the board needs, or about 24MHz]")
        .visible_alias("rate")
        .help_heading(None)
}))]
pub struct Args {
    /// The session file to write (.sr)
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// List the analyzers that are connected
    #[arg(long, conflicts_with = "output")]
    list: bool,
    /// List libsigrok's drivers for logic analyzers
    #[arg(long, conflicts_with_all = ["output", "list"])]
    drivers: bool,
    /// The driver, as in fx2lafw or ols:conn=/dev/ttyACM0 [default: that of the one analyzer found]
    #[arg(short, long, value_name = "NAME")]
    driver: Option<String>,
    /// An option of the analyzer, as in voltage_threshold=1.4
    #[arg(long, value_name = "OPTION=VALUE")]
    config: Vec<String>,
    /// The channels and their names, as in D0=RS,D1=E,D4-D7 [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    channels: Vec<String>,
    /// How long to record, as in 2s [default: until Ctrl-C]
    #[arg(long, value_name = "TIME")]
    time: Option<Span>,
    /// How many samples to record
    #[arg(long, value_name = "COUNT", conflicts_with = "time")]
    samples: Option<u64>,
    /// Check the recording at once, and exit as `check` does
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    wiring: WiringArgs,
}

#[cfg(not(feature = "sigrok"))]
pub fn run(_: Args) -> busglass::Result<super::Status> {
    Err(busglass::Error::new("this busglass was built without `record`, which links libsigrok (GPL-3.0)")
        .help("install libsigrok's headers (Debian: apt install libsigrok-dev pkg-config),")
        .help("then, in busglass's source folder: cargo install --path . --features sigrok")
        .help("or record with PulseView or sigrok-cli, and give the file to `busglass check`"))
}
