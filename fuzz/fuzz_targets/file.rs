//! The formats that are plain files: VCD, CSV, FST, .lac, Saleae's binary export, and gzip around them.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| busglass_fuzz::read(bytes));
