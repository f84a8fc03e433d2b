//! The one thread on which the engine's futures run, for all data sources and all worker threads.
//!
//! It starts with the first data source and is never stopped: napi pins the library in memory, and an idle
//! thread does not keep Node alive.

use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, Wake};

use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio::runtime::{Builder, Handle};
use tokio::sync::mpsc;

use crate::error::{Error, Result};

pub struct Runtime {
    handle: Handle,
    // `Handle::spawn` makes a system call each time. A channel makes one only if the thread sleeps.
    queue: mpsc::UnboundedSender<BoxFuture<'static, ()>>,
}

impl Runtime {
    pub fn get() -> Result<&'static Self> {
        static RUNTIME: OnceLock<Runtime> = OnceLock::new();
        static STARTING: Mutex<()> = Mutex::new(());
        let _starting = STARTING.lock();
        if let Some(runtime) = RUNTIME.get() {
            return Ok(runtime);
        }
        let started = Self::start()
            .map_err(|error| Error::internal(format!("The engine cannot start its thread: {error}")))?;
        Ok(RUNTIME.get_or_init(|| started))
    }

    pub fn spawn(&self, task: BoxFuture<'static, ()>) {
        // The receiver lives as long as the process.
        let _ = self.queue.send(task);
    }

    /// Runs the future on the calling thread until it has to wait. Only then, and only once it can go on, does it
    /// move to the engine's thread, where `finish` takes its result. That saves waking one thread.
    pub fn start_here<F: Future<Output: Send> + Send + 'static>(
        &'static self,
        mut future: Pin<Box<F>>,
        finish: impl FnOnce(F::Output) + Send + 'static,
    ) -> Option<F::Output> {
        let _context = self.handle.enter();
        let handover = Arc::new(Handover { handle: &self.handle, rest: Mutex::new(Rest::NotYet) });
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&handover.clone().into()))
        {
            return Some(output);
        }
        handover.offer(Box::pin(async move { finish(future.await) }));
        None
    }

    fn start() -> std::io::Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().thread_name("ironloom-blocking").build()?;
        let handle = runtime.handle().clone();
        let (queue, mut tasks) = mpsc::unbounded_channel();
        std::thread::Builder::new().name("ironloom".into()).spawn(move || {
            runtime.block_on(async {
                while let Some(task) = tasks.recv().await {
                    tokio::spawn(task);
                }
            });
        })?;
        Ok(Self { handle, queue })
    }
}

/// The waker of a future that was started on another thread. Whichever of `offer` and `wake` is later spawns it.
struct Handover {
    handle: &'static Handle,
    rest: Mutex<Rest>,
}

enum Rest {
    NotYet,
    Waiting(BoxFuture<'static, ()>),
    Woken,
}

impl Handover {
    fn offer(&self, task: BoxFuture<'static, ()>) {
        let mut rest = self.rest.lock();
        match *rest {
            Rest::Woken => drop(self.handle.spawn(task)),
            _ => *rest = Rest::Waiting(task),
        }
    }
}

impl Wake for Handover {
    fn wake(self: Arc<Self>) {
        let rest = std::mem::replace(&mut *self.rest.lock(), Rest::Woken);
        if let Rest::Waiting(task) = rest {
            self.handle.spawn(task);
        }
    }
}
