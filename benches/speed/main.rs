//! Runs `busglass check` beside its peers on simulated captures, and prints Markdown tables.
//!
//! docs/speed.md describes the method. `cargo bench --bench speed -- WORD` runs only the jobs whose
//! title holds that word.

mod files;
mod measure;
mod peers;
mod waves;

use std::path::{Path, PathBuf};

use measure::{Job, Measured};
use waves::{BACKPACK, Board, HASTY_LCD, HUB75, LCD, UNNAMED_LCD};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const SECOND: u64 = 1_000_000_000;
const SMALL_CAPTURE_NS: u64 = SECOND / 5;
const FOLDER_SIZE: usize = 200;

/// The generated captures. Each is written when it is first needed.
struct Captures {
    folder: PathBuf,
}

impl Captures {
    fn made(&self, name: &str, make: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
        let path = self.folder.join(name);
        if !path.exists() {
            eprintln!("writing {name}");
            let unfinished = self.folder.join(format!("{name}.unfinished"));
            make(&unfinished)?;
            std::fs::rename(unfinished, &path)?;
        }
        Ok(path)
    }

    fn session(&self, name: &str, board: Board, length_ns: u64) -> Result<PathBuf> {
        self.made(name, |path| files::session(path, board, length_ns))
    }

    fn path(&self, name: &str) -> Result<PathBuf> {
        match name {
            "lcd.sr" => self.session(name, LCD, 60 * SECOND),
            "lcd-sixth.sr" => self.session(name, LCD, 10 * SECOND),
            "lcd-tenfold.sr" => self.made(name, |path| files::repeated_session(path, LCD, &self.path("lcd.sr")?, 10)),
            "lcd-unnamed.sr" => {
                self.made(name, |path| files::repeated_session(path, UNNAMED_LCD, &self.path("lcd.sr")?, 1))
            }
            "lcd.vcd" => self.made(name, |path| files::vcd(path, LCD, 60 * SECOND)),
            "lcd-tenfold.vcd" => self.made(name, |path| files::vcd(path, LCD, 600 * SECOND)),
            "lcd.csv" => self.made(name, |path| files::csv(path, LCD, 60 * SECOND)),
            "hasty.sr" => self.session(name, HASTY_LCD, 60 * SECOND),
            "backpack.sr" => self.session(name, BACKPACK, 30 * SECOND),
            "hub75.sr" => self.session(name, HUB75, 3 * SECOND),
            "small.sr" => self.session(name, LCD, SMALL_CAPTURE_NS),
            "folder" => self.made(name, |path| {
                std::fs::create_dir_all(path)?;
                let small = self.path("small.sr")?;
                Ok((0..FOLDER_SIZE).try_for_each(|n| std::fs::copy(&small, path.join(format!("{n}.sr"))).map(drop))?)
            }),
            _ => Err(format!("no capture is called {name}").into()),
        }
    }
}

const INFLATE: &str = "only inflating the .sr";
const SIGROK: &str = "sigrok-cli, `parallel` decoder, a sixth of the .sr";
const WELLEN: &str = "wellen, only loading the VCD";
const SESSION: &str = "check, .sr";
const LONG_SESSION: &str = "check, .sr, ten times as long";
const UNNAMED: &str = "check, .sr, wiring found from the waveforms";
const VCD: &str = "check, VCD";
const LONG_VCD: &str = "check, VCD, ten times as long";
const SMALL: &str = "check, a small capture";
const FOLDER: &str = "check, a folder of 200 small captures";

fn jobs(folder: &Path) -> Result<Vec<Job>> {
    let this = std::env::current_exe()?;
    let check = |title, capture| Job::new(title, env!("CARGO_BIN_EXE_busglass"), ["check"], capture);
    let report = folder.join("report.html").display().to_string();
    let decoder = "parallel:clk=E:d0=D4:d1=D5:d2=D6:d3=D7:d4=RS:clock_edge=falling";
    // What busglass prints is looked at, so that a refusal or a wrong wiring cannot pass for speed.
    Ok(vec![
        Job::new(INFLATE, &this, [peers::INFLATE], "lcd.sr"),
        check(SESSION, "lcd.sr").printing(" rpm"),
        Job::new(SIGROK, "sigrok-cli", ["-P", decoder, "-i"], "lcd-sixth.sr")
            .printing("parallel-1")
            .any_status()
            .runs(1),
        Job::new(WELLEN, &this, [peers::WELLEN], "lcd.vcd"),
        check(VCD, "lcd.vcd").printing(" rpm"),
        check(UNNAMED, "lcd-unnamed.sr").printing(" rpm"),
        check(LONG_SESSION, "lcd-tenfold.sr").printing(" rpm").runs(2),
        check(LONG_VCD, "lcd-tenfold.vcd").printing(" rpm").runs(2),
        check("check, CSV", "lcd.csv").printing(" rpm").runs(3),
        check("check --report, .sr", "lcd.sr").arguments(["--report", &report]).printing(" rpm").runs(3),
        check("check, every strobe too short", "hasty.sr").printing("hd44780.enable-width").any_status().runs(3),
        check("check, I2C backpack", "backpack.sr").printing(" rpm").runs(3),
        check("check, HUB75 panel", "hub75.sr").printing("hub75").runs(3),
        check(SMALL, "small.sr").printing(" rpm").runs(21),
        check(FOLDER, "folder").printing("199.sr").runs(3),
    ])
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let Some(outcome) = peers::run(&arguments) {
        return outcome;
    }
    // `cargo test --all-targets` runs this too, unoptimised and without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let words: Vec<_> = arguments.iter().filter(|argument| !argument.starts_with("--")).collect();
    let temporary = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let folder = std::env::var_os("BUSGLASS_BENCH_DIR").map_or_else(|| temporary.path().to_owned(), PathBuf::from);
    std::fs::create_dir_all(&folder)?;
    let captures = Captures { folder };

    let mut rows = Vec::new();
    for job in jobs(&captures.folder)? {
        if words.is_empty() || words.iter().any(|word| job.title.contains(word.as_str())) {
            let capture = captures.path(job.capture)?;
            eprintln!("running {}", job.title);
            match job.measure(&capture)? {
                Some(measured) => rows.push((job.title, measured)),
                None => eprintln!("skipped: the program is not installed"),
            }
        }
    }
    print_figures(&rows);
    print_targets(&rows);
    Ok(())
}

fn print_figures(rows: &[(&str, Measured)]) {
    println!("| work | input | time | CPU time | peak memory |\n|---|--:|--:|--:|--:|");
    let time =
        |seconds: f64| if seconds < 0.1 { format!("{:.1} ms", seconds * 1e3) } else { format!("{seconds:.2} s") };
    let size = |bytes: u64| match bytes as f64 / 1e6 {
        small if small < 1.0 => format!("{:.0} kB", small * 1e3),
        megabytes => format!("{megabytes:.0} MB"),
    };
    for (title, row) in rows {
        let (input, memory) = (size(row.input_bytes), size(row.peak_bytes));
        println!("| {title} | {input} | {} | {} | {memory} |", time(row.seconds), time(row.cpu_seconds));
    }
}

fn print_targets(rows: &[(&str, Measured)]) {
    use std::cmp::Ordering::{Greater as AtLeast, Less as AtMost};
    let row = |wanted| rows.iter().find(|(title, _)| *title == wanted).map(|(_, row)| row);
    let ratio = |above, below| Some(row(above)?.seconds / row(below)?.seconds);
    let checks = rows.iter().filter(|(title, _)| title.starts_with("check"));
    let peak = checks.map(|(_, row)| row.peak_bytes as f64 / 1e6).reduce(f64::max);
    let cores = std::thread::available_parallelism().map_or(1, usize::from) as f64;
    println!("\n| measure | figure | target | met |\n|---|--:|--:|---|");
    for (measure, figure, side, target) in [
        (".sr: time over that of only inflating", ratio(SESSION, INFLATE), AtMost, 2.0),
        ("the same, with the wiring to be found", ratio(UNNAMED, INFLATE), AtMost, 2.0),
        (".sr: times as fast as sigrok-cli", ratio(SIGROK, SESSION).map(|ratio| ratio * 6.0), AtLeast, 150.0),
        ("VCD: time over wellen's", ratio(VCD, WELLEN), AtMost, 0.5),
        (".sr: time at ten times the length", ratio(LONG_SESSION, SESSION), AtMost, 11.0),
        ("VCD: time at ten times the length", ratio(LONG_VCD, VCD), AtMost, 11.0),
        ("highest peak memory, MB", peak, AtMost, 64.0),
        ("a small capture, ms", row(SMALL).map(|row| row.seconds * 1e3), AtMost, 20.0),
        ("a folder: cores in use", row(FOLDER).map(|row| row.cpu_seconds / row.seconds), AtLeast, cores * 0.75),
    ] {
        let Some(figure) = figure else { continue };
        let met = if figure.total_cmp(&target) == side.reverse() { "no" } else { "yes" };
        println!(
            "| {measure} | {figure:.2} | {} {target} | {met} |",
            if side == AtMost { "at most" } else { "at least" }
        );
    }
}
