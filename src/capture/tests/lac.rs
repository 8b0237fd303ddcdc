use serde_json::{Value, json};

use super::{logic, names, open, refusal, trace};

/// Samples 0, 1, 1 and 0, 0, 1.
fn release_6() -> Value {
    json!({ "Settings": { "Frequency": 1_000_000, "LoopCount": 0, "Bursts": null, "CaptureChannels": [
        { "ChannelNumber": 7, "ChannelName": "RS", "Samples": "AAEB" },
        { "ChannelNumber": 3, "ChannelName": "", "Samples": "AAAB" },
    ] }, "Samples": null })
}

#[test]
fn every_release_gives_the_same_changes() {
    let described = json!([{ "ChannelNumber": 7, "ChannelName": "RS" }, { "ChannelNumber": 3, "ChannelName": null }]);
    for file in [
        release_6(),
        json!({ "Settings": { "Frequency": 1e6, "CaptureChannels": described }, "Samples": ["0", "1", "3"] }),
        json!({ "Settings": { "Frequency": 1e6, "CaptureChannels": [7, 3], "ChannelTexts": ["RS"] }, "Samples": [0, 1, 3] }),
        json!({ "Settings": { "Frequency": 1e6, "CaptureChannels": [7, 3] }, "Samples": [0, 1, 3], "ChannelTexts": ["RS", null] }),
    ] {
        let capture = open(format!("\u{feff}{file:#}"));
        assert_eq!(names(&capture), ["RS", "Channel 4"]);
        assert_eq!(trace(&capture, &logic(0..2)), "0:00 1000:10 2000:11");
    }
}

#[test]
fn bursts_are_read_only_with_their_gaps() {
    let mut file = release_6();
    file["Settings"]["LoopCount"] = json!(1);
    assert!(refusal(file.to_string()).contains("burst"));
    file["Settings"]["Bursts"] =
        json!([{ "BurstSampleStart": 0, "BurstTimeGap": 0 }, { "BurstSampleStart": 2, "BurstTimeGap": 5000 }]);
    assert_eq!(trace(&open(file.to_string()), &logic(0..2)), "0:00 1000:10 2000:xx 7000:11");
}

#[test]
fn a_damaged_file_is_refused() {
    let text = release_6().to_string();
    assert!(refusal(&text[..text.len() - 20]).contains("cut short"));
    assert!(refusal(text.replace("AAAB", "AA==")).contains("differ in length"));
    assert!(refusal(text.replace("AAAB", "AAAC")).contains("neither 0 nor 1"));
}
