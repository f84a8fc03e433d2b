//! Foresees a file descriptor that a library will open and keep to itself.

use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixDatagram;

/// POSIX gives out the lowest that is free. Another thread may take it first, so the caller must check it.
pub fn next() -> Option<RawFd> {
    UnixDatagram::unbound().ok().map(|probe| probe.as_raw_fd())
}
