//! Checks a capture as a firmware project's own test would: `cargo run --example check_in_a_test`.

use busglass::{Check, Verdict};

fn main() -> busglass::Result<()> {
    let capture = concat!(env!("CARGO_MANIFEST_DIR"), "/captures/hd44780-blink.sr");
    let report = Check::new().chip("hd44780u").set("size", "16x2").expect_text("hello, world!").run(capture)?;
    assert_eq!(report.verdict, Verdict::Pass, "{report}");
    println!("{report}");
    Ok(())
}

#[test]
fn the_display_greets() -> busglass::Result<()> {
    main()
}
