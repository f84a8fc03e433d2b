//! What a driver writes its results to.
//!
//! For each result set: `start_rows` if the statement yields columns, even with no rows; then for each row its
//! cells and `end_row`, with a `flush` whenever that asks for one; then `end_set`.

use std::sync::Arc;

use super::{Chunk, Frame, Mailbox, Summary};
use crate::error::{Damage, Error, Result};
use crate::statement::Command;

#[derive(Default)]
pub struct Sink {
    /// `None` where the results go nowhere, or are taken with `into_frame`.
    mailbox: Option<Arc<Mailbox>>,
    frame: Frame,
    wants_names: bool,
    may_stop_early: bool,
    delivered: bool,
}

impl Sink {
    pub fn new(mailbox: Option<Arc<Mailbox>>, wants_names: bool) -> Self {
        Self { mailbox, wants_names, ..Self::default() }
    }

    pub fn start_rows<N: AsRef<[u8]>>(&mut self, names: impl IntoIterator<Item = N>) {
        self.close_ended_set();
        self.frame.start_rows();
        if self.wants_names {
            names.into_iter().for_each(|name| self.frame.name(name.as_ref()));
        }
    }

    pub fn cells(&mut self) -> &mut Chunk {
        &mut self.frame.chunk
    }

    /// Returns whether it is time to `flush`.
    #[must_use]
    pub fn end_row(&mut self) -> bool {
        self.frame.rows += 1;
        self.frame.chunk.is_full()
    }

    /// Sends the rows so far, and waits while a stream's reader is behind. An error means "stop reading".
    pub async fn flush(&mut self) -> Result<()> {
        self.post();
        let Some(mailbox) = &self.mailbox else { return Ok(()) };
        // sqlx's reads never yield while data keeps coming, and other connections would wait for the whole result.
        tokio::task::yield_now().await;
        mailbox.room().await;
        if self.may_stop_early && mailbox.is_abandoned() {
            return Err(Error::cancelled().with_damage(Damage::ConnectionLost));
        }
        Ok(())
    }

    pub fn end_set(&mut self, summary: Summary) {
        self.close_ended_set();
        self.frame.end_set(summary);
    }

    /// The whole result of a look-up, for a caller that wants no names.
    pub fn found(&mut self, row: Option<Chunk>) {
        self.frame.rows = row.is_some().into();
        self.frame.chunk = row.unwrap_or_default();
        self.frame.end_set(Summary { command: Command::Select, affected: 0, insert_id: 0 });
    }

    /// Whether an abandoned read may stop half way, which costs a network connection, or must be read to its end.
    pub fn allow_early_stop(&mut self, allowed: bool) {
        self.may_stop_early = allowed;
    }

    /// Whether `rewind` would lose nothing.
    pub fn is_blank(&self) -> bool {
        !self.delivered && self.frame.is_blank()
    }

    /// Forgets what was written, for a second attempt. Fails once JavaScript may have seen some of it.
    pub fn rewind(&mut self) -> bool {
        self.frame = Frame::default();
        !self.delivered
    }

    /// The last frame of the job. The last set is held back until now, so that most jobs need one frame.
    pub fn into_frame(mut self, outcome: Result<()>) -> Frame {
        match outcome {
            Ok(()) => {
                self.frame.end_job();
                self.frame
            }
            Err(error) => Frame::failure(&serde_json::json!(error).to_string()),
        }
    }

    fn close_ended_set(&mut self) {
        if self.frame.ends_set() {
            self.post();
        }
    }

    fn post(&mut self) {
        let next = Frame::after(&self.frame);
        let frame = std::mem::replace(&mut self.frame, next);
        if let Some(mailbox) = &self.mailbox {
            mailbox.post(frame);
            self.delivered = true;
        }
    }
}
