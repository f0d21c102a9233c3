#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| signbridge::fuzz::modbus_replies(bytes));
