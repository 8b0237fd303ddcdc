//! The flags that say how a capture is wired, shared by every command that decodes.

use std::path::PathBuf;

use busglass::{Check, Error, Rate, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "Wiring (found from the capture if left out)")]
pub struct WiringArgs {
    /// A board file
    #[arg(long, value_name = "FILE")]
    pub board: Option<PathBuf>,
    /// The chip of a single part: a name from `busglass chips`, or a chip file
    #[arg(long, value_name = "NAME")]
    pub chip: Option<String>,
    /// Its pins, as in rs=D0,e=D1; a list of pins goes on after a comma, as in rows=R1,R2
    #[arg(long, value_name = "PIN=NET,...")]
    pin: Vec<String>,
    /// The backpack that the LCD sits behind: a name from `busglass chips`
    #[arg(long, value_name = "NAME")]
    backpack: Option<String>,
    /// The size of the display, as in 20x4
    #[arg(long, value_name = "COLUMNSxROWS")]
    size: Option<String>,
    /// The LCD's character ROM
    #[arg(long, value_parser = ["a00", "a02", "cyrillic"], ignore_case = true)]
    rom: Option<String>,
    /// Any other option of the chip, as in chain=2
    #[arg(long, value_name = "OPTION=VALUE")]
    set: Vec<String>,
    /// The supply in volts [default: 5]
    #[arg(long, value_name = "VOLTS", value_parser = volts)]
    supply: Option<f64>,
    /// The sample rate, whatever the file states, as in 24MHz
    #[arg(long, value_name = "RATE")]
    pub sample_rate: Option<Rate>,
    /// Read analog channels as logic lines that are high above this voltage
    #[arg(long, value_name = "VOLTS", value_parser = volts, allow_hyphen_values = true)]
    threshold: Option<f64>,
}

/// "3.3", "3,3 V" or "3V3".
fn volts(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().trim_end_matches(['V', 'v']).trim().replace([',', 'V', 'v'], ".");
    number.parse().ok().filter(|volts: &f64| volts.is_finite()).ok_or("give volts, such as 3.3")
}

impl WiringArgs {
    pub fn check(&self) -> Result<Check> {
        let mut check = Check::new();
        check = self.board.iter().fold(check, Check::board);
        check = self.chip.iter().fold(check, Check::chip);
        check = self.backpack.iter().fold(check, Check::backpack);
        check = self.supply.into_iter().fold(check, Check::supply);
        check = self.sample_rate.into_iter().fold(check, Check::sample_rate);
        check = self.threshold.into_iter().fold(check, Check::threshold);
        check = self.size.iter().fold(check, |check, size| check.set("size", size));
        check = self.rom.iter().fold(check, |check, rom| check.set("rom", &rom.to_lowercase()));
        for setting in &self.set {
            let (option, value) = setting.split_once('=').ok_or_else(|| {
                Error::new(format!("--set {setting} has no value")).help("write it as in --set chain=2")
            })?;
            check = check.set(option.trim(), value.trim());
        }
        for list in &self.pin {
            let mut current = None;
            for item in list.split(',').map(str::trim).filter(|item| !item.is_empty()) {
                let Some((pin, net)) = item.split_once('=').or(current.map(|pin| (pin, item))) else {
                    return Err(Error::new(format!("--pin {list} does not say which pin `{item}` is on"))
                        .help("write it as in --pin rs=D0,e=D1"));
                };
                (check, current) = (check.pin(pin, net.trim()), Some(pin));
            }
        }
        Ok(check)
    }

    /// The files that these flags name, which no output may replace.
    pub fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        self.board.clone().into_iter().chain(self.chip.iter().map(PathBuf::from))
    }
}
