//! Reads the results of one query into a sink.

use futures_util::TryStreamExt;
use sqlx::mysql::{MySql, MySqlColumn, MySqlConnection, MySqlRow};
use sqlx::{Column, Either, Execute, Executor, Row};

use super::decode::Decoder;
use crate::driver::config::MySqlSession;
use crate::driver::network::error::{Failure, malformed};
use crate::query::lexer::{Kind, Token, code};
use crate::server::Server;
use crate::statement::{Command, Origin, Statement};
use crate::wire::{Chunk, Sink, Summary};

/// Statements other than SELECT that answer with rows.
const REPORTS: [&str; 8] = ["SHOW", "DESC", "DESCRIBE", "EXPLAIN", "HELP", "TABLE", "VALUES", "FETCH"];

pub struct Output<'a> {
    pub statement: &'a Statement,
    pub sink: &'a mut Sink,
    pub session: &'a MySqlSession,
    pub server: &'a Server,
}

impl Output<'_> {
    /// `described` has the columns of a prepared statement, whose rows come in the binary protocol.
    pub async fn read<'q>(
        self,
        connection: &mut MySqlConnection,
        query: impl Execute<'q, MySql> + 'q,
        described: Option<&[MySqlColumn]>,
    ) -> Result<(), Failure> {
        // Empty until the first row of each set.
        let mut decoders = Vec::new();
        let mut scratch = String::new();
        let mut set = 0;
        let mut results = connection.fetch_many(query);
        let mut next = results.try_next().await?;
        while let Some(result) = next {
            let row = match result {
                Either::Right(row) => row,
                Either::Left(done) => {
                    next = results.try_next().await?;
                    let affected = done.rows_affected();
                    if decoders.is_empty()
                        && affected == 0
                        && self.yields_rows(set, described, next.is_none())
                    {
                        self.sink.start_rows(described.unwrap_or_default().iter().map(Column::name));
                    }
                    let insert_id = done.last_insert_id().into();
                    self.sink.end_set(Summary { command: self.statement.command(set), affected, insert_id });
                    decoders.clear();
                    set += 1;
                    continue;
                }
            };
            if decoders.is_empty() {
                self.sink.start_rows(row.columns().iter().map(Column::name));
                decoders.extend(row.columns().iter().map(|column| {
                    Decoder::new(column.type_info(), self.statement.read(column.ordinal()), self.session)
                }));
            }
            write(self.sink.cells(), &row, &decoders, described.is_some(), &mut scratch)?;
            if self.sink.end_row() {
                self.sink.flush().await?;
            }
            drop(row);
            next = results.try_next().await?;
        }
        Ok(())
    }

    /// Whether a set that came without rows is an empty result, or a count. sqlx reports both alike.
    fn yields_rows(&self, set: usize, described: Option<&[MySqlColumn]>, is_last: bool) -> bool {
        let Self { statement, server, .. } = self;
        let mut words = words(&statement.sql, server, set);
        match statement.command(set) {
            _ if described.is_some_and(|columns| !columns.is_empty()) => true,
            Command::Select => described.is_none(),
            // MariaDB does not describe these columns when it prepares.
            Command::Insert | Command::Update | Command::Delete => match statement.origin {
                Origin::Raw => words.any(|word| word.is("RETURNING")),
                _ => !statement.reads.is_empty(),
            },
            // Each set of a CALL but the last is a result of the procedure.
            _ if statement.commands.len() <= 1 && !is_last => true,
            _ => words.next().is_some_and(|verb| verb.is_any(&REPORTS)),
        }
    }
}

/// The tokens of the statement with this index.
fn words<'a>(sql: &'a str, server: &'a Server, index: usize) -> impl Iterator<Item = Token<'a>> {
    let mut passed = 0;
    code(sql, server).filter(move |token| {
        passed += usize::from(token.kind == Kind::Semicolon);
        passed == index && token.kind != Kind::Semicolon
    })
}

#[inline]
fn write(
    cells: &mut Chunk,
    row: &MySqlRow,
    decoders: &[Decoder],
    binary: bool,
    scratch: &mut String,
) -> Result<(), Failure> {
    for (index, decoder) in decoders.iter().enumerate() {
        // Not through `is_null`, which also holds for a zero date.
        let Ok(bytes) = <&[u8] as sqlx::Decode<MySql>>::decode(row.try_get_raw(index)?) else {
            cells.null();
            continue;
        };
        let decoded = if binary { decoder.binary(cells, bytes, scratch) } else { decoder.text(cells, bytes) };
        decoded.ok_or_else(|| malformed(row.column(index).name()))?;
    }
    Ok(())
}
