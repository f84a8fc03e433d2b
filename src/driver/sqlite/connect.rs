//! Opening a database, with the settings that better-sqlite3 has under TypeORM.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use serde::Deserialize;
use sqlx::ConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;

use super::database::Database;
use super::handlers::Handlers;
use super::{Sqlite, error, ffi};
use crate::driver::{Canceller, Driver};
use crate::error::Result;
use crate::server::{Product, Server, parse_version};
use crate::statement::Statement;
use crate::wire::Sink;

/// SQLite's own limit on a statement or a value.
const MAX_LENGTH: usize = 1_000_000_000;

#[derive(Clone, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Config {
    /// `None` for a database in memory.
    path: Option<PathBuf>,
    readonly: bool,
    must_exist: bool,
    wal: bool,
    busy_timeout: u32,
    statement_cache_size: usize,
    setup: Vec<String>,
    /// Shared by the connections of one data source. See `Handlers`.
    #[serde(skip)]
    readers: Arc<AtomicUsize>,
    #[serde(skip)]
    is_reader: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            path: None,
            readonly: false,
            must_exist: false,
            wal: false,
            busy_timeout: 5000,
            statement_cache_size: 256,
            setup: Vec::new(),
            readers: Arc::default(),
            is_reader: false,
        }
    }
}

impl Config {
    /// A database in memory has no second connection.
    pub fn reader(&self) -> Option<Self> {
        let is_pragma = |sql: &&String| sql.get(..6).is_some_and(|verb| verb.eq_ignore_ascii_case("PRAGMA"));
        let setup = self.setup.iter().filter(is_pragma).cloned().collect();
        self.path.as_ref().map(|_| Self {
            readonly: true,
            wal: false,
            is_reader: true,
            setup,
            ..self.clone()
        })
    }
}

pub(super) async fn open(config: &Config) -> Result<(Sqlite, Server)> {
    let path = config.path.as_deref().unwrap_or(":memory:".as_ref());
    let options = SqliteConnectOptions::new()
        .filename(path)
        .read_only(config.readonly)
        .create_if_missing(!config.readonly && !config.must_exist)
        .disable_statement_logging();
    let owner = options.connect().await.map_err(|cause| error::cannot_open(path, &cause))?;
    let handlers = Arc::new(Handlers::new(config.busy_timeout, config.readers.clone()));
    let handle =
        ffi::Handle::new(owner, handlers.clone()).await.map_err(|cause| error::cannot_open(path, &cause))?;
    let database =
        Database::new(handle, handlers.clone(), config.statement_cache_size, config.path.is_none());
    let mut sqlite = Sqlite {
        database: Some(Box::new(database)),
        canceller: canceller(&handlers),
        handlers,
        is_wal: false,
    };
    set_up(&mut sqlite, config).await.map_err(|cause| error::cannot_set_up(path, cause))?;
    let server = Server {
        product: Product::Sqlite,
        version: parse_version(ffi::version()),
        database: None,
        schema: None,
        backslash_escapes: false,
        max_packet: MAX_LENGTH,
    };
    Ok((sqlite, server))
}

async fn set_up(sqlite: &mut Sqlite, config: &Config) -> Result<()> {
    let wal = config.wal.then_some("PRAGMA journal_mode = WAL");
    for sql in config.setup.iter().map(String::as_str).chain(wal) {
        sqlite.run(&Statement::control(sql), &mut Sink::default()).await?;
    }
    sqlite.is_wal = sqlite.off_thread(Database::read_durability).await??.is_wal;
    sqlite.handlers.set_holds_up_commits(config.is_reader && !sqlite.is_wal);
    Ok(())
}

fn canceller(handlers: &Arc<Handlers>) -> Canceller {
    let handlers = handlers.clone();
    Arc::new(move || {
        let handlers = handlers.clone();
        Box::pin(async move {
            handlers.cancel();
            Ok(())
        })
    })
}
