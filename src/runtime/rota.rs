//! Decides which thread drives the runtime.
//!
//! As a rule the engine's thread does. But a reply that passes through it costs one more wake-up than a JavaScript
//! driver pays, which is more than decoding a small result. So after a small job that ran alone the thread rests, and
//! the caller's event loop stands in for as long as such jobs follow one another. Anything else calls the thread back,
//! and so does a pause: no job depends on the stand-in.

use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};
use tokio::sync::Notify;

/// A rest ends after this long without a new job. No timer is late by more than twice as much.
const PAUSE: Duration = Duration::from_millis(10);

pub type LoopId = usize;

#[derive(Default)]
pub struct Rota {
    state: Mutex<State>,
    may_rest: Notify,
    recalled: Condvar,
}

#[derive(Default)]
struct State {
    duty: Duty,
    /// Of the whole process.
    jobs: usize,
    had_job: bool,
    /// The stand-in's job has been woken.
    has_resumed: bool,
}

#[derive(Default, Clone, Copy, PartialEq, Eq)]
enum Duty {
    #[default]
    Engine,
    Vacant,
    Standin(LoopId),
}

impl Rota {
    /// Counts a job. Returns whether it is left to `standin`.
    pub fn begin(&self, standin: Option<LoopId>) -> bool {
        let mut state = self.state.lock();
        state.jobs += 1;
        let Some(standin) = standin.filter(|_| state.jobs == 1 && state.duty != Duty::Engine) else {
            self.recall(state);
            return false;
        };
        (state.duty, state.had_job, state.has_resumed) = (Duty::Standin(standin), true, false);
        true
    }

    pub fn resume(&self) {
        self.state.lock().has_resumed = true;
    }

    pub fn end(&self, suits_standin: bool) {
        let mut state = self.state.lock();
        state.jobs -= 1;
        if !suits_standin {
            self.recall(state);
        } else if state.jobs == 0 && state.duty == Duty::Engine {
            self.may_rest.notify_one();
        }
    }

    pub fn is_on_duty(&self, standin: LoopId) -> bool {
        self.state.lock().duty == Duty::Standin(standin)
    }

    /// A job that outlasts the turn which woke it is connecting, preparing or reading many rows.
    pub fn after_turn(&self) {
        let state = self.state.lock();
        if state.jobs > 0 && state.has_resumed {
            self.recall(state);
        }
    }

    /// For the engine's thread, which must then poll nothing more until it has had its `rest`.
    pub async fn relieved(&self) {
        loop {
            self.may_rest.notified().await;
            let mut state = self.state.lock();
            if state.jobs == 0 {
                state.duty = Duty::Vacant;
                return;
            }
        }
    }

    /// Blocks until the engine's thread is on duty again.
    pub fn rest(&self) {
        let mut state = self.state.lock();
        while state.duty != Duty::Engine {
            self.recalled.wait_for(&mut state, PAUSE);
            if !std::mem::take(&mut state.had_job) {
                state.duty = Duty::Engine;
            }
        }
    }

    fn recall(&self, mut state: MutexGuard<State>) {
        if std::mem::replace(&mut state.duty, Duty::Engine) != Duty::Engine {
            drop(state);
            self.recalled.notify_one();
        }
    }
}
