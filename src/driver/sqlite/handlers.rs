//! What SQLite asks while a statement runs: whether to go on, and whether to wait for a lock.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// SQLite asks whether to go on after this many instructions.
pub const INSTRUCTIONS_PER_TICK: i32 = 1000;
/// A read in place is given up after about a millisecond.
const TICKS_IN_PLACE: u32 = 40;
const LONGEST_SLEEP_MS: u64 = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// On a thread that may wait.
    Blocking,
    /// Here, and it may be interrupted and started again.
    QuickRead,
    /// Here, and to its end: interrupting a write would roll back the whole transaction.
    QuickWrite,
}

pub struct Handlers {
    /// In milliseconds.
    busy_timeout: AtomicU32,
    /// How many extra readers of the same data source are in a statement that holds up a commit.
    readers: Arc<AtomicUsize>,
    holds_up_commits: AtomicBool,
    cancelled: AtomicBool,
    may_wait: AtomicBool,
    ticks_left: AtomicU32,
    waiting_since: Mutex<Instant>,
}

impl Handlers {
    pub fn new(busy_timeout: u32, readers: Arc<AtomicUsize>) -> Self {
        Self {
            busy_timeout: busy_timeout.into(),
            readers,
            holds_up_commits: AtomicBool::new(false),
            cancelled: AtomicBool::new(false),
            may_wait: AtomicBool::new(true),
            ticks_left: AtomicU32::new(u32::MAX),
            waiting_since: Mutex::new(Instant::now()),
        }
    }

    /// True of an extra reader, unless the database has a write-ahead log.
    pub fn set_holds_up_commits(&self, holds_up: bool) {
        self.holds_up_commits.store(holds_up, Relaxed);
    }

    pub fn busy_timeout(&self) -> u32 {
        self.busy_timeout.load(Relaxed)
    }

    pub fn set_busy_timeout(&self, milliseconds: u32) {
        self.busy_timeout.store(milliseconds, Relaxed);
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn clear_cancellation(&self) {
        self.cancelled.store(false, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    pub fn during<T>(&self, place: Place, work: impl FnOnce() -> T) -> T {
        self.may_wait.store(place == Place::Blocking, Relaxed);
        self.ticks_left.store(if place == Place::QuickRead { TICKS_IN_PLACE } else { u32::MAX }, Relaxed);
        if !self.holds_up_commits.load(Relaxed) {
            return work();
        }
        self.readers.fetch_add(1, Relaxed);
        let result = work();
        self.readers.fetch_sub(1, Relaxed);
        result
    }

    pub fn should_go_on(&self) -> bool {
        let left = self.ticks_left.load(Relaxed);
        if left != u32::MAX {
            self.ticks_left.store(left.saturating_sub(1), Relaxed);
        }
        left > 0 && !self.is_cancelled()
    }

    /// Sleeps, and tells whether to try the lock again.
    pub fn wait_for_lock(&self, attempts: u32) -> bool {
        if !self.may_wait.load(Relaxed) || self.is_cancelled() {
            return false;
        }
        let mut since = self.waiting_since.lock();
        // The timeout is for other processes. A read of our own is sure to end.
        if attempts == 0 || (!self.holds_up_commits.load(Relaxed) && self.readers.load(Relaxed) > 0) {
            *since = Instant::now();
        }
        if since.elapsed() >= Duration::from_millis(self.busy_timeout().into()) {
            return false;
        }
        std::thread::sleep(Duration::from_millis(u64::from(attempts + 1).min(LONGEST_SLEEP_MS)));
        true
    }
}
