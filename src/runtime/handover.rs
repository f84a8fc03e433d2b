//! The waker of a future that was started outside the runtime. The future becomes a task only once it can go on.

use std::sync::Arc;
use std::task::Wake;

use futures_util::future::BoxFuture;
use parking_lot::Mutex;

use super::Runtime;

/// Whichever of `offer` and `wake` is later spawns the task.
pub struct Handover {
    runtime: &'static Runtime,
    rest: Mutex<Rest>,
}

enum Rest {
    NotYet,
    Waiting(BoxFuture<'static, ()>),
    Woken,
}

impl Handover {
    pub fn new(runtime: &'static Runtime) -> Self {
        Self { runtime, rest: Mutex::new(Rest::NotYet) }
    }

    pub fn offer(&self, task: BoxFuture<'static, ()>) {
        let mut rest = self.rest.lock();
        match *rest {
            Rest::Woken => self.runtime.resume(task),
            _ => *rest = Rest::Waiting(task),
        }
    }
}

impl Wake for Handover {
    fn wake(self: Arc<Self>) {
        let rest = std::mem::replace(&mut *self.rest.lock(), Rest::Woken);
        if let Rest::Waiting(task) = rest {
            self.runtime.resume(task);
        }
    }
}
