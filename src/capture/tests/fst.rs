use super::*;

const VCD: &[u8] = include_bytes!("data/counter.vcd");
const FST: &[u8] = include_bytes!("data/counter.fst");
const PACKED: &[u8] = include_bytes!("data/counter-packed.fst");

fn all_taps(capture: &Capture) -> Vec<Tap> {
    let tap = |(index, channel): (usize, &crate::capture::Channel)| match channel.analog {
        true => Tap::Above { channel: ChannelId(index), volts: 2.5, hysteresis: 0.2 },
        false => Tap::Logic(ChannelId(index)),
    };
    capture.header.channels.iter().enumerate().map(tap).take(64).collect()
}

#[test]
fn one_simulation_reads_the_same_from_fst_and_vcd() {
    let vcd = open(VCD);
    // The clock has 162 edges, of which 8 fall while the dump is off.
    assert_eq!(edges(&vcd)[0], 154);
    for fst in [open(FST), open(PACKED), open(gzip(FST))] {
        assert_eq!(fst.header.format, "fst");
        assert_eq!(names(&fst), names(&vcd));
        assert_eq!(trace(&fst, &all_taps(&fst)), trace(&vcd, &all_taps(&vcd)));
        assert_eq!(edges(&fst), edges(&vcd));
        assert_eq!(steps(&fst, &[]).1.end, steps(&vcd, &[]).1.end);
    }
}

#[test]
fn a_cut_file_says_so() {
    for whole in [FST, PACKED] {
        assert!(refusal(&whole[..whole.len() * 2 / 3]).contains("cut short"));
    }
}

#[test]
fn no_damaged_byte_panics_or_exhausts_memory() {
    let mut refused = 0;
    for (index, value) in (0..FST.len()).flat_map(|index| [(index, 0x7f), (index, 0xff)]) {
        let mut bytes = FST.to_vec();
        bytes[index] = value;
        let read = |capture: Capture| capture.read(&all_taps(&capture), &mut |_| ControlFlow::Continue(()));
        refused += usize::from(open_at(bytes, None).and_then(read).is_err());
    }
    assert!(refused > FST.len() / 2, "{refused}");
}
