//! The pools that serve only reads, and which of them are worth trying.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use futures_util::future::join_all;
use parking_lot::Mutex;

use super::config::{Failover, Selector};
use super::connections::Pool;
use super::pooled::Pooled;
use crate::error::{Code, Result};

pub(super) struct Replicas {
    members: Vec<Replica>,
    failover: Failover,
    turn: AtomicUsize,
}

struct Replica {
    pool: Arc<Pool>,
    health: Mutex<Health>,
}

#[derive(Default)]
struct Health {
    failures: u32,
    down_since: Option<Instant>,
}

impl Replicas {
    pub fn new(pools: Vec<Arc<Pool>>, failover: Failover) -> Self {
        let members = pools.into_iter().map(|pool| Replica { pool, health: Mutex::default() }).collect();
        Self { members, failover, turn: AtomicUsize::new(0) }
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    pub fn may_retry(&self) -> bool {
        self.failover.retry
    }

    /// Gives nothing if every replica is down, and then the primary serves.
    pub async fn acquire(&self, since: Option<Instant>) -> Result<Option<Pooled>> {
        let first = match self.failover.selector {
            Selector::Rr => self.turn.fetch_add(1, Ordering::Relaxed),
            Selector::Random => RandomState::new().hash_one(0) as usize,
            Selector::Order => 0,
        };
        let (later, sooner) = self.members.split_at(first.checked_rem(self.members.len()).unwrap_or(0));
        for replica in sooner.iter().chain(later).filter(|replica| self.is_worth_trying(replica)) {
            match replica.pool.acquire(since).await {
                Ok(connection) => {
                    *replica.health.lock() = Health::default();
                    return Ok(Some(connection));
                }
                Err(error) if error.code() == Code::ConnectionFailed => {
                    self.note_failure(replica);
                    if !self.failover.retry {
                        return Err(error);
                    }
                }
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    pub async fn close(&self) {
        join_all(self.members.iter().map(|replica| replica.pool.close())).await;
    }

    pub fn figures(&self) -> serde_json::Value {
        let describe = |replica: &Replica| {
            let mut figures = replica.pool.figures();
            figures["isUp"] = replica.health.lock().down_since.is_none().into();
            figures
        };
        self.members.iter().map(describe).collect()
    }

    /// Of a replica that is down, one caller in each period finds out whether it is back.
    fn is_worth_trying(&self, replica: &Replica) -> bool {
        let mut health = replica.health.lock();
        let Some(since) = &mut health.down_since else { return true };
        let is_due = since.elapsed() >= self.failover.restore_after;
        if is_due {
            *since = Instant::now();
        }
        is_due
    }

    fn note_failure(&self, replica: &Replica) {
        let mut health = replica.health.lock();
        health.failures = health.failures.saturating_add(1);
        if health.failures >= self.failover.failures_allowed {
            health.down_since = Some(Instant::now());
        }
    }
}
