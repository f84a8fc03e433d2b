//! The runtime on which the engine's futures run, for all data sources and all worker threads.
//!
//! Its one thread starts with the first data source and is never stopped: napi pins the library in memory, and an
//! idle thread does not keep Node alive.

mod handover;
mod reactor;
mod rota;

use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio::runtime::{Builder, Handle};
use tokio::sync::mpsc;

use self::handover::Handover;
pub use self::rota::LoopId;
use self::rota::Rota;
use crate::error::{Error, Result};

pub struct Runtime {
    handle: Handle,
    /// Locked by whichever thread drives it.
    tokio: Arc<Mutex<tokio::runtime::Runtime>>,
    rota: Arc<Rota>,
    // `Handle::spawn` makes a system call each time. A channel makes one only if the thread sleeps.
    queue: mpsc::UnboundedSender<BoxFuture<'static, ()>>,
    /// Readable while `turn` has something to do.
    pub descriptor: Option<i32>,
}

/// An event loop that can wait for a job in place of the engine's thread.
pub trait Standin {
    fn id(&self) -> LoopId;

    /// From now on it calls `turn` whenever the runtime's descriptor is readable.
    fn watch(&self);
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

    pub fn spawn(&'static self, task: impl Future<Output = ()> + Send + 'static) {
        self.rota.begin(None);
        // The receiver lives as long as the process.
        let _ = self.queue.send(Box::pin(async move {
            task.await;
            self.rota.end(false);
        }));
    }

    /// Runs the future on the calling thread until it has to wait, which saves waking another. If it does wait,
    /// `finish` takes its result, and tells whether that was small enough for a `standin` to handle the next.
    pub fn start_here<F: Future<Output: Send> + Send + 'static>(
        &'static self,
        mut future: Pin<Box<F>>,
        standin: Option<&impl Standin>,
        finish: impl FnOnce(F::Output) -> bool + Send + 'static,
    ) -> Option<F::Output> {
        let _context = self.handle.enter();
        let handover = Arc::new(Handover::new(self));
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&handover.clone().into()))
        {
            return Some(output);
        }
        if self.rota.begin(standin.map(Standin::id)) {
            standin.inspect(|standin| standin.watch());
        }
        let has_standin = standin.is_some();
        handover.offer(Box::pin(async move {
            let is_small = finish(future.await);
            self.rota.end(is_small && has_standin);
        }));
        None
    }

    /// Runs what is ready, without waiting. Returns whether that event loop should go on watching.
    pub fn turn(&self, caller: LoopId) -> bool {
        if !self.rota.is_on_duty(caller) {
            return false;
        }
        // The engine's thread may not have let go yet. The descriptor then stays readable.
        if let Some(tokio) = self.tokio.try_lock() {
            reactor::turn(&tokio);
            self.rota.after_turn();
        }
        true
    }

    /// The rota is told now and not when the task runs, since a turn may end between the two.
    fn resume(&self, task: BoxFuture<'static, ()>) {
        self.rota.resume();
        self.handle.spawn(task);
    }

    fn start() -> std::io::Result<Self> {
        let (tokio, descriptor) =
            reactor::build(Builder::new_current_thread().enable_all().thread_name("ironloom-blocking"))?;
        let (queue, mut tasks) = mpsc::unbounded_channel();
        let handle = tokio.handle().clone();
        let started = Self { handle, tokio: Arc::new(tokio.into()), rota: Arc::default(), queue, descriptor };
        let (tokio, rota) = (started.tokio.clone(), started.rota.clone());
        std::thread::Builder::new().name("ironloom".into()).spawn(move || {
            loop {
                tokio.lock().block_on(async {
                    loop {
                        tokio::select! {
                            biased;
                            Some(task) = tasks.recv() => drop(tokio::spawn(task)),
                            () = rota.relieved() => break,
                        }
                    }
                });
                rota.rest();
            }
        })?;
        Ok(started)
    }
}
