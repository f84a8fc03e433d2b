//! Where a job's frames wait for JavaScript, and where JavaScript's wishes reach the job.

use std::collections::VecDeque;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::Frame;

/// How many frames a stream may run ahead of its reader.
const READ_AHEAD: usize = 4;

pub struct Mailbox {
    state: Mutex<State>,
    changed: Notify,
    wake: Box<dyn Fn() + Send + Sync>,
}

#[derive(Default)]
struct State {
    frames: VecDeque<Frame>,
    has_had_frames: bool,
    reader_waits: bool,
    paced: bool,
    abandoned: bool,
    cancelled: bool,
}

pub enum Take {
    Frame(Frame),
    /// The next frame needs this many bytes.
    TooLarge(usize),
    /// Nothing yet. The reader will be woken.
    Empty,
}

impl Mailbox {
    /// A `paced` job runs no further ahead than `READ_AHEAD`.
    pub fn new(paced: bool, wake: impl Fn() + Send + Sync + 'static) -> Self {
        let state = State { paced, ..State::default() };
        Self { state: Mutex::new(state), changed: Notify::new(), wake: Box::new(wake) }
    }

    /// Wakes the reader as soon as there is a frame, which may be now.
    pub fn listen(&self) {
        let mut state = self.state.lock();
        state.reader_waits = state.frames.is_empty();
        if !state.reader_waits {
            drop(state);
            (self.wake)();
        }
    }

    pub fn has_had_frames(&self) -> bool {
        self.state.lock().has_had_frames
    }

    pub fn take(&self, capacity: usize) -> Take {
        let mut state = self.state.lock();
        match state.frames.pop_front() {
            Some(frame) if frame.size() > capacity => {
                let size = frame.size();
                state.frames.push_front(frame);
                Take::TooLarge(size)
            }
            Some(frame) => {
                if state.paced {
                    self.changed.notify_waiters();
                }
                Take::Frame(frame)
            }
            None => {
                state.reader_waits = true;
                Take::Empty
            }
        }
    }

    /// Lets a stream run to its end in memory, because something else needs its connection.
    pub fn spill(&self) {
        self.update(|state| state.paced = false);
    }

    /// Nobody will read the remaining rows. The last frame is still delivered.
    pub fn abandon(&self) {
        self.update(|state| {
            state.abandoned = true;
            state.frames.retain(Frame::ends_job);
        });
    }

    /// Asks for the work to be stopped on the server.
    pub fn cancel(&self) {
        self.update(|state| (state.cancelled, state.paced) = (true, false));
    }

    pub fn is_paced(&self) -> bool {
        self.state.lock().paced
    }

    pub fn is_cancelled(&self) -> bool {
        self.state.lock().cancelled
    }

    pub async fn cancelled(&self) {
        self.until(|state| state.cancelled).await;
    }

    pub(super) fn is_abandoned(&self) -> bool {
        self.state.lock().abandoned
    }

    pub fn post(&self, frame: Frame) {
        let mut state = self.state.lock();
        state.has_had_frames = true;
        if state.abandoned && !frame.ends_job() {
            return;
        }
        state.frames.push_back(frame);
        if std::mem::take(&mut state.reader_waits) {
            drop(state);
            (self.wake)();
        }
    }

    pub(super) async fn room(&self) {
        self.until(|state| !state.paced || state.frames.len() < READ_AHEAD).await;
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state.lock());
        self.changed.notify_waiters();
    }

    async fn until(&self, holds: impl Fn(&State) -> bool) {
        loop {
            let changed = self.changed.notified();
            if holds(&self.state.lock()) {
                return;
            }
            changed.await;
        }
    }
}
