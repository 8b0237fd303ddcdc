//! A transfer in words.

use super::emulator::Counter;
use super::framing::Transfer;
use super::instruction::Instruction;
use super::module::Module;
use crate::parts::kit::Context;

/// Tells of a transfer that `controller` is about to be given.
#[inline]
pub(super) fn tell(
    transfer: &Transfer,
    controller: usize,
    eight_wires: bool,
    is_lost: bool,
    module: &Module,
    cx: &mut Context,
) {
    let kind = match (transfer.read, transfer.rs) {
        (false, false) => "instruction",
        (false, true) => "data",
        (true, false) => "status",
        (true, true) => "read",
    };
    cx.emit(kind, transfer.start, transfer.end, || {
        let byte = transfer.byte;
        let content = match module.predicted[controller].counter {
            Counter::Cgram(address) => {
                let dots: String = (0..5).rev().map(|bit| if byte >> bit & 1 == 1 { '#' } else { '.' }).collect();
                format!("{dots} at CGRAM 0x{address:02X}")
            }
            Counter::Ddram(address) => format!("'{}' at 0x{address:02X}", module.rom.text(byte)),
            Counter::Unknown => format!("'{}'", module.rom.text(byte)),
        };
        let is_nibble = !transfer.paired && !eight_wires;
        let mut text = match (transfer.read, transfer.rs) {
            (true, _) if !transfer.answered.0 => "the answer is not in the capture".to_owned(),
            (true, false) if byte & 0x80 != 0 => "busy".to_owned(),
            (true, false) if transfer.answered.1 && !is_nibble => format!("ready, address 0x{byte:02X}"),
            (true, false) => "ready".to_owned(),
            (_, true) => content,
            (false, false) if is_nibble && byte >> 5 == 1 => {
                format!("Function Set: {} bits (one nibble)", if byte & 0x10 == 0 { 4 } else { 8 })
            }
            (false, false) => Instruction::from(byte).to_string(),
        };
        let remarks = [
            (module.predicted.len() > 1, if controller == 0 { "upper half" } else { "lower half" }),
            (is_lost, "lost: the LCD was busy"),
            (transfer.torn, "nibbles out of step"),
            (transfer.in_doubt, "in doubt: a line changed in the same sample as E"),
        ];
        text.extend(remarks.iter().filter(|(applies, _)| *applies).map(|(_, remark)| format!(" ({remark})")));
        (vec![byte], text)
    });
}
