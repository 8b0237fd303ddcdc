//! Saleae Logic 2 sessions (.sal): a ZIP archive of `meta.json` and a member for each channel.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use super::runs::{Preamble, RunTrack, not_understood};
use crate::capture::archive::Archive;
use crate::capture::clock::SampleClock;
use crate::capture::format::{Format, Opened, Reader};
use crate::capture::pass::{Flow, Steps};
use crate::capture::source::Source;
use crate::capture::track::{Track, lines_by_channel, merge};
use crate::capture::{Channel, ChannelId, Header, SavedWiring, Tap, limits};
use crate::error::{Error, Result};
use crate::units::Rate;

pub(in crate::capture) const FORMAT: Format =
    Format { title: "Saleae sessions (.sal)", recognises: |source| source.has_member("meta.json"), open };

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Meta {
    bin_data: Vec<Stored>,
    #[serde(default)]
    data: Data,
}

#[derive(Deserialize)]
struct Stored {
    file: String,
    #[serde(flatten)]
    input: Input,
}

/// An input of the analyzer. Analog and digital ones share their numbers.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Input {
    r#type: String,
    device_channel: Option<u64>,
    index: Option<u64>,
}

impl Input {
    fn digital(&self) -> Option<u64> {
        self.device_channel.or(self.index).filter(|_| self.r#type == "Digital")
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Data {
    rows_settings: Vec<Row>,
    analyzers: Vec<Analyzer>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Row {
    name: String,
    channel: Option<Input>,
    /// The oldest sessions name the input on the row itself.
    #[serde(flatten)]
    input: Input,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Analyzer {
    r#type: String,
    settings: Vec<Setting>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Setting {
    title: String,
    setting: SettingValue,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SettingValue {
    value: Value,
}

struct Session {
    archive: Archive,
    clock: SampleClock,
    /// One for each channel of the header.
    members: Vec<String>,
}

fn open(source: &Source, given_rate: Option<Rate>) -> Result<Opened> {
    let archive = source.archive()?;
    let meta: Meta = serde_json::from_str(&archive.metadata("meta.json")?)
        .map_err(|cause| not_understood(format!("meta.json: {cause}")))?;
    let member = |stored: &Stored| Some((stored.input.digital()?, stored.file.trim_start_matches("./").to_owned()));
    let members: BTreeMap<u64, String> = meta.bin_data.iter().filter_map(member).collect();
    if limits::CHANNELS.check(members.len())? == 0 {
        return Err(Error::new("the session has no digital channels")
            .help("in Logic 2, choose File > Export Raw Data and export the analog ones as CSV"));
    }
    let (mut channels, mut rate) = (Vec::new(), None);
    for (&number, member) in &members {
        let preamble = Preamble::of(&archive, member)?;
        if *rate.get_or_insert(preamble.rate) != preamble.rate {
            return Err(not_understood("its channels differ in sample rate"));
        }
        let shows = |row: &&Row| row.channel.as_ref().unwrap_or(&row.input).digital() == Some(number);
        let name =
            meta.data.rows_settings.iter().find(shows).map(|row| row.name.trim()).filter(|name| !name.is_empty());
        limits::NAME_LENGTH.check(name.map_or(0, str::len))?;
        channels.push(Channel::plain(channels.len(), name.map_or(format!("Channel {number}"), str::to_owned), false));
    }
    let (mut header, clock) = Header::sampled("saleae-session", channels, rate, given_rate)?;
    let channel = |number| members.keys().position(|&other| other == number).map(ChannelId);
    header.saved_wiring = SavedWiring::distinct(meta.data.analyzers.iter().filter_map(|it| wiring(it, channel)));
    Ok(Opened { header, reader: Box::new(Session { archive, clock, members: members.into_values().collect() }) })
}

fn wiring(analyzer: &Analyzer, channel: impl Fn(u64) -> Option<ChannelId>) -> Option<SavedWiring> {
    let pin = |setting: &Setting| {
        let pin = setting.title.to_lowercase().trim_end_matches(" signal").replace("db", "d");
        Some((pin, channel(setting.setting.value.as_u64()?)?))
    };
    SavedWiring::of(analyzer.settings.iter().filter_map(pin)).filter(|_| analyzer.r#type == "HD44780")
}

impl Reader for Session {
    fn read(&self, taps: &[Tap], steps: &mut Steps<'_>) -> Flow {
        let track = |(channel, lines): (ChannelId, u64)| -> Result<Box<dyn Track>> {
            Ok(Box::new(RunTrack::new(&self.archive, &self.members[channel.0], self.clock, lines)?))
        };
        merge(lines_by_channel(taps).into_iter().map(track).collect::<Result<_>>()?, 0, steps)
    }
}
