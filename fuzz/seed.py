#!/usr/bin/env python3
"""Fills fuzz/corpus/ with first inputs: the project's own examples, and any captures named as arguments."""

import pathlib
import random
import sys
import zipfile

FUZZ = pathlib.Path(__file__).resolve().parent
PROJECT = FUZZ.parent
LONGEST = 6000


def keep(target, name, data):
    folder = FUZZ / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(data)


def unpacked(path):
    """An archive as the `archive` target reads it."""
    with zipfile.ZipFile(path) as archive:
        members = [(name, archive.open(name).read(LONGEST * 10 if name.endswith("json") else LONGEST // 3))
                   for name in archive.namelist()[:12]]
    return b"".join(b"\n--member " + name.encode() + b"\n" + data for name, data in members)


examples = [*PROJECT.glob("captures/**/*.*"), *PROJECT.glob("src/capture/tests/data/*"), *map(pathlib.Path, sys.argv[1:])]
for path in examples:
    if zipfile.is_zipfile(path):
        keep("archive", path.name, unpacked(path))
    elif path.suffix not in (".md", ".toml", ".v"):
        keep("file", path.name, path.read_bytes()[:LONGEST])
keep("file", "table.csv", b"Time [s],RS,E,Volts\n0.000000,0,0,0.1\n0.000125,1,0,3.2\n0.000250,1,1,3.3\n")
keep("file", "pico.lac", b'{"Settings":{"Frequency":1000,"PreTriggerSamples":1,"PostTriggerSamples":2,'
                         b'"CaptureChannels":[{"ChannelNumber":0,"ChannelName":"E","Samples":"AAEA"}]}}')

for path in [*FUZZ.glob("boards/*"), *PROJECT.glob("captures/**/*.toml"), *PROJECT.glob("decoders/chips/*")]:
    keep("board", f"{path.parent.name}-{path.name}", path.read_bytes())

generator = random.Random(1)
for number in range(128):
    keep("wires", str(number), bytes([number]) + generator.randbytes(200))
