//! What a server can do. `lib/query/capabilities.ts` explains each field.

use serde::Serialize;

#[derive(Debug, Clone, Copy, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Capabilities {
    pub insert_returning: bool,
    pub update_returning: bool,
    pub delete_returning: bool,
    pub conflict_target: bool,
    pub arrays: bool,
    pub distinct_on: bool,
    pub row_locks: bool,
    pub key_locks: bool,
    pub lock_of: bool,
    pub nowait: bool,
    pub skip_locked: bool,
    pub writable_cte: bool,
    pub materialized_cte: bool,
    pub hints: bool,
    pub schemas: bool,
    pub transactional_ddl: bool,
    pub max_alias_length: usize,
}
