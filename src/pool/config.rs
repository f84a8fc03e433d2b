//! The servers of one data source, as `lib/data-source/engine-config.ts` describes them.

use std::time::Duration;

use serde::{Deserialize, Deserializer};

use crate::driver::Target;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Config {
    pub(super) primary: Member,
    #[serde(default)]
    pub(super) replicas: Vec<Member>,
    #[serde(default)]
    pub(super) failover: Failover,
    #[serde(default)]
    pub(super) merges_lookups: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Member {
    pub target: Target,
    #[serde(default)]
    pub asks_for_password: bool,
    pub limits: Limits,
}

/// A zero duration means no limit.
#[derive(Clone, Copy, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Limits {
    pub size: u16,
    /// How many connections the idle timeout spares.
    pub minimum: u16,
    /// With none, a call waits as long as connections keep coming back.
    #[serde(deserialize_with = "some_millis")]
    pub acquire_timeout: Option<Duration>,
    #[serde(deserialize_with = "millis")]
    pub idle_timeout: Duration,
    #[serde(deserialize_with = "millis")]
    pub max_lifetime: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            size: 10,
            minimum: 0,
            acquire_timeout: None,
            // Longer than under pg, since a connection that is closed takes its prepared statements with it.
            idle_timeout: Duration::from_secs(300),
            max_lifetime: Duration::ZERO,
        }
    }
}

impl Limits {
    /// One connection that never expires: it holds the pragmas, the temporary tables and all of `:memory:`.
    pub fn for_embedded_writer(self) -> Self {
        Self { size: 1, idle_timeout: Duration::ZERO, max_lifetime: Duration::ZERO, ..self }
    }
}

#[derive(Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Failover {
    pub selector: Selector,
    #[serde(deserialize_with = "millis")]
    pub restore_after: Duration,
    pub failures_allowed: u32,
    pub retry: bool,
}

impl Default for Failover {
    fn default() -> Self {
        Self {
            selector: Selector::Rr,
            restore_after: Duration::from_secs(5),
            failures_allowed: 1,
            retry: true,
        }
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(super) enum Selector {
    Rr,
    Random,
    Order,
}

fn millis<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    u64::deserialize(deserializer).map(Duration::from_millis)
}

fn some_millis<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
    millis(deserializer).map(Some)
}
