use super::*;
use crate::signal::Resolution;
use crate::units::{Span, Time};

const HEADER: &str = "$timescale 1 ns $end\n$var wire 1 ! a $end\n$var wire 4 # v [3:0] $end\n$enddefinitions $end\n";

fn with_body(body: &str) -> Capture {
    open(format!("{HEADER}{body}"))
}

#[test]
fn scopes_vectors_and_aliases_become_channels() {
    let capture = open(
        "$timescale 10ps $end $scope module tb $end $var reg 2 ! d[5:4] $end $var real 64 r volts $end
         $scope begin \\u.0 $end $var wire 2 ! up [0:1] $end $var wire 1 $ bit [3] $end $var wire 2 m ram[7] $end
         $var string 0 s state $end $upscope $end $var wire 1 % my pin $end $upscope $end $enddefinitions $end
         #0 b10 ! sIDLE s r1.5 r 1$ #100 b1 ! r0.25 r\n",
    );
    let inner = ["up[0]", "up[1]", "bit[3]", "ram[7][0]", "ram[7][1]"].map(|name| format!("tb.u.0.{name}"));
    assert_eq!(names(&capture)[..3], ["tb.d[4]", "tb.d[5]", "tb.volts"]);
    assert_eq!(names(&capture)[3..8], inner);
    assert_eq!(names(&capture)[8], "tb.my pin");
    assert_eq!(capture.header.channels[3].same_as, ChannelId(1));
    assert_eq!(capture.header.resolution, Resolution::Exact);
    let mut taps = logic([0, 1, 3, 4, 5, 8]);
    taps.push(Tap::Above { channel: ChannelId(2), volts: 1.0, hysteresis: 0.0 });
    assert_eq!(trace(&capture, &taps), "0:01101x1 1:10011x0");
}

#[test]
fn short_vectors_extend_and_vhdl_levels_are_understood() {
    let capture = with_body("$dumpvars U! bx # $end\n#1 H! b1 #\n#2 z! bz0 #\n#3 L! b-WH0 #\n");
    assert_eq!(trace(&capture, &logic([0, 4, 3, 2, 1])), "0:xxxxx 1:10001 2:zzzz0 3:0xx10");
    assert_eq!(edges(&capture), [0, 1, 0, 0, 0]);
}

#[test]
fn the_last_value_at_a_time_wins_and_empty_timestamps_make_no_steps() {
    let capture = with_body("#5\n0!\n#7\n1!\n#7\n0!\n#8\n#9\n$comment 1! #3 $end\n#10\n1!\n#20\n");
    assert_eq!(trace(&capture, &logic([0])), "5:0 10:1");
    assert_eq!(edges(&capture)[0], 1);
    for ending in [steps(&capture, &logic([0])).1, capture.census().unwrap().ending] {
        assert_eq!((ending.start, ending.end, ending.truncated), (Time(5_000), Time(20_000), None));
    }
}

#[test]
fn negative_and_fractional_times_and_spaced_scalars_are_read() {
    assert_eq!(trace(&with_body("0!\n#-4\n#-2 1 !\n#1.5 0!\n"), &logic([0])), "-4:0 -2:1 1.5:0");
}

#[test]
fn a_sigrok_export_gets_the_times_of_its_samples_back() {
    let capture = open(
        "META samplerate: 24000000\n$version libsigrok 0.5.2 $end\n$comment\n  Acquisition with 1/8 channels at 24 MHz\n$end
         $timescale 100 ps $end $var wire 1 # E $end $enddefinitions $end\n#0 0#\n#417 1#\n#833 0#\n#2500\n",
    );
    let rate = Rate::from_hertz(24e6).unwrap();
    assert_eq!(capture.header.resolution, Resolution::Sampled { rate, rounding: Span::ZERO });
    assert_eq!(trace(&capture, &logic([0])), "0:0 41.667:1 83.333:0");
}

#[test]
fn an_analyzers_export_that_states_no_rate_is_sampled_on_the_grid_of_its_times() {
    let sample = |n: u64| n * n * 37 % 11 + n * 12;
    let body: String = (0..300).map(|n| format!("#{}\n{}!\n", (sample(n) * 1000 + 12) / 24, n % 2)).collect();
    let rate = |version: &str, name: &str| {
        let declarations = format!("$scope module top $end $var wire 1 ! {name} $end $upscope $end");
        open(format!("{version} $timescale 1 ns $end {declarations} $enddefinitions $end\n{body}"))
            .header
            .resolution
            .rate()
    };
    assert_eq!(rate("", "Channel_0"), Rate::from_hertz(24e6));
    assert_eq!(rate("$version libsigrok 0.5.2 $end", "E"), Rate::from_hertz(24e6));
    assert_eq!(rate("$version Icarus Verilog $end", "Channel_0"), None);
}

#[test]
fn a_given_rate_makes_a_dump_sampled_and_allows_for_its_ticks() {
    let rate = Rate::from_hertz(24e6).unwrap();
    let capture = open_at(HEADER, Some(rate)).unwrap();
    assert_eq!(capture.header.resolution, Resolution::Sampled { rate, rounding: Span(500) });
}

#[test]
fn a_file_cut_anywhere_in_its_last_line_is_read_up_to_there() {
    for tail in ["#", "#1", "1", "b", "b10", "b10 ", "b10\n", "$dum", "$comment cut\n", "0?"] {
        let capture = with_body(&format!("#0\n0!\n#10\n1!\n{tail}"));
        assert_eq!(trace(&capture, &logic([0])), "0:0 10:1", "{tail}");
        assert!(steps(&capture, &[]).1.truncated.is_some(), "{tail}");
    }
    assert_eq!(with_body("#0\n0!\n1").census().unwrap().ending.truncated.as_deref(), Some("line 7"));
    for whole in ["#0\n0!\n#10", "#0\n0!", "#0\nb1 #", "#0\n$dumpvars\n0!\n$end"] {
        assert_eq!(steps(&with_body(whole), &[]).1.truncated, None, "{whole}");
    }
}

#[test]
fn zeros_left_by_a_crash_end_the_file_or_have_it_refused() {
    let zeros = "\0".repeat(300_000);
    let capture = with_body(&format!("#0\n0!\n#10\n1!\n#1{zeros}"));
    assert_eq!(trace(&capture, &logic([0])), "0:0 10:1");
    assert_eq!(steps(&capture, &[]).1.truncated.as_deref(), Some("line 9"));
    assert!(refusal(format!("{HEADER}#0\n0!\n{zeros}#10\n1!\n")).contains("line 7: the file is damaged"));
}

#[test]
fn an_identifier_that_may_be_cut_is_not_believed() {
    let capture =
        open("$timescale 1ns $end $var wire 1 ! a $end $var wire 1 !! b $end $enddefinitions $end #0 0! #5 1!");
    assert_eq!(trace(&capture, &logic([0])), "0:0");
}

#[test]
fn long_files_read_the_same_gzipped_in_utf16_and_on_one_line() {
    let body: String = (0..20_000).map(|n| format!("#{}\r\n{}!\r\nb{:b} #\r\n", n * 7, n % 2, n % 13)).collect();
    let text = format!("\u{feff}{HEADER}{body}");
    let expected = steps(&open(&text), &logic(0..5)).0;
    assert_eq!(expected.len(), 20_000);
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [gzip(&text), utf16, text.replace("\r\n", " ").into_bytes()] {
        assert_eq!(steps(&open(bytes), &logic(0..5)).0, expected);
    }
    let gzipped = gzip(&text);
    let (head, ending) = steps(&open(&gzipped[..gzipped.len() / 2]), &logic(0..5));
    assert!(head.len() > 5000 && ending.truncated.is_some());
    assert_eq!(head[..head.len() - 1], expected[..head.len() - 1]);
}

/// Plain lines are read by a scanner of their own, which an indent keeps out.
#[test]
fn plain_lines_read_as_they_do_word_by_word() {
    let declarations = "$var wire 1 ab b $end $var wire 1 xyz c $end $var wire 20 long w $end $var wire 20 %% u $end";
    let header = HEADER.replace("$enddefinitions", &format!("{declarations} $enddefinitions"));
    let (mut ticks, mut lines) = (0u64, Vec::new());
    for n in 0..6000u64 {
        let mixed = n.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
        let (bit, vector) = (["0", "1", "0", "1", "x"][mixed as usize / 16 % 5], mixed >> 4 >> (n % 20));
        ticks = (ticks + if mixed % 7 == 0 { 0 } else { 1 + ticks / 120 }).min(10u64.pow(19));
        lines.push(match mixed % 11 {
            0..4 => format!("#{ticks}"),
            4 => format!("{bit}!"),
            5 => format!("{bit}ab"),
            6 => format!("{bit}xyz"),
            7 => format!("{bit}#"),
            8 => format!("b{:b} #", vector % 16),
            9 => format!("b{vector:b} long"),
            _ => format!("b{bit}{:b} %%", vector / 2),
        });
    }
    assert!(ticks > 10u64.pow(18));
    let header = header.replace("1 ns", "1 fs");
    let word_by_word = open(format!("{header}{}\n", lines.join("\n\t")));
    for separator in ["\n", "\r\n", " "] {
        let plain = open(format!("{header}{}\n", lines.join(separator)));
        assert_eq!(steps(&plain, &logic(0..47)).0, steps(&word_by_word, &logic(0..47)).0);
        assert_eq!(edges(&plain), edges(&word_by_word));
    }
}

#[test]
fn faults_name_their_line() {
    let refused = |body: &str| refusal(format!("{HEADER}{body}{}", "0!\n".repeat(20)));
    assert!(refused("#10\n1!\n#5\n0!\n").contains("line 7: time runs backwards, from 0.01 us to 0.005 us"));
    assert!(refused("#0\n1@\n").contains("line 6: a change names `@`"));
    assert!(refused("#0\nq!\n").contains("line 6: `q!` is neither"));
    assert!(refused("#99999999999999999999999\n").contains("line 5: a time is beyond the limit of 50 days"));
    assert!(refusal(&HEADER[..50]).contains("line 3: the file ends in its header"));
    assert!(refusal(HEADER.replace("1 ns", "0 ns")).contains("line 1: `$timescale 0 ns` is malformed"));
    assert!(refusal(HEADER.replace("$timescale", "$comment")).contains("no $timescale"));
}

#[test]
fn a_gap_of_a_day_is_exact_in_any_timescale() {
    let day = Time(86_400_000_000_000_000);
    for (timescale, ticks) in [("1 fs", "86400000000000000000"), ("1 ps", "86400000000000000"), ("100 s", "864")] {
        let capture = open(format!("{}#0 0! #{ticks} 1!\n", HEADER.replace("1 ns", timescale)));
        assert_eq!(steps(&capture, &logic([0])).0[1].time, day);
    }
}
