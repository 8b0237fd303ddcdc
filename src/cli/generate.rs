//! Files that describe the program itself: schemas, shell completions and man pages.

use std::path::Path;

use busglass::report::Document;
use busglass::{Error, Result};
use clap::{CommandFactory, ValueEnum};

use super::Cli;
use super::output::{OutputFile, print};

#[derive(Clone, Copy, ValueEnum)]
pub enum SchemaOf {
    /// The output of `check --format json`
    Check,
    /// The output of `info --format json`
    Info,
    /// One line of `decode --format jsonl`
    Transaction,
    /// A board file
    Board,
    /// A chip file
    Chip,
}

pub fn schema(document: SchemaOf) -> Result<()> {
    print(&busglass::report::schema(match document {
        SchemaOf::Check => Document::Check,
        SchemaOf::Info => Document::Info,
        SchemaOf::Transaction => Document::Transaction,
        SchemaOf::Board => Document::Board,
        SchemaOf::Chip => Document::Chip,
    })?)
}

pub fn completions(shell: clap_complete::Shell) -> Result<()> {
    // The generator panics if a write fails, as one to a closed pipe does.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "busglass", &mut script);
    print(&String::from_utf8_lossy(&script))
}

/// Prints the main page, or writes it and one for each command into `folder`.
pub fn man(folder: Option<&Path>) -> Result<()> {
    let mut program = Cli::command().disable_help_subcommand(true);
    program.build();
    let Some(folder) = folder else { return print(&String::from_utf8_lossy(&page(&program)?.1)) };
    for command in std::iter::once(&program).chain(program.get_subcommands()) {
        let (name, roff) = page(command)?;
        OutputFile::create(&folder.join(name), [])?.write(&roff)?;
    }
    Ok(())
}

/// The file name and the text of a command's page.
fn page(command: &clap::Command) -> Result<(String, Vec<u8>)> {
    let page = clap_mangen::Man::new(command.clone()).source(concat!("busglass ", env!("CARGO_PKG_VERSION")));
    let mut roff = Vec::new();
    page.render(&mut roff).map_err(|cause| Error::new(format!("cannot lay out the man page: {cause}")))?;
    Ok((page.get_filename(), roff))
}
