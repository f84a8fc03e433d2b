//! The one thread on which the engine's futures run, for all data sources and all worker threads.
//!
//! It starts with the first data source and is never stopped: napi pins the library in memory, and an idle
//! thread does not keep Node alive.

use std::sync::OnceLock;

use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio::runtime::{Builder, EnterGuard, Handle};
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

    /// Lets the calling thread poll futures that use the runtime's timers.
    pub fn enter(&self) -> EnterGuard<'_> {
        self.handle.enter()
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
