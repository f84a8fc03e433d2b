//! The session of a query runner, on which jobs run in the order they came.

use std::sync::Arc;

use parking_lot::Mutex;

use super::session::Session;
use super::source::Source;
use crate::error::{Error, Result};
use crate::wire::Mailbox;

pub struct Lease {
    /// `None` once released.
    session: tokio::sync::Mutex<Option<Session>>,
    stream: Mutex<Option<Arc<Mailbox>>>,
}

impl Lease {
    pub(super) fn new(prefers_replica: bool, keeps_connection: bool) -> Self {
        let mut session = Session::new(prefers_replica, true);
        session.pins = keeps_connection.into();
        Self { session: Some(session).into(), stream: Mutex::default() }
    }

    /// Waits for the jobs before this one.
    pub(super) async fn enter(
        &self,
        mailbox: &Arc<Mailbox>,
    ) -> Result<tokio::sync::MappedMutexGuard<'_, Session>> {
        self.replace_stream(mailbox.is_paced().then(|| mailbox.clone()));
        let session = tokio::select! {
            biased;
            session = self.session.lock() => session,
            () = mailbox.cancelled() => return Err(Error::cancelled()),
        };
        tokio::sync::MutexGuard::try_map(session, Option::as_mut).map_err(|_| Error::not_connected())
    }

    /// Rolls back an open transaction, and returns the connection.
    pub(super) async fn release(&self, source: &Source) {
        self.replace_stream(None);
        let mut slot = self.session.lock().await;
        if let Some(mut session) = slot.take() {
            session.release(source).await;
        }
    }

    /// The reader of the earlier stream may be waiting for the new job, so that stream must not wait for it.
    fn replace_stream(&self, stream: Option<Arc<Mailbox>>) {
        if let Some(earlier) = std::mem::replace(&mut *self.stream.lock(), stream) {
            earlier.spill();
        }
    }
}
