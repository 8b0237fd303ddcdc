//! Rebuilds when a data file is added, which the embedding macro cannot notice by itself.

fn main() {
    println!("cargo::rerun-if-changed=decoders");
}
