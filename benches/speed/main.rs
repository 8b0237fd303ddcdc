//! Runs `busglass check` beside its peers on simulated captures, and prints Markdown tables.
//!
//! docs/speed.md describes the method. `cargo bench --bench speed -- WORD` runs only the jobs whose
//! title holds that word.

mod files;
mod measure;
mod peers;
mod waves;

use std::path::{Path, PathBuf};

use files::Writer;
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

    fn tenfold_session(&self, name: &str, board: Board) -> Result<PathBuf> {
        self.made(name, |path| {
            files::repeated_session(path, board, &self.path(name.trim_start_matches("tenfold-"))?, 10)
        })
    }

    fn path(&self, name: &str) -> Result<PathBuf> {
        match name {
            "lcd.sr" => self.session(name, LCD, 60 * SECOND),
            "lcd-sixth.sr" => self.session(name, LCD, 10 * SECOND),
            "tenfold-lcd.sr" | "tenfold-hasty.sr" => self.tenfold_session(name, LCD),
            "tenfold-backpack.sr" => self.tenfold_session(name, BACKPACK),
            "tenfold-hub75.sr" => self.tenfold_session(name, HUB75),
            "lcd-unnamed.sr" => {
                self.made(name, |path| files::repeated_session(path, UNNAMED_LCD, &self.path("lcd.sr")?, 1))
            }
            "lcd.vcd" => self.made(name, |path| files::vcd(path, LCD, 60 * SECOND, Writer::Simulator)),
            "lcd-unnamed.vcd" => self.made(name, |path| files::vcd(path, UNNAMED_LCD, 60 * SECOND, Writer::Sigrok)),
            "tenfold-lcd.vcd" => self.made(name, |path| files::vcd(path, LCD, 600 * SECOND, Writer::Simulator)),
            "lcd.csv" => self.made(name, |path| files::csv(path, LCD, 60 * SECOND)),
            "tenfold-lcd.csv" => self.made(name, |path| files::csv(path, LCD, 600 * SECOND)),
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
const UNNAMED: &str = "check, .sr, wiring found from the waveforms";
const VCD: &str = "check, VCD";
const WELLEN_ON_EXPORT: &str = "wellen, only loading sigrok's VCD";
const EXPORT: &str = "check, sigrok's VCD, wiring found from the waveforms";
const TENFOLD: &str = ", ten times as long";
const SMALL: &str = "check, a small capture";
const FOLDER: &str = "check, a folder of 200 small captures";

fn jobs(folder: &Path) -> Result<Vec<Job>> {
    let this = std::env::current_exe()?;
    let check = |title, capture| Job::new(title, env!("CARGO_BIN_EXE_busglass"), ["check"], capture);
    let report = folder.join("report.html").display().to_string();
    let decoder = "parallel:clk=E:d0=D4:d1=D5:d2=D6:d3=D7:d4=RS:clock_edge=falling";
    // What busglass prints is looked at, so that a refusal or a wrong wiring cannot pass for speed.
    let with_tenfold = |job: Job| {
        let mut long = job.clone().runs(5);
        (long.title, long.capture) = (long.title + TENFOLD, format!("tenfold-{}", long.capture));
        [job, long]
    };
    let mut jobs = vec![
        Job::new(INFLATE, &this, [peers::INFLATE], "lcd.sr"),
        Job::new(SIGROK, "sigrok-cli", ["-P", decoder, "-i"], "lcd-sixth.sr")
            .printing("parallel-1")
            .any_status()
            .runs(3),
        Job::new(WELLEN, &this, [peers::WELLEN], "lcd.vcd"),
        Job::new(WELLEN_ON_EXPORT, &this, [peers::WELLEN], "lcd-unnamed.vcd"),
        check(EXPORT, "lcd-unnamed.vcd").printing(" rpm"),
        check(UNNAMED, "lcd-unnamed.sr").printing(" rpm"),
    ];
    let of_any_length = [
        check(SESSION, "lcd.sr").printing(" rpm"),
        check(VCD, "lcd.vcd").printing(" rpm"),
        check("check, CSV", "lcd.csv").printing(" rpm"),
        check("check --report, .sr", "lcd.sr").arguments(["--report", &report]).printing(" rpm"),
        check("check, every strobe too short", "hasty.sr").printing("hd44780.enable-width").any_status(),
        check("check, I2C backpack", "backpack.sr").printing(" rpm"),
        check("check, HUB75 panel", "hub75.sr").printing("hub75"),
    ];
    jobs.extend(of_any_length.into_iter().flat_map(with_tenfold));
    jobs.extend([check(SMALL, "small.sr").printing(" rpm"), check(FOLDER, "folder").printing("199.sr")]);
    Ok(jobs)
}

/// Runs the jobs in turns, each spread over all rounds, so that a slow spell of the machine hits all alike.
fn measure_in_turns(jobs: Vec<Job>, captures: &Captures) -> Result<Vec<(String, Measured)>> {
    let paths = jobs.iter().map(|job| captures.path(&job.capture)).collect::<Result<Vec<_>>>()?;
    let rounds = jobs.iter().map(|job| job.runs).max().unwrap_or(0);
    let mut runs = vec![Vec::new(); jobs.len()];
    for round in 1..=rounds {
        eprintln!("round {round} of {rounds}");
        for ((job, path), runs) in jobs.iter().zip(&paths).zip(&mut runs) {
            if runs.len() < (job.runs * round + rounds / 2) / rounds {
                runs.extend(job.run_once(path)?);
            }
        }
    }
    let row = |(job, runs): (Job, _)| {
        let measured = measure::median(runs);
        if measured.is_none() {
            eprintln!("skipped, since it is not installed: {}", job.title);
        }
        Some((job.title, measured?))
    };
    Ok(jobs.into_iter().zip(runs).filter_map(row).collect())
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

    let mut jobs = jobs(&captures.folder)?;
    jobs.retain(|job| words.is_empty() || words.iter().any(|word| job.title.contains(word.as_str())));
    let rows = measure_in_turns(jobs, &captures)?;
    print_figures(&rows);
    print_targets(&rows);
    Ok(())
}

fn print_figures(rows: &[(String, Measured)]) {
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

fn print_targets(rows: &[(String, Measured)]) {
    use std::cmp::Ordering::{Greater as AtLeast, Less as AtMost};
    let row = |wanted: &str| rows.iter().find(|(title, _)| *title == wanted).map(|(_, row)| row);
    let ratio = |above: &str, below: &str| Some(row(above)?.seconds / row(below)?.seconds);
    let checks = rows.iter().filter(|(title, _)| title.starts_with("check"));
    let peak = checks.map(|(_, row)| row.peak_bytes as f64 / 1e6).reduce(f64::max);
    let growth = rows.iter().filter_map(|(title, _)| ratio(title, title.strip_suffix(TENFOLD)?));
    let cores = std::thread::available_parallelism().map_or(1, usize::from) as f64;
    println!("\n| measure | figure | target | met |\n|---|--:|--:|---|");
    for (measure, figure, side, target) in [
        (".sr: time over that of only inflating", ratio(SESSION, INFLATE), AtMost, 2.0),
        ("the same, with the wiring to be found", ratio(UNNAMED, INFLATE), AtMost, 2.0),
        (".sr: times as fast as sigrok-cli", ratio(SIGROK, SESSION).map(|ratio| ratio * 6.0), AtLeast, 150.0),
        ("the same, with the wiring to be found", ratio(SIGROK, UNNAMED).map(|ratio| ratio * 6.0), AtLeast, 150.0),
        ("VCD: time over wellen's", ratio(VCD, WELLEN), AtMost, 0.5),
        ("the same, for sigrok's VCD with the wiring to be found", ratio(EXPORT, WELLEN_ON_EXPORT), AtMost, 0.5),
        ("time at ten times the length, the worst kind", growth.reduce(f64::max), AtMost, 11.0),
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
