//! Lets another event loop wait for tokio's sockets, by way of its epoll descriptor.

use std::io;

use tokio::runtime::{Builder, Runtime};
use tokio::task::yield_now;

/// Runs what is ready, without waiting.
pub fn turn(runtime: &Runtime) {
    // The first yield lets the reactor wake tasks, and the second lets them run.
    runtime.block_on(async {
        yield_now().await;
        yield_now().await;
    });
}

/// tokio keeps its descriptor to itself, but opens it first, and so gets the lowest that is free. The guess fails
/// only in a race with another thread, so a second try nearly always succeeds.
#[cfg(target_os = "linux")]
pub fn build(builder: &mut Builder) -> io::Result<(Runtime, Option<i32>)> {
    for _ in 0..3 {
        let lowest_free = crate::descriptor::next();
        let runtime = builder.build()?;
        if let Some(descriptor) = lowest_free.filter(|&descriptor| follows(descriptor, &runtime)) {
            return Ok((runtime, Some(descriptor)));
        }
    }
    Ok((builder.build()?, None))
}

#[cfg(not(target_os = "linux"))]
pub fn build(builder: &mut Builder) -> io::Result<(Runtime, Option<i32>)> {
    Ok((builder.build()?, None))
}

/// Whether the descriptor is readable just while the runtime has work.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn follows(fd: i32, runtime: &Runtime) -> bool {
    let is_readable = || {
        let mut entry = libc::pollfd { fd, events: libc::POLLIN, revents: 0 };
        // SAFETY: it is given one entry, and changes nothing about the descriptor, whoever owns it.
        unsafe { libc::poll(&raw mut entry, 1, 0) == 1 && entry.revents == libc::POLLIN }
    };
    let at_first = is_readable();
    runtime.spawn(async {});
    let with_work = is_readable();
    turn(runtime);
    !at_first && with_work && !is_readable()
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// A release of tokio that broke the guess would cost speed and fail nothing else.
    #[test]
    fn finds_the_descriptor() -> io::Result<()> {
        let (_runtime, descriptor) = build(Builder::new_current_thread().enable_all())?;
        assert!(descriptor.is_some());
        Ok(())
    }
}
