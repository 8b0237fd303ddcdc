use super::session::session;
use super::*;

fn declaring(declarations: &str) -> String {
    format!("$timescale 1ns $end\n{declarations}\n$enddefinitions $end\n#0\n")
}

#[test]
fn a_dump_past_a_limit_is_refused_with_that_limit() {
    let wire = "$var wire 1 ! a $end\n";
    let long_name = "n".repeat(1000);
    for (declarations, limit) in [
        ("$var wire 4000000000 ! a $end".to_owned(), "65536 bits in a vector"),
        ("$var wire 65536 ! a $end\n".repeat(16), "1000000 bits in all signals"),
        (format!("$var wire 65536 ! {long_name} $end"), "bytes in all names"),
        (format!("$var wire 1 ! {long_name}{long_name} $end"), "1024 bytes in a name"),
        ("$scope module m $end\n".repeat(129) + wire, "128 nested scopes"),
        ("$scope module m $end $upscope $end\n".repeat(250_000) + wire, "250000 signals and scopes"),
        (format!("$comment {}", "word ".repeat(300_000)), "1048576 bytes in a line"),
        (format!("{wire}$enddefinitions $end b{}", "0".repeat(2 << 20)), "1048576 bytes in a line"),
    ] {
        let message = refusal(declaring(&declarations));
        assert!(message.contains(limit), "{limit}: {message}");
    }
}

#[test]
fn a_few_lines_are_read_from_among_thousands() {
    let wires: String = (0..20_000).map(|n| format!("$var wire 1 s{n} w{n} $end\n")).collect();
    let changes: String = (0..20_000).map(|n| format!("0s{n}\n")).collect();
    let capture = open(declaring(&wires) + &changes + "#5 1s19999 1s3\n#9 1s7\n");
    assert_eq!(trace(&capture, &logic([19_999, 7])), "0:00 5:10 9:11");
    assert_eq!(edges(&capture).iter().sum::<u64>(), 3);
    let error = capture.read(&logic(0..65), &mut |_| ControlFlow::Continue(())).unwrap_err();
    assert!(error.to_string().contains("64 wired channels"));
}

#[test]
fn a_session_past_a_limit_is_refused_with_that_limit() {
    let refused = |device: &str| refusal(session(&format!("samplerate=1 MHz\n{device}"), &[("logic-1-1", &[0])]));
    let probes: String = (1..2000).map(|n| format!("probe{n}=D\n")).collect();
    assert!(refused(&format!("unitsize=1\n{probes}")).contains("1024 channels"));
    assert!(refused("probe1=A\nunitsize=4000000000\n").contains("1024 channels"));
    assert!(refused(&format!("unitsize=1\nprobe1={}\n", "n".repeat(2000))).contains("1024 bytes in a name"));
    assert!(refused(&"\n".repeat(9 << 20)).contains("8388608 bytes of metadata"));
}

#[test]
fn a_huge_directory_is_refused_before_it_is_loaded() {
    let mut record = [b"PK\x06\x06".as_slice(), &[0; 52], b"PK\x06\x07"].concat();
    record[32..40].copy_from_slice(&5_000_000u64.to_le_bytes());
    assert!(refusal([b"PK\x03\x04".as_slice(), &record, &[0; 38]].concat()).contains("100000 members"));
}

#[test]
fn a_session_longer_than_time_can_count_is_refused() {
    let bytes = session("samplerate=0.001 Hz\nprobe1=A\nunitsize=1\n", &[("logic-1-1", &[0; 5000])]);
    assert!(refusal(bytes).contains("50 days"));
}
