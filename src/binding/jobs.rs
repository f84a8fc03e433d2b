//! The jobs of one data source, from their start until JavaScript has taken their last frame.

use std::any::Any;
use std::collections::HashMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::task::Poll;

use futures_util::FutureExt;

use super::waker::Waker;
use crate::error::Error;
use crate::pool::{Request, Source};
use crate::runtime::Runtime;
use crate::wire::{Frame, Mailbox, Sink, Take};

const NO_FRAME: f64 = 0.0;

/// After this many jobs that ended within `submit`, one is delivered through the event loop. Otherwise a loop
/// of awaited reads would starve timers and sockets.
const MAX_IMMEDIATE_RUN: u32 = 128;

/// In bytes.
const LIGHT_VALUES: usize = 1024;

pub struct Jobs {
    source: Arc<Source>,
    runtime: &'static Runtime,
    waker: Arc<Waker>,
    mailboxes: HashMap<i32, Arc<Mailbox>>,
    immediate_run: u32,
}

impl Jobs {
    pub fn new(source: Arc<Source>, runtime: &'static Runtime, waker: Arc<Waker>) -> Self {
        Self { source, runtime, waker, mailboxes: HashMap::new(), immediate_run: 0 }
    }

    /// Returns as `take` does.
    pub fn submit(
        &mut self,
        id: i32,
        request: Request,
        wants_names: bool,
        paced: bool,
        out: &mut [u8],
    ) -> f64 {
        let waker = self.waker.clone();
        let mailbox = Arc::new(Mailbox::new(paced, move || waker.wake(id)));
        // A thread hop costs more than a look-up in SQLite, or than sending one small statement to a server. With
        // other jobs under way the engine's thread is awake, and the work is better done there.
        let is_light = self.mailboxes.is_empty() && request.values.len() <= LIGHT_VALUES;
        let job = Box::pin(run(self.source.clone(), request, mailbox.clone(), wants_names));
        let post = mailbox.clone();
        let first_poll = if is_light || self.source.is_embedded {
            self.runtime.start_here(job, move |frame| post.post(frame))
        } else {
            self.runtime.spawn(Box::pin(async move { post.post(job.await) }));
            Poll::Pending
        };
        match first_poll {
            Poll::Ready(frame)
                if self.immediate_run < MAX_IMMEDIATE_RUN
                    && mailbox.is_empty()
                    && frame.size() <= out.len() =>
            {
                self.immediate_run += 1;
                return deliver(&frame, out);
            }
            Poll::Ready(frame) => mailbox.post(frame),
            Poll::Pending => {}
        }
        self.immediate_run = 0;
        mailbox.listen();
        self.mailboxes.insert(id, mailbox);
        NO_FRAME
    }

    /// The size of the frame written to `out`, `NO_FRAME`, or the negated size of a frame that does not fit.
    pub fn take(&mut self, id: i32, out: &mut [u8]) -> f64 {
        match self.mailboxes.get(&id).map_or(Take::Empty, |mailbox| mailbox.take(out.len())) {
            Take::Frame(frame) => {
                if frame.ends_job() {
                    self.mailboxes.remove(&id);
                }
                deliver(&frame, out)
            }
            Take::TooLarge(size) => -(size as f64),
            Take::Empty => NO_FRAME,
        }
    }

    pub fn cancel(&self, id: i32) {
        self.mailboxes.get(&id).inspect(|mailbox| mailbox.cancel());
    }

    pub fn abandon(&self, id: i32) {
        self.mailboxes.get(&id).inspect(|mailbox| mailbox.abandon());
    }

    pub fn stop_all(&mut self) {
        for (_, mailbox) in self.mailboxes.drain() {
            mailbox.abandon();
            mailbox.cancel();
        }
    }
}

/// Always gives a last frame, so that the caller's promise settles even after a panic.
async fn run(source: Arc<Source>, request: Request, mailbox: Arc<Mailbox>, wants_names: bool) -> Frame {
    let mut sink = Sink::new(Some(mailbox.clone()), wants_names);
    let outcome = AssertUnwindSafe(source.perform(request, &mut sink, &mailbox)).catch_unwind().await;
    sink.into_frame(outcome.unwrap_or_else(|panic| Err(describe_panic(&*panic))))
}

fn describe_panic(panic: &(dyn Any + Send)) -> Error {
    let text = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
    Error::internal(format!("The engine failed: {}", text.unwrap_or("unknown cause")))
}

fn deliver(frame: &Frame, out: &mut [u8]) -> f64 {
    frame.write(out);
    frame.size() as f64
}
