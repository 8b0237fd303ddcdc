//! The simulated code lock in `captures/`: a keypad and an LCD on one board.

use super::firmware::{Firmware, Style};
use super::rig::{Rig, Stroke};
use super::{complaints, keys, presses};
use crate::support::{MS, US, assert_generated, check_board, project};

const LAYOUT: &str = "123456789*0#";

fn nibble(rig: &mut Rig, nibble: u8, wait: u64) {
    (0..4).for_each(|bit| _ = rig.wave.set(&format!("LCD_D{}", bit + 4), nibble >> bit & 1 == 1));
    for (high, span) in [(false, 4 * US), (true, 4 * US), (false, wait)] {
        rig.wave.set("LCD_E", high);
        rig.wait(span);
    }
}

fn write(rig: &mut Rig, is_text: bool, bytes: &[u8]) {
    rig.wave.set("LCD_RS", is_text);
    for &byte in bytes {
        nibble(rig, byte >> 4, 4 * US);
        nibble(rig, byte, if !is_text && byte == 1 { 3 * MS } else { 80 * US });
    }
}

/// Firmware that scans every 5 ms and takes a key once three scans agree. The 7 is a worn switch.
pub fn code_lock() -> Rig {
    let stroke = |(key, down, up)| {
        let place = LAYOUT.find(key).unwrap();
        let bounce = if key == '7' { vec![6000, 11_500, 17_000, 22_500] } else { vec![300, 900, 1400, 2100] };
        Stroke { bounce: bounce.iter().map(|at| at * US).collect(), ..Stroke::clean(place % 3, place / 3, down, up) }
    };
    let strokes = [('4', 250, 340), ('7', 520, 630), ('1', 810, 890), ('0', 1050, 1150), ('#', 1400, 1490)];
    let mut rig = Rig::new(3, 4, false, strokes.map(stroke).to_vec());
    rig.add_channels(&["LCD_RS", "LCD_E", "LCD_D4", "LCD_D5", "LCD_D6", "LCD_D7"]);
    rig.wait(50 * MS);
    [3, 3, 3, 2].into_iter().for_each(|value| nibble(&mut rig, value, 5 * MS));
    write(&mut rig, false, &[0x28, 0x0c, 0x01, 0x06]);
    write(&mut rig, true, b"Code: ");
    let firmware = Firmware { style: Style::Floating, step: 4 * US, dwell: 50 * US, pause: 5 * MS };
    let (mut seen, mut taken) = ([None; 3], None);
    while rig.now() < 1700 * MS {
        firmware.scan(&mut rig, &mut 0);
        let closed = rig.strokes.iter().find(|stroke| stroke.is_closed(rig.now()));
        seen = [seen[1], seen[2], closed.map(|stroke| LAYOUT.as_bytes()[stroke.sense * 3 + stroke.drive])];
        if seen == [seen[0]; 3] && std::mem::replace(&mut taken, seen[0]) != seen[0] {
            match seen[0] {
                Some(b'#') => {
                    write(&mut rig, false, &[0xc0]);
                    write(&mut rig, true, b"Door open");
                }
                key => write(&mut rig, true, key.as_slice()),
            }
        }
        rig.wait(firmware.pause);
    }
    for (name, label) in rig.wave.names.iter_mut().zip(["COL1", "COL2", "COL3", "ROW1", "ROW2", "ROW3", "ROW4"]) {
        *name = label.to_owned();
    }
    rig
}

#[test]
fn the_code_lock_is_what_its_generator_makes_and_shows_what_was_typed() {
    let vcd = code_lock().wave.vcd();
    assert_generated("captures/code-lock.vcd", &vcd);
    let report = check_board(vcd, &std::fs::read_to_string(project("captures/code-lock.toml")).unwrap());
    assert_eq!((keys(&report).concat().as_str(), complaints(&report)), ("4710#", vec!["keypad.bounce"]));
    assert_eq!(report.text(), ["Code: 4710", "Door open"]);
    assert!(presses(&report).all(|press| press["response_ns"].as_u64().is_some_and(|ns| ns < 40 * MS)));
}
