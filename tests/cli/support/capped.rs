//! Runs the binary with little memory and processor time. Going past either ends it with a signal.

use super::{Bench, Run};

/// Processor time is capped, not elapsed time, so a busy machine changes nothing.
const SECONDS: u32 = 30;

impl Bench {
    pub fn run_capped(&self, megabytes: u32, args: &[&str]) -> Run {
        if !cfg!(target_os = "linux") {
            return self.run(args);
        }
        let script = format!("ulimit -d {} && ulimit -t {SECONDS} && exec \"$@\"", megabytes * 1000);
        let mut shell = assert_cmd::Command::new("sh");
        // Every thread's stack counts against the cap, and there would be one for each core.
        shell.current_dir(self.path("")).env("RAYON_NUM_THREADS", "2");
        Run::of(shell.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_busglass")]).args(args))
    }
}
