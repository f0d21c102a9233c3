#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| signbridge::fuzz::replies("am03127", bytes));
