//! PostgreSQL.
//!
//! A statement is prepared without types, and its values are encoded to the types that the server infers.
//! sqlx speaks only binary there, so a type with no codec here is converted by the server. The simple protocol,
//! whose results are text, serves what has no values, and everything when nothing may be prepared.

mod connect;
mod convert;
mod decode;
mod decode_text;
mod encode;
mod error;
mod numeric;
mod print;
mod rows;
mod staleness;
mod types;

use std::sync::Arc;

use hashlink::LruCache;
use sqlx::postgres::PgStatement;
use sqlx::{AssertSqlSafe, Column, Connection, Either, Executor, SqlSafeStr, Statement as _};

use self::connect::Session;
use self::convert::Catalog;
use self::error::server_error;
use self::rows::Output;
use self::staleness::Staleness;
use self::types::Type;
use super::config::Endpoint;
use super::network::error::Failure;
use super::network::load::{self, LongStatements};
use super::network::{dial, inline, is_planned, is_query};
use super::{Canceller, Driver};
use crate::dialect::Dialect;
use crate::error::{Damage, Error, Result};
use crate::query::lexer::code;
use crate::server::Server;
use crate::statement::{Command, Statement};
use crate::wire::Sink;

const IN_FAILED_TRANSACTION: &str = "25P02";
/// A notification, a notice and a changed setting may reach an idle connection.
const UNASKED_MESSAGES: &[u8] = b"ANS";
const MOST_PARAMETERS: usize = u16::MAX as usize;
const REMEMBERED_TEXT_ONLY: usize = 64;

pub struct Postgres {
    session: Session,
    dialect: Dialect,
    catalog: Catalog,
    staleness: Staleness,
    long_statements: LongStatements,
    /// Statements with a type that sqlx or the binary protocol cannot handle.
    text_only: LruCache<Arc<str>, ()>,
}

impl Driver for Postgres {
    type Config = Endpoint;

    async fn connect(endpoint: &Endpoint) -> Result<(Self, Server)> {
        let session = dial::in_time(endpoint, connect::open(endpoint)).await?;
        let server = session.server.clone();
        let driver = Self {
            session,
            dialect: Dialect::new(server.clone()),
            catalog: Catalog::default(),
            staleness: Staleness::new(),
            long_statements: LongStatements::default(),
            text_only: LruCache::new(REMEMBERED_TEXT_ONLY),
        };
        Ok((driver, server))
    }

    async fn run(&mut self, statement: &Statement, sink: &mut Sink) -> Result<()> {
        let mut output = Output::new(statement, sink);
        let mut outcome = self.attempt(statement, &mut output).await;
        if let Err(failure) = outcome {
            // Boxed, to keep the future of a query that succeeds small.
            outcome = Box::pin(self.recover(failure, statement, &mut output)).await;
        }
        self.staleness.note(statement);
        if load::is_large(statement) {
            self.session.connection.shrink_buffers();
        }
        match outcome {
            Ok(()) => Ok(()),
            Err(Failure::Engine(error)) => Err(error),
            Err(Failure::Sqlx(error)) => Err(self.report(&error, statement).await),
        }
    }

    fn is_closed(&self) -> bool {
        self.session.socket.as_ref().is_some_and(|socket| socket.is_hung_up(UNASKED_MESSAGES))
    }

    async fn ping(&mut self) -> Result<()> {
        let outcome = self.session.connection.ping().await;
        outcome.map_err(|error| error::query_failed(&error, false, 0).with_damage(Damage::ConnectionLost))
    }

    fn canceller(&self) -> Canceller {
        Arc::clone(&self.session.canceller)
    }

    async fn close(self) {
        // A connection that cannot say goodbye is closed all the same.
        self.session.connection.close().await.ok();
    }
}

impl Postgres {
    async fn attempt(&mut self, statement: &Statement, output: &mut Output<'_>) -> Result<(), Failure> {
        let Some(prepared) = self.prepare(statement).await? else {
            return Box::pin(self.run_as_text(statement, output)).await;
        };
        let types = prepared.parameters().and_then(Either::left).unwrap_or_default();
        if types.len() != statement.params.len() {
            return Err(error::wrong_count(statement.params.len(), types.len()).into());
        }
        let connection = &mut self.session.connection;
        let arguments = self.catalog.bind(connection, &statement.params, types).await?;
        // By its text: run through `prepared`, a statement that sqlx prepares anew would keep its old columns.
        let query = sqlx::query_with(AssertSqlSafe(Arc::clone(&statement.sql)), arguments);
        output.read(connection, &mut self.catalog, query, Some(prepared.columns())).await
    }

    /// Costs no round trip for a cached statement. `None` if the statement is to go as text.
    async fn prepare(&mut self, statement: &Statement) -> sqlx::Result<Option<PgStatement>> {
        let sql = &statement.sql;
        if self.session.tag.is_some()
            || (statement.params.is_empty() && !(is_planned(statement) && is_query(statement)))
            || statement.params.len() > MOST_PARAMETERS
            || (!self.text_only.is_empty() && self.text_only.get(sql).is_some())
        {
            self.staleness.is_prepared = false;
            return Ok(None);
        }
        if self.staleness.schema_changed() | self.long_statements.overflow_with(sql) {
            self.forget_statements().await?;
        }
        self.staleness.is_prepared = false;
        let prepared =
            match self.session.connection.prepare(AssertSqlSafe(Arc::clone(sql)).into_sql_str()).await {
                // sqlx's look-up of types fails on a multirange.
                Err(sqlx::Error::ColumnDecode { .. }) => None,
                other => Some(other?),
            };
        let prepared = prepared.filter(|prepared| {
            !prepared.columns().iter().any(|column| Type::of(column.type_info()).is_text_only())
        });
        match prepared {
            Some(_) => self.staleness.is_prepared = true,
            None => drop(self.text_only.insert(Arc::clone(sql), ())),
        }
        Ok(prepared)
    }

    async fn run_as_text(&mut self, statement: &Statement, output: &mut Output<'_>) -> Result<(), Failure> {
        // What the extended protocol would refuse stays refused.
        let may_be_script = statement.params.is_empty() && !is_planned(statement);
        if !may_be_script
            && is_query(statement)
            && inline::has_several_statements(&statement.sql, &self.session.server)
        {
            return Err(error::several_statements().into());
        }
        if statement.commands.contains(&Command::Other)
            && copies_with_client(&statement.sql, &self.session.server)
        {
            return Err(Error::unsupported("COPY from or to the client is not supported.").into());
        }
        let mut sql = self.session.tag.clone().unwrap_or_default();
        // The brackets keep a literal from joining the text around it, and leave it without a type.
        inline::write(&mut sql, statement, &self.session.server, |sql, value| {
            sql.push('(');
            self.dialect.literal(sql, value).map(|()| sql.push(')'))
        })?;
        output.read(&mut self.session.connection, &mut self.catalog, AssertSqlSafe(sql), None).await
    }

    /// Tries once more where the failure may be the fault of the prepared statement.
    async fn recover(
        &mut self,
        failure: Failure,
        statement: &Statement,
        output: &mut Output<'_>,
    ) -> Result<(), Failure> {
        let Failure::Sqlx(error) = &failure else { return Err(failure) };
        let Some(cause) = server_error(error) else { return Err(failure) };
        if error::lacks_binary_form(cause) {
            self.text_only.insert(Arc::clone(&statement.sql), ());
        } else if self.staleness.may_explain(cause) {
            self.forget_statements().await?;
        } else {
            return Err(failure);
        }
        // A procedure may have committed part of its work.
        if !is_query(statement) || !output.is_untouched() {
            return Err(failure);
        }
        match self.attempt(statement, output).await {
            Err(Failure::Sqlx(second))
                if server_error(&second).is_some_and(|e| e.code() == IN_FAILED_TRANSACTION) =>
            {
                Err(failure)
            }
            outcome => outcome,
        }
    }

    async fn forget_statements(&mut self) -> sqlx::Result<()> {
        self.catalog = Catalog::default();
        self.session.connection.clear_cached_statements().await
    }

    async fn report(&mut self, error: &sqlx::Error, statement: &Statement) -> Error {
        let prefix = self.session.tag.as_ref().map_or(0, String::len);
        let error = error::query_failed(error, staleness::ends_transaction(statement), prefix);
        // The rest of the reply must be read now, or it would look like the server's goodbye.
        if error.damage() != Damage::ConnectionLost && self.session.connection.flush().await.is_err() {
            return error.with_damage(Damage::ConnectionLost);
        }
        error
    }
}

/// sqlx would lose its place in the protocol.
fn copies_with_client(sql: &str, server: &Server) -> bool {
    code(sql, server).skip_while(|word| !word.is("COPY")).any(|word| word.is_any(&["STDIN", "STDOUT"]))
}
