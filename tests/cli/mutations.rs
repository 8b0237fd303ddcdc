//! Seeded damage to every example capture and board file. Each must get a verdict or a refusal.

use std::io::{Cursor, Read, Write};
use std::path::PathBuf;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::support::{Bench, project, seeded};

const MUTANTS_A_FILE: u32 = 10;

#[derive(Debug, Clone)]
enum Mutation {
    FlipBit(Index, u8),
    Cut(Index),
    Remove(Index, usize),
    Repeat(Index, usize),
    Insert(Index, &'static str),
    /// Replaces the next digit, which leaves a text well-formed and so reaches the decoders.
    Digit(Index, &'static str),
    /// Holds one bit of a run of bytes high: in samples, a stuck or glitching wire.
    Stick(Index, usize, u8),
}

fn mutations() -> impl Strategy<Value = Vec<Mutation>> {
    let (place, length) = (any::<Index>, || prop_oneof![1..20usize, 1..5000usize]);
    let words = ["\n", " ", "\0", "#", "$end", "x", "z", "-", ",", "\"", "[", "=", "\u{1b}[2J", "é", "nan", "1e999"];
    let numbers = ["0", "1", "0", "1", "9", "65", "4294967296", "18446744073709551615", "-1", "0.5"];
    let mutation = prop_oneof![
        2 => (place(), 0..8u8).prop_map(|(at, bit)| Mutation::FlipBit(at, bit)),
        1 => place().prop_map(Mutation::Cut),
        1 => (place(), length()).prop_map(|(at, length)| Mutation::Remove(at, length)),
        1 => (place(), length()).prop_map(|(at, length)| Mutation::Repeat(at, length)),
        1 => (place(), prop::sample::select(words.to_vec())).prop_map(|(at, word)| Mutation::Insert(at, word)),
        4 => (place(), prop::sample::select(numbers.to_vec())).prop_map(|(at, number)| Mutation::Digit(at, number)),
        1 => (place(), length(), 0..8u8).prop_map(|(at, length, bit)| Mutation::Stick(at, length * 20, bit)),
    ];
    prop::collection::vec(mutation, 1..4)
}

fn mutated(mut bytes: Vec<u8>, mutations: &[Mutation]) -> Vec<u8> {
    for mutation in mutations {
        let size = bytes.len();
        let stretch = |at: &Index, length: usize| at.index(size)..size.min(at.index(size) + length);
        match mutation {
            _ if size == 0 => {}
            Mutation::FlipBit(at, bit) => bytes[at.index(size)] ^= 1 << bit,
            Mutation::Cut(at) => bytes.truncate(at.index(size)),
            Mutation::Remove(at, length) => drop(bytes.drain(stretch(at, *length))),
            Mutation::Repeat(at, length) => drop(bytes.splice(stretch(at, 0), bytes[stretch(at, *length)].to_vec())),
            Mutation::Insert(at, word) => drop(bytes.splice(stretch(at, 0), word.bytes())),
            Mutation::Digit(at, number) => {
                if let Some(digit) = stretch(at, 200).find(|&index| bytes[index].is_ascii_digit()) {
                    bytes.splice(digit..=digit, number.bytes());
                }
            }
            Mutation::Stick(at, length, bit) => {
                bytes[stretch(at, *length)].iter_mut().for_each(|byte| *byte |= 1 << bit)
            }
        }
    }
    bytes
}

/// Damages one member of an archive and packs it again, since a checksum would catch anything else.
fn with_mutated_member(archive: &[u8], member: Index, mutations: &[Mutation]) -> Option<Vec<u8>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(archive)).ok()?;
    let mut packed = zip::ZipWriter::new(Cursor::new(Vec::new()));
    // The first member is only a version number.
    let damaged = 1 + member.index(archive.len() - 1);
    for index in 0..archive.len() {
        if index != damaged {
            packed.raw_copy_file(archive.by_index_raw(index).unwrap()).unwrap();
            continue;
        }
        let (mut member, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        member.read_to_end(&mut bytes).unwrap();
        let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        packed.start_file(member.name().unwrap(), options).unwrap();
        packed.write_all(&mutated(bytes, mutations)).unwrap();
    }
    Some(packed.finish().unwrap().into_inner())
}

/// Each example capture, with its board file if it has one.
fn examples() -> Vec<(PathBuf, Option<PathBuf>)> {
    let captures = busglass::captures_in(project("captures")).unwrap();
    assert!(captures.len() >= 7);
    let board = |capture: &PathBuf| Some(capture.with_extension("toml")).filter(|board| board.exists());
    captures.into_iter().map(|capture| (board(&capture), capture)).map(|(board, capture)| (capture, board)).collect()
}

/// Checks the capture in `bench`, and says whether it got a verdict.
fn survives(bench: &Bench, with_board: bool) -> bool {
    let board: &[&str] = if with_board { &["--board", "board.toml"] } else { &[] };
    let run = bench.run_capped(128, &[&["check", "capture"], board].concat());
    let printed = [run.stdout.as_str(), &run.stderr].concat();
    assert!(matches!(run.status, 0..=2) && !printed.contains("panicked") && !printed.contains('\u{1b}'), "{run:#?}");
    assert!(run.status != 2 || !run.stderr.is_empty(), "{run:#?}");
    run.status != 2
}

#[test]
fn damaged_captures_get_a_verdict_or_a_refusal() {
    let mut runner = TestRunner::new(seeded(MUTANTS_A_FILE));
    let mut outcomes = Vec::new();
    for (capture, board) in examples() {
        let original = std::fs::read(&capture).unwrap();
        let board_text = board.as_ref().map(|board| std::fs::read(board).unwrap()).unwrap_or_default();
        for _ in 0..MUTANTS_A_FILE {
            let (mutations, member) =
                (mutations(), prop::option::weighted(0.8, any::<Index>())).new_tree(&mut runner).unwrap().current();
            println!("{capture:?}: {mutations:?} in {member:?}");
            let bytes = member.and_then(|member| with_mutated_member(&original, member, &mutations));
            let bytes = bytes.unwrap_or_else(|| mutated(original.clone(), &mutations));
            outcomes
                .push(survives(&Bench::new().with("capture", bytes).with("board.toml", &board_text), board.is_some()));
        }
    }
    let verdicts = outcomes.iter().filter(|&&verdict| verdict).count();
    assert!((outcomes.len() / 10..outcomes.len()).contains(&verdicts), "{verdicts} of {}", outcomes.len());
}

#[test]
fn damaged_board_files_get_a_verdict_or_a_refusal() {
    let mut runner = TestRunner::new(seeded(MUTANTS_A_FILE));
    for (capture, board) in examples() {
        let found = || busglass::Check::new().board_file(&capture).unwrap().into_bytes();
        let original = board.map_or_else(found, |board| std::fs::read(board).unwrap());
        // Damage to a comment would show nothing.
        let lines = original.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.starts_with(b"#"));
        let original = lines.collect::<Vec<_>>().concat();
        let mut bench = Bench::new().with("capture", std::fs::read(&capture).unwrap()).with("board.toml", &original);
        assert!(survives(&bench, true), "{capture:?}");
        for _ in 0..MUTANTS_A_FILE / 2 {
            let mutations = mutations().new_tree(&mut runner).unwrap().current();
            println!("the board of {capture:?}: {mutations:?}");
            bench = bench.with("board.toml", mutated(original.clone(), &mutations));
            survives(&bench, true);
        }
    }
}
