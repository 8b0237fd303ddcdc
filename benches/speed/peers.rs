//! The peers that are libraries. The benchmark starts itself again to run one, so that its memory counts alone.

use std::fs::File;
use std::io::{BufReader, Read};

use crate::Result;

pub const INFLATE: &str = "--only-inflate";
pub const WELLEN: &str = "--only-wellen";

/// Runs the peer that `arguments` name, if they name one.
pub fn run(arguments: &[String]) -> Option<Result<()>> {
    match arguments {
        [peer, path] if peer == INFLATE => Some(inflate(path)),
        [peer, path] if peer == WELLEN => Some(load(path)),
        _ => None,
    }
}

fn inflate(path: &str) -> Result<()> {
    let mut archive = zip::ZipArchive::new(BufReader::new(File::open(path)?))?;
    let mut buffer = vec![0; 256 << 10];
    for index in 0..archive.len() {
        let mut member = archive.by_index(index)?;
        while member.read(&mut buffer)? > 0 {}
    }
    Ok(())
}

/// With wellen's default options, which use all cores.
fn load(path: &str) -> Result<()> {
    let mut wave = wellen::simple::read(path)?;
    let hierarchy = wave.hierarchy();
    let signals: Vec<_> = hierarchy.all_vars().map(|var| hierarchy[var].signal_ref()).collect();
    wave.load_signals_multi_threaded(&signals);
    std::hint::black_box(wave);
    Ok(())
}
