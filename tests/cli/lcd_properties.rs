//! What must hold for any timing and any traffic.

use proptest::prelude::*;

use crate::support::lcd::{Lcd, Link, Timing};
use crate::support::{check, seeded};

/// Any instruction that leaves the bus width alone, or a character.
fn transfers() -> impl Strategy<Value = Vec<(bool, u8)>> {
    let instruction = prop_oneof![0x01..0x20u8, 0x40..=0xFFu8, 0x80..0x90u8];
    prop::collection::vec(
        prop_oneof![1 => instruction.prop_map(|byte| (false, byte)), 3 => any::<u8>().prop_map(|byte| (true, byte))],
        1..50,
    )
}

fn send(link: Link, transfers: &[(bool, u8)]) -> Lcd {
    let mut lcd = Lcd::ready(link);
    for &(rs, byte) in transfers {
        if rs {
            lcd.print([byte])
        } else {
            lcd.commands(&[byte])
        };
    }
    lcd
}

const WIRED: [&str; 2] = ["--chip", "hd44780u"];

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn a_rule_never_fails_on_legal_timing_and_never_passes_on_illegal(
        (address_setup, width, data_setup) in (1..120u64, 100..400u64, 20..200u64),
        (address_hold, data_hold, rest) in (1..30u64, 1..30u64, 130..330u64),
        after_byte in 36_000..37_500u64,
        megahertz in prop_oneof![20..60u64, 60..400u64],
        phase in 0.0..1.0f64,
    ) {
        let mut lcd = Lcd::new(Link::FourBits);
        lcd.timing = Timing { address_setup, width, data_setup, address_hold, data_hold, rest, after_byte, ..lcd.timing };
        // Each line moves for each strobe, so every check of a rule measures the same true interval.
        lcd.commands(&[0xC3]).print([0x5A]);
        let lead = (address_setup + width).max(data_setup);
        let truths = [
            ("hd44780.enable-width", width >= 230),
            ("hd44780.address-hold", address_hold >= 10),
            ("hd44780.data-hold", data_hold >= 10),
        ];
        let shortest_only = [
            ("hd44780.address-setup", address_setup >= 40),
            ("hd44780.data-setup", data_setup >= 80),
            ("hd44780.enable-cycle", rest + lead >= 500),
            ("hd44780.busy", rest + after_byte + lead >= 37_000),
        ];
        let (sampled, exact) = (check(lcd.wave.sr(megahertz * 1_000_000, phase), &WIRED), check(lcd.vcd(), &WIRED));
        for (rule, is_legal) in truths.into_iter().chain(shortest_only) {
            prop_assert_eq!(exact.count(rule, "fail") == 0, is_legal, "{} on exact times", rule);
            let open = sampled.count(rule, "fail") + sampled.count(rule, "inconclusive");
            prop_assert!(if is_legal { sampled.count(rule, "fail") == 0 } else { open >= exact.count(rule, "fail") }, "{}", rule);
        }
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn the_same_traffic_gives_the_same_screen_over_any_link_and_from_any_file(transfers in transfers()) {
        let reference = check(send(Link::EightBits, &transfers).vcd(), &WIRED);
        prop_assert_eq!(reference.verdict(), "pass");
        let others = [
            check(send(Link::FourBits, &transfers).vcd(), &WIRED),
            check(send(Link::FourBits, &transfers).wave.sr(4_000_000, 0.3), &WIRED),
            check(send(Link::Pcf8574, &transfers).vcd(), &["--backpack", "pcf8574"]),
            crate::support::check_board(send(Link::Register, &transfers).vcd(), crate::glue::LCD_ON_A_REGISTER),
        ];
        for other in others {
            prop_assert_eq!(other.field("screen"), reference.field("screen"));
            prop_assert!(other.rules_with("warn").iter().all(|rule| !rule.starts_with("wiring.")), "{:?}", other.rules_with("warn"));
        }
    }

    #[test]
    fn a_capture_may_start_anywhere(start in 0..3_000_000u64, link in prop_oneof![Just(Link::FourBits), Just(Link::EightBits)]) {
        let mut lcd = Lcd::ready(link);
        let ready = lcd.wave.now;
        for _ in 0..4 {
            lcd.commands(&[0x80]).print("Speed 42 km/h").commands(&[0xC0]).print("Trip 7.5 km");
        }
        let checked = check(lcd.wave.from(ready + start).vcd(), &[]);
        checked.assert_sound();
        prop_assert_eq!(checked.text(), ["Speed 42 km/h", "Trip 7.5 km"]);
    }
}
