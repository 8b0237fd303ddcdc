//! The HD44780 on a direct bus.

use crate::support::lcd::{Lcd, Link};
use crate::support::{US, assert_generated, check};

#[test]
fn text_straight_after_clear_is_lost_and_each_differing_cell_is_traced() {
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.print("Starting...").wait(300_000 * US);
    lcd.send(false, 0x01).wait(390 * US);
    lcd.timing.after_byte = 390 * US;
    lcd.print("Battery 3.61 V").commands(&[0xC0]).print("Charging").wait(200_000 * US);
    assert_generated("captures/lcd-no-wait-after-clear.vcd", lcd.vcd());
    let checked = check(lcd.vcd(), &[]);
    assert_eq!(
        (checked.text(), checked.intended_text()),
        (vec!["tery 3.61 V", "Charging"], vec!["Battery 3.61 V", "Charging"])
    );
    assert_eq!((checked.status, checked.count("hd44780.busy", "fail")), (1, 3));
    assert!(checked.message("hd44780.busy").starts_with("3 characters were lost"));
    let differences = checked.field("differences").as_array().unwrap();
    assert!(
        differences.len() == 13 && differences.iter().all(|cell| cell["rule"] == "hd44780.busy" && cell["row"] == 0),
        "{differences:?}"
    );
}
