//! What firmware usually says to an LCD: how likely each instruction and each character is.

use std::sync::LazyLock;

/// English letters, the commonest first.
const LETTERS: &[u8; 26] = b"etaoinsrlhdcumpfgwybvkxjqz";

/// Pairs of letters that are common in English, each followed by a space.
const PAIRS: &[u8] =
    b"th he in er an re on at en nd ti es or te of ed is it al ar st to nt ng se ha as ou io le ve co me \
    de hi ri ro ic ne ea ra ce li ch ll be ma si om ur ca el ta la ns di fo ho pe ec pr no ct us ac ot il tr ly nc et \
    ut ss so rs un lo wa ge ie wh ee wi em ad ol rt po we na ul ni ts mo ow pa im mi ai sh ir su id os iv ia am fi ci \
    vi pl ig tu ev ld ry mp fe bl ab gh ty op wo sa ay ex ke fr oo av ag if ap gr od bo sp rd do uc bu ei ov by rm ep \
    tt oc fa ef cu rn sc gi da yo cr cl du ga qu ue ff ba ey ls va um pp ua up lu go ht ru ug ds lt pi rc rr eg au ck ";

/// What a byte is, and over which bus it came.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Speech {
    FourBitInstruction,
    EightBitInstruction,
    Data,
}

impl Speech {
    const ALL: [Self; 3] = [Self::FourBitInstruction, Self::EightBitInstruction, Self::Data];

    pub fn of(rs: bool, nibbles: bool) -> Self {
        Self::ALL[if rs { 2 } else { usize::from(!nibbles) }]
    }

    fn weight(self, byte: u8) -> f32 {
        match (self, byte) {
            (Self::Data, _) => character_weight(byte),
            (Self::FourBitInstruction, 0x30 | 0x38) => 0.3,
            (Self::EightBitInstruction, 0x20 | 0x22 | 0x28 | 0x2C | 0x32 | 0x33) => 0.05,
            _ => instruction_weight(byte),
        }
    }
}

fn instruction_weight(byte: u8) -> f32 {
    match byte {
        0x01 | 0x80 | 0xC0 => 10.0,
        0x06 | 0x0C | 0x28 | 0x38 => 6.0,
        // With 0x33, 0x32, 0x22 and 0x03, the lone nibbles of a reset taken two by two.
        0x02 | 0x08 | 0x0E | 0x0F | 0x30 | 0x32 | 0x33 | 0x94 | 0xD4 => 2.5,
        0x03 | 0x18 | 0x1C | 0x20 | 0x22 | 0x40 | 0x90 | 0xD0 => 0.8,
        0x81..=0x93 | 0xC1..=0xD3 => 0.5,
        0x04 | 0x05 | 0x07 | 0x0D | 0x10 | 0x14 | 0x2C | 0x34 | 0x3C | 0x3F => 0.25,
        0x48..=0x78 if byte.is_multiple_of(8) => 0.25,
        0x95..=0xA8 | 0xD5..=0xE7 => 0.12,
        _ => 0.008,
    }
}

fn character_weight(byte: u8) -> f32 {
    let letter = || {
        LETTERS
            .iter()
            .position(|&letter| letter == byte.to_ascii_lowercase())
            .map_or(0.0, |rank| 4.0 * 0.9f32.powi(rank as i32) - 0.12)
    };
    match byte {
        b' ' => 9.0,
        b'a'..=b'z' => letter(),
        b'A'..=b'Z' => 0.1 + letter() * 0.55,
        b'0'..=b'9' => 1.6,
        b'.' | b':' => 1.2,
        b',' | b'!' | b'-' | b'%' | b'=' | b'/' => 0.45,
        b'+' | b'*' | b'#' | b'>' | b'<' | b'(' | b')' | b'?' | b'_' | b'\'' | 0xDF | 0xFF => 0.15,
        0x21..=0x7E => 0.03,
        // Custom characters, and the rows that define them.
        0x00..=0x04 | 0x0A | 0x0E | 0x11 | 0x1F => 0.2,
        0x05..=0x1E => 0.05,
        0xA1..=0xE6 => 0.03,
        _ => 0.004,
    }
}

static PROBABILITIES: LazyLock<[[f32; 256]; 3]> = LazyLock::new(|| {
    Speech::ALL.map(|speech| {
        let total: f32 = (0..=255).map(|byte| speech.weight(byte)).sum();
        std::array::from_fn(|byte| speech.weight(byte as u8) / total)
    })
});

pub(super) fn probability(speech: Speech, byte: u8) -> f32 {
    PROBABILITIES[speech as usize][usize::from(byte)]
}

/// In nats, how much less likely `byte` is than a random one; negative for a usual byte.
pub(in super::super) fn surprise(rs: bool, nibbles: bool, byte: u8) -> f32 {
    static TABLES: LazyLock<[Fit; 3]> = LazyLock::new(|| Speech::ALL.map(|speech| Fit::new(speech, 0xFF)));
    -TABLES[Speech::of(rs, nibbles) as usize].0[usize::from(byte)]
}

pub(super) fn is_usual(rs: bool, byte: u8) -> bool {
    if rs { (0x20..0x7F).contains(&byte) } else { instruction_weight(byte) > 0.1 }
}

/// For each byte of which only some bits are known: in nats, how much likelier than chance those are.
pub(super) struct Fit(pub [f32; 256]);

impl Fit {
    pub fn new(speech: Speech, known: u8) -> Self {
        let mut marginal = [0.0; 256];
        (0..=255).for_each(|byte| marginal[usize::from(byte & known)] += probability(speech, byte));
        let outcomes = f32::from(1u16 << known.count_ones());
        Self(marginal.map(|probability: f32| (probability * outcomes).max(1e-6).ln()))
    }
}

/// In nats, how much likelier `next` is after `previous` than anywhere in text.
pub(super) fn sequel(previous: u8, next: u8) -> f32 {
    static COMMON: LazyLock<Vec<[u8; 2]>> = LazyLock::new(|| {
        let mut pairs: Vec<_> = PAIRS.chunks_exact(3).map(|pair| [pair[0], pair[1]]).collect();
        pairs.sort_unstable();
        pairs
    });
    let is_vowel = |byte: u8| b"aeiouy".contains(&byte.to_ascii_lowercase());
    let pair = [previous, next].map(|byte| byte.to_ascii_lowercase());
    let alternates = match () {
        () if COMMON.binary_search(&pair).is_ok() => 0.7,
        () if is_vowel(previous) == is_vowel(next) => -1.2,
        () => -0.3,
    };
    match (previous, next) {
        (b'a'..=b'z' | b'A'..=b'Z', b'a'..=b'z') | (b'A'..=b'Z', b'A'..=b'Z') => 0.35 + alternates,
        (b'a'..=b'z', b'A'..=b'Z') | (b'0'..=b'9', b'a'..=b'z') => -1.0,
        (b'a'..=b'z', b'0'..=b'9') => -0.7,
        (b'0'..=b'9', b'0'..=b'9' | b'.' | b':') | (b'.' | b':', b'0'..=b'9') | (b' ', b' ') => 0.7,
        _ => 0.0,
    }
}
