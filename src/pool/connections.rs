//! The connections to one server. Callers are served in order, and get the connection that was used last,
//! whose statement cache is the warmest. Nothing is sent to the server on taking or returning one.

use std::pin::pin;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use parking_lot::Mutex;
use serde_json::json;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};

use super::config::Limits;
use super::connector::Connector;
use super::pooled::Pooled;
use crate::driver::Connection;
use crate::error::{Code, Error, Result};
use crate::server::Server;
use crate::wire::Mailbox;

/// A connection that was idle for longer is looked at before use. It costs one system call.
const CHECK_AFTER: Duration = Duration::from_micros(300);
/// One that was idle for longer is pinged, since a firewall may have dropped it without a word.
const PING_AFTER: Duration = Duration::from_secs(30);
const PING_TIMEOUT: Duration = Duration::from_secs(5);
/// A waiter that sees no connection come back for this long takes one from a stream.
const SPILL_AFTER: Duration = Duration::from_millis(250);
/// With no acquire timeout, it gives up after this long.
const STALL_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Pool {
    connector: Connector,
    limits: Limits,
    permits: Arc<Semaphore>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    idle: Vec<Idle>,
    /// The streams that hold a connection while they wait for their readers.
    streams: Vec<Arc<Mailbox>>,
    waiting: usize,
    returns: u64,
    is_reaping: bool,
}

struct Idle {
    connection: Connection,
    opened: Instant,
    since: Instant,
}

impl Pool {
    pub fn new(connector: Connector, limits: Limits) -> Arc<Self> {
        let permits = Arc::new(Semaphore::new(limits.size.into()));
        Arc::new(Self { connector, limits, permits, state: Mutex::default() })
    }

    /// Opens the first connection.
    pub async fn open(self: &Arc<Self>) -> Result<(Pooled, Server)> {
        let permit = self.permits.clone().acquire_owned().await.map_err(|_| Error::not_connected())?;
        self.connect(permit).await
    }

    pub fn has_room(&self) -> bool {
        self.permits.available_permits() > 0
    }

    /// Dropping this future gives up the place in the queue. The time limit counts from `since`, or else from now.
    pub async fn acquire(self: &Arc<Self>, since: Option<Instant>) -> Result<Pooled> {
        let permit = match self.permits.clone().try_acquire_owned() {
            Ok(permit) => permit,
            Err(_) => Box::pin(self.wait(since)).await?,
        };
        while let Some(Idle { mut connection, opened, since }) = self.pop() {
            let now = Instant::now();
            let idle = now - since;
            if exceeds(now - opened, self.limits.max_lifetime) {
                tokio::spawn(connection.close());
            } else if (idle < CHECK_AFTER || !connection.is_closed())
                && (idle < PING_AFTER || Box::pin(answers(&mut connection)).await)
            {
                return Ok(Pooled::new(self.clone(), permit, connection, opened));
            }
        }
        Ok(Box::pin(self.connect(permit)).await?.0)
    }

    /// Lends a connection for a moment, if one is idle and nobody waits for it.
    pub fn with_idle<T>(&self, work: impl FnOnce(&mut Connection) -> Option<T>) -> Option<T> {
        let _permit = self.permits.try_acquire().ok()?;
        work(&mut self.state.lock().idle.last_mut()?.connection)
    }

    pub fn put_back(&self, connection: Option<Connection>, opened: Instant) {
        let mut state = self.state.lock();
        state.returns += 1;
        state.idle.extend(connection.map(|connection| Idle { connection, opened, since: Instant::now() }));
    }

    pub fn add_stream(&self, mailbox: &Arc<Mailbox>) {
        self.state.lock().streams.push(mailbox.clone());
    }

    pub fn remove_stream(&self, mailbox: &Arc<Mailbox>) {
        self.state.lock().streams.retain(|stream| !Arc::ptr_eq(stream, mailbox));
    }

    /// Waits for all who hold a connection or are queued for one, and refuses those who come later.
    pub async fn close(&self) {
        let all = self.permits.acquire_many(self.limits.size.into()).await;
        self.permits.close();
        drop(all);
        let idle = std::mem::take(&mut self.state.lock().idle);
        close_all(idle).await;
    }

    pub fn figures(&self) -> serde_json::Value {
        let state = self.state.lock();
        let in_use = usize::from(self.limits.size) - self.permits.available_permits();
        json!({ "max": self.limits.size, "idle": state.idle.len(), "inUse": in_use, "waiting": state.waiting })
    }

    fn pop(&self) -> Option<Idle> {
        self.state.lock().idle.pop()
    }

    async fn connect(self: &Arc<Self>, permit: OwnedSemaphorePermit) -> Result<(Pooled, Server)> {
        let (connection, server) = self.connector.open().await?;
        let Limits { idle_timeout, max_lifetime, .. } = self.limits;
        let shortest = [idle_timeout, max_lifetime].into_iter().filter(|limit| !limit.is_zero()).min();
        if let Some(limit) = shortest
            && !std::mem::replace(&mut self.state.lock().is_reaping, true)
        {
            tokio::spawn(reap(Arc::downgrade(self), (limit / 2).min(Duration::from_secs(10))));
        }
        Ok((Pooled::new(self.clone(), permit, connection, Instant::now()), server))
    }

    async fn wait(&self, since: Option<Instant>) -> Result<OwnedSemaphorePermit> {
        let mut waiter = Waiter::new(self, since);
        let mut permit = pin!(self.permits.clone().acquire_owned());
        loop {
            match timeout(waiter.patience(), &mut permit).await {
                Ok(permit) => return permit.map_err(|_| Error::not_connected()),
                Err(_) => waiter.review()?,
            }
        }
    }

    fn take_expired(&self) -> Vec<Idle> {
        let Limits { size, minimum, idle_timeout, max_lifetime, .. } = self.limits;
        let mut state = self.state.lock();
        let open = usize::from(size) - self.permits.available_permits() + state.idle.len();
        let mut surplus = open.saturating_sub(minimum.into());
        let is_expired = |idle: &mut Idle| {
            let expired = exceeds(idle.opened.elapsed(), max_lifetime)
                || (surplus > 0 && exceeds(idle.since.elapsed(), idle_timeout));
            surplus = surplus.saturating_sub(expired.into());
            expired
        };
        state.idle.extract_if(.., is_expired).collect()
    }
}

/// A caller in the queue, counted for as long as it is there.
struct Waiter<'a> {
    pool: &'a Pool,
    since: Instant,
    returns_seen: u64,
    last_progress: Instant,
}

impl<'a> Waiter<'a> {
    fn new(pool: &'a Pool, since: Option<Instant>) -> Self {
        let mut state = pool.state.lock();
        state.waiting += 1;
        // The caller may well be the body of a loop over one of these streams.
        if state.streams.len() >= pool.limits.size.into() {
            state.streams.remove(0).spill();
        }
        let now = Instant::now();
        Self { pool, since: since.unwrap_or(now), returns_seen: state.returns, last_progress: now }
    }

    fn patience(&self) -> Duration {
        match self.pool.limits.acquire_timeout {
            Some(limit) if !limit.is_zero() => limit.saturating_sub(self.since.elapsed()).min(SPILL_AFTER),
            _ => SPILL_AFTER,
        }
    }

    fn review(&mut self) -> Result<()> {
        let mut state = self.pool.state.lock();
        if state.returns != self.returns_seen {
            (self.returns_seen, self.last_progress) = (state.returns, Instant::now());
        } else if !state.streams.is_empty() {
            state.streams.remove(0).spill();
            state.returns += 1;
        }
        let (waited, limit) = match self.pool.limits.acquire_timeout {
            Some(limit) => (self.since.elapsed(), limit),
            None => (self.last_progress.elapsed(), STALL_TIMEOUT),
        };
        if !exceeds(waited, limit) {
            return Ok(());
        }
        let held = if self.pool.connector.target.is_embedded() {
            "SQLite has one writer, and it is held".to_owned()
        } else {
            format!("all {} of the pool are held", self.pool.limits.size)
        };
        let message = format!(
            "No connection became free within {} ms: {held}. Look for a query runner that is never released, or \
             for a call inside a transaction that does not go through that transaction's manager.",
            limit.as_millis()
        );
        Err(Error::new(Code::PoolTimeout, message))
    }
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        self.pool.state.lock().waiting -= 1;
    }
}

fn exceeds(time: Duration, limit: Duration) -> bool {
    !limit.is_zero() && time >= limit
}

async fn answers(connection: &mut Connection) -> bool {
    matches!(timeout(PING_TIMEOUT, connection.ping()).await, Ok(Ok(())))
}

async fn close_all(idle: Vec<Idle>) {
    // A server that does not answer the farewell must not hold anybody up.
    let _ = timeout(PING_TIMEOUT, join_all(idle.into_iter().map(|idle| idle.connection.close()))).await;
}

async fn reap(pool: Weak<Pool>, interval: Duration) {
    loop {
        sleep(interval).await;
        let Some(expired) = pool.upgrade().map(|pool| pool.take_expired()) else { return };
        close_all(expired).await;
    }
}
