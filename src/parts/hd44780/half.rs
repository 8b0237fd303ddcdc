//! From one enable's bus to its controller.

use super::bus::{Bus, Strobe};
use super::controller::Controller;
use super::module::Module;
use crate::parts::kit::{Burst, Context, Update};
use crate::units::Time;

/// What there is one of for each enable.
pub(super) type Half = (Bus, Controller);

/// What an update of the LCD comes down to for one controller whose pins are all known. Nearly all the time of a long
/// capture is spent here, so the falls of E are kept out of the loop, which then fits the registers.
#[inline(never)]
pub(super) fn play_plainly(half: &mut Half, module: &mut Module, burst: &mut Burst, seldom: u128, cx: &mut Context) {
    #[inline(never)]
    fn fall_alone(half: &mut Half, module: &mut Module, time: Time, levels: u16, cx: &mut Context) {
        let strobe = half.0.fall_alone(time, levels, cx);
        hand_over(strobe, half, module, cx);
    }

    #[inline(never)]
    fn fall_with_others(half: &mut Half, module: &mut Module, time: Time, levels: [u16; 2], cx: &mut Context) {
        if let Some(strobe) = half.0.update(&Update::narrow(time, levels), cx) {
            hand_over(strobe, half, module, cx);
        }
    }

    let e = half.0.e.mask() as u16;
    burst.play_narrow(
        seldom,
        #[inline(always)]
        |time, [before, now]| match before & !now & e != 0 {
            false => half.0.follow(&Update::narrow(time, [before, now]), cx),
            true if before ^ now == e => fall_alone(half, module, time, before, cx),
            true => fall_with_others(half, module, time, [before, now], cx),
        },
    );
}

#[inline(always)]
pub(super) fn hand_over(strobe: Strobe, (bus, controller): &mut Half, module: &mut Module, cx: &mut Context) {
    controller.strobe(strobe, module, cx);
    bus.use_all_wires(controller.may_be_eight_bits());
}
