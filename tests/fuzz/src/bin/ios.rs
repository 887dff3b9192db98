#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ripsh::fuzz::ios(bytes));
