//! The jobs of one data source, from their start until JavaScript has taken their last frame.

use std::any::Any;
use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use futures_util::FutureExt;
use napi::Env;

use super::event_loop::EventLoop;
use super::waker::Waker;
use crate::error::{Error, Result};
use crate::pool::{Lease, Request, Source, Work};
use crate::runtime::Runtime;
use crate::wire::{Frame, Mailbox, Sink, Take};

const NO_FRAME: f64 = 0.0;

/// After this many jobs that ended within `submit`, one is delivered through the event loop. Otherwise a loop
/// of awaited reads would starve timers and sockets.
const MAX_IMMEDIATE_RUN: u32 = 128;

/// In bytes.
const LIGHT_VALUES: usize = 1024;
/// In bytes. Decoding more takes longer than waking a thread for it.
const SMALL_RESULT: usize = 4096;

/// A job as JavaScript asks for it.
pub struct Order {
    pub work: Work,
    pub lease: Option<Arc<Lease>>,
    /// Of its packed values, in bytes.
    pub length: usize,
    pub wants_names: bool,
    pub paced: bool,
    pub prefers_replica: bool,
}

pub struct Jobs {
    source: Arc<Source>,
    runtime: &'static Runtime,
    standin: Option<EventLoop>,
    waker: Arc<Waker>,
    mailboxes: BTreeMap<i32, Arc<Mailbox>>,
    immediate_run: u32,
}

impl Jobs {
    pub fn new(
        source: Arc<Source>,
        runtime: &'static Runtime,
        standin: Option<EventLoop>,
        waker: Arc<Waker>,
    ) -> Self {
        Self { source, runtime, standin, waker, mailboxes: BTreeMap::new(), immediate_run: 0 }
    }

    /// Takes the job's values from `buffer`, and returns as `take` does.
    pub fn submit(&mut self, id: i32, order: Order, buffer: &mut [u8]) -> Result<f64> {
        let Order { work, lease, length, wants_names, paced, prefers_replica } = order;
        let values = buffer.get(..length).ok_or_else(Error::mismatched_addon)?;
        let is_light = length <= LIGHT_VALUES;
        let mut ended = match &work {
            Work::Planned(plan) if is_light && lease.is_none() && !paced => {
                self.source.read_at_once(plan, values, wants_names)
            }
            _ => None,
        };
        if let Some(frame) = ended.take_if(|frame| self.may_deliver(frame, buffer)) {
            return Ok(deliver(&frame, buffer));
        }

        let waker = self.waker.clone();
        let mailbox = Arc::new(Mailbox::new(paced, move || waker.wake(id)));
        if ended.is_none() {
            let is_alone = self.mailboxes.is_empty();
            let may_share = !(is_alone || wants_names || paced);
            let request = Request { work, values: values.to_vec(), lease, prefers_replica, may_share };
            let (source, post) = (self.source.clone(), mailbox.clone());
            // A thread hop costs more than a look-up in SQLite, or than sending one small statement to a server. With
            // other jobs under way the engine's thread is awake, and the work is better done there.
            if (is_light && is_alone) || source.is_embedded {
                let job = Box::pin(run(source, request, mailbox.clone(), wants_names));
                ended = self.runtime.start_here(job, self.standin.as_ref(), move |frame| {
                    let is_small = frame.size() <= SMALL_RESULT && !post.has_had_frames();
                    post.post(frame);
                    is_small
                });
            } else {
                self.runtime.spawn(async move {
                    post.post(Box::pin(run(source, request, post.clone(), wants_names)).await);
                });
            }
        }
        match ended {
            Some(frame) if !mailbox.has_had_frames() && self.may_deliver(&frame, buffer) => {
                return Ok(deliver(&frame, buffer));
            }
            Some(frame) => mailbox.post(frame),
            None => {}
        }
        self.immediate_run = 0;
        mailbox.listen();
        self.mailboxes.insert(id, mailbox);
        Ok(NO_FRAME)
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

    pub fn keep_alive(&self, env: &Env, wanted: bool) -> napi::Result<()> {
        self.waker.keep_alive(env, wanted)
    }

    pub fn stop_all(&mut self) {
        for (_, mailbox) in std::mem::take(&mut self.mailboxes) {
            mailbox.abandon();
            mailbox.cancel();
        }
    }

    /// Whether a job that ended within `submit` may have its frame at once.
    fn may_deliver(&mut self, frame: &Frame, out: &[u8]) -> bool {
        self.immediate_run += 1;
        self.immediate_run <= MAX_IMMEDIATE_RUN && frame.size() <= out.len()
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
