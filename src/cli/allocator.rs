//! Keeps the C library's allocator from reserving address space for each thread.

/// glibc gives each thread an arena of 64 MB of address space, and each line opens its port on a
/// thread. A few dozen lines would use up 1 GB, and the next allocation under such a limit would
/// end the process. Call this before any thread starts.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "no crate of ours wraps mallopt")]
pub fn use_one_arena() {
    if std::env::var_os("MALLOC_ARENA_MAX").is_none() {
        // SAFETY: mallopt takes two integers, and only changes a setting of the allocator.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn use_one_arena() {}
