//! MySQL and MariaDB.
//!
//! Whatever has values or reads rows is prepared. The text protocol serves the rest, and whatever the server
//! declines to prepare.

mod connect;
mod decode;
mod encode;
mod error;
mod geometry;
mod rows;

use std::sync::Arc;

use sqlx::mysql::MySqlStatement;
use sqlx::{AssertSqlSafe, Connection, Either, Executor, SqlSafeStr, Statement as _};

use self::connect::Session;
use self::rows::Output;
use super::config::{Endpoint, MySqlSession};
use super::network::error::Failure;
use super::network::load::{self, LongStatements};
use super::network::{dial, inline, is_planned, is_query};
use super::{Canceller, Driver};
use crate::dialect::Dialect;
use crate::error::{Damage, Error, Result};
use crate::query::lexer::code;
use crate::server::Server;
use crate::statement::{Command, Origin, Statement};
use crate::wire::Sink;

pub struct MySql {
    session: Session,
    settings: MySqlSession,
    long_statements: LongStatements,
}

impl Driver for MySql {
    type Config = Endpoint;

    async fn connect(endpoint: &Endpoint) -> Result<(Self, Server)> {
        let session = dial::in_time(endpoint, connect::open(endpoint)).await?;
        let server = session.server.clone();
        Ok((
            Self { session, settings: endpoint.mysql.clone(), long_statements: LongStatements::default() },
            server,
        ))
    }

    async fn run(&mut self, statement: &Statement, sink: &mut Sink) -> Result<()> {
        let outcome = match self.attempt(statement, sink).await {
            Ok(()) => Ok(()),
            Err(Failure::Engine(error)) => Err(error),
            // Boxed, to keep the future of a query that succeeds small.
            Err(Failure::Sqlx(error)) => Err(Box::pin(self.report(&error)).await),
        };
        if outcome.as_ref().is_err_and(|error| error.damage() == Damage::ConnectionLost) {
            return outcome;
        }
        if !self.session.caches || self.changes_meaning(statement) {
            // Closing has no reply. If it fails, the next statement finds the connection broken.
            self.session.connection.clear_cached_statements().await.ok();
        }
        if load::is_large(statement) {
            self.session.connection.shrink_buffers();
        }
        outcome
    }

    fn is_closed(&self) -> bool {
        self.session.socket.as_ref().is_some_and(|socket| socket.is_hung_up(&[]))
    }

    async fn ping(&mut self) -> Result<()> {
        let outcome = self.session.connection.ping().await;
        outcome.map_err(|error| error::query_failed(&error).with_damage(Damage::ConnectionLost))
    }

    fn canceller(&self) -> Canceller {
        Arc::clone(&self.session.canceller)
    }

    async fn close(self) {
        // A connection that cannot say goodbye is closed all the same.
        self.session.connection.close().await.ok();
    }
}

impl MySql {
    async fn attempt(&mut self, statement: &Statement, sink: &mut Sink) -> Result<(), Failure> {
        if let Some(prepared) = self.prepare(statement).await? {
            // With a wrong count sqlx would wait for ever for a reply.
            let placeholders = prepared.parameters().and_then(Either::right).unwrap_or_default();
            inline::check_count(placeholders, statement.params.len())?;
            let arguments = encode::arguments(&statement.params)?;
            let query = sqlx::query_with(AssertSqlSafe(Arc::clone(&statement.sql)), arguments);
            let output = Output { statement, sink, session: &self.settings, server: &self.session.server };
            match output.read(&mut self.session.connection, query, Some(prepared.columns())).await {
                // The tables' definitions change, or leave the server's cache, faster than it can prepare.
                Err(Failure::Sqlx(error))
                    if error::number(&error) == Some(error::NEED_REPREPARE) && is_query(statement) => {}
                outcome => return outcome,
            }
        }
        Box::pin(self.run_as_text(statement, sink)).await
    }

    /// Costs no round trip for a cached statement. `None` if the statement is to go as text.
    async fn prepare(&mut self, statement: &Statement) -> sqlx::Result<Option<MySqlStatement>> {
        let Session { connection, server, .. } = &mut self.session;
        let sql = &statement.sql;
        let raw = statement.origin == Origin::Raw;
        let is_script = raw && inline::has_several_statements(sql, server);
        let prepares = match is_script {
            // sqlx always lets text hold several statements. Preparing tells them from one routine with a body.
            true => !self.settings.multiple_statements,
            // sqlx misreads a text row that starts with 16 MiB, so a SELECT is prepared even if it runs only once.
            false => {
                !statement.params.is_empty()
                    || statement.command(0) == Command::Select
                    || (is_planned(statement) && is_query(statement))
            }
        };
        if !prepares {
            return Ok(None);
        }
        if self.long_statements.overflow_with(sql) {
            connection.clear_cached_statements().await?;
        }
        let error = match connection.prepare(AssertSqlSafe(Arc::clone(sql)).into_sql_str()).await {
            Ok(prepared) => return Ok(Some(prepared)),
            Err(error) => error,
        };
        match error::number(&error) {
            Some(error::UNSUPPORTED_PS) => Ok(None),
            _ if inline::has_several_statements(sql, server) => Err(error),
            Some(error::PS_MANY_PARAM) => Ok(None),
            Some(error::MAX_PREPARED_STMT_COUNT_REACHED) => {
                connection.clear_cached_statements().await.map(|()| None)
            }
            // mysql2 writes values into the text, so its users put placeholders where the grammar has none.
            Some(error::PARSE_ERROR) if raw && !statement.params.is_empty() => Ok(None),
            _ => Err(error),
        }
    }

    async fn run_as_text(&mut self, statement: &Statement, sink: &mut Sink) -> Result<(), Failure> {
        let Session { connection, server, .. } = &mut self.session;
        let mut sql = String::new();
        if statement.params.is_empty() {
            sql.push_str(&statement.sql);
        } else {
            // Escaping is only safe under the mode that the session has now.
            let modes = connection.fetch_all("SELECT @@sql_mode AS mode").await?;
            server.backslash_escapes = modes.first().is_none_or(connect::has_backslash_escapes);
            let dialect = Dialect::new(server.clone());
            inline::write(&mut sql, statement, server, |sql, value| dialect.literal(sql, value))?;
        }
        Output { statement, sink, session: &self.settings, server }
            .read(connection, AssertSqlSafe(sql), None)
            .await
    }

    /// A prepared statement keeps the database, the collation and the mode under which it was prepared.
    fn changes_meaning(&self, statement: &Statement) -> bool {
        let mut words = code(&statement.sql, &self.session.server);
        (statement.origin == Origin::Control || statement.commands.contains(&Command::Other))
            && words.any(|word| word.is_any(&["USE", "NAMES", "sql_mode"]))
    }

    async fn report(&mut self, cause: &sqlx::Error) -> Error {
        let error = error::query_failed(cause);
        if error::number(cause) != Some(error::LOCK_WAIT_TIMEOUT) {
            return error;
        }
        // A setting decides whether the statement is undone, or the whole transaction.
        let sql = "SELECT 1 FROM DUAL WHERE @@innodb_rollback_on_timeout";
        match self.session.connection.fetch_all(sql).await {
            Ok(rows) if rows.is_empty() => error,
            Ok(_) => error.with_damage(Damage::TransactionEnded),
            Err(_) => error.with_damage(Damage::ConnectionLost),
        }
    }
}
