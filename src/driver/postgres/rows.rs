//! Reads the results of one query into a sink.

use futures_util::TryStreamExt;
use sqlx::postgres::{PgColumn, PgConnection, PgRow, PgValueFormat, Postgres};
use sqlx::{Column, Either, Execute, Executor, Row};

use super::convert::{self, Catalog};
use super::decode::Decoder;
use super::types::{Shape, Type};
use crate::driver::network::error::{Failure, malformed};
use crate::statement::{Command, Read, Statement};
use crate::wire::{Sink, Summary, Value};

pub struct Output<'a> {
    statement: &'a Statement,
    sink: &'a mut Sink,
    /// Empty until the first row of each set.
    decoders: Vec<Decoder>,
    scratch: String,
    set: usize,
    started: bool,
}

impl<'a> Output<'a> {
    pub fn new(statement: &'a Statement, sink: &'a mut Sink) -> Self {
        Self { statement, sink, decoders: Vec::new(), scratch: String::new(), set: 0, started: false }
    }

    /// Whether nothing has been written, so that the statement may be tried again.
    pub fn is_untouched(&self) -> bool {
        self.set == 0 && !self.started
    }

    /// `described` has the columns of a prepared statement. They name those of a result without rows.
    pub async fn read<'q>(
        &mut self,
        connection: &mut PgConnection,
        catalog: &mut Catalog,
        query: impl Execute<'q, Postgres> + 'q,
        described: Option<&[PgColumn]>,
    ) -> Result<(), Failure> {
        // Rows that need the server's help wait here, since it takes no question before the last row.
        let mut held = Vec::new();
        let mut held_count = 0;
        let mut results = connection.fetch_many(query);
        while let Some(result) = results.try_next().await? {
            match result {
                Either::Left(done) if held.is_empty() => self.end_set(done.rows_affected(), described),
                Either::Left(done) => held_count = done.rows_affected(),
                Either::Right(row) => {
                    if !held.is_empty() || !(self.started || self.start(&row, catalog, described.is_some())) {
                        held.push(row);
                    } else if self.write(&row, &mut [])? {
                        self.sink.flush().await?;
                    }
                }
            }
        }
        drop(results);
        if !held.is_empty() {
            // Boxed, to keep the future of every other query small.
            Box::pin(self.write_held(connection, catalog, held, described.is_some())).await?;
            self.end_set(held_count, described);
        }
        Ok(())
    }

    /// Works out the decoders, and starts the set if they need no help. They come from the row and not from
    /// the prepared statement, which sqlx may have replaced.
    fn start(&mut self, row: &PgRow, catalog: &Catalog, binary: bool) -> bool {
        let mut ready = true;
        self.decoders.clear();
        self.decoders.extend(row.columns().iter().map(|column| {
            let (ty, read) = (Type::of(column.type_info()), self.statement.read(column.ordinal()));
            let mut decoder = Decoder::new(ty, read);
            if ty.shape == Shape::Unknown && read != Read::Natural {
                let is_array = catalog.knows_array(ty.oid);
                decoder.is_array = is_array == Some(true);
                ready &= is_array.is_some();
            }
            ready &= !binary || decoder.reads_binary();
            decoder
        }));
        if ready {
            self.start_rows(row.columns());
        }
        ready
    }

    fn start_rows(&mut self, columns: &[PgColumn]) {
        self.sink.start_rows(columns.iter().map(Column::name));
        self.started = true;
    }

    fn end_set(&mut self, affected: u64, described: Option<&[PgColumn]>) {
        let command = self.statement.command(self.set);
        // The simple protocol hides the columns of a result without rows.
        let has_columns = described
            .map_or(command == Command::Select || !self.statement.reads.is_empty(), |columns| {
                !columns.is_empty()
            });
        if !self.started && has_columns {
            self.start_rows(described.unwrap_or_default());
        }
        self.sink.end_set(Summary { command, affected, insert_id: 0 });
        self.set += 1;
        self.started = false;
    }

    /// Where `printed` has texts for a column, the next of them stands in for the cell. Returns whether to flush.
    #[inline]
    fn write(&mut self, row: &PgRow, printed: &mut [std::vec::IntoIter<Vec<u8>>]) -> Result<bool, Failure> {
        let cells = self.sink.cells();
        for (index, decoder) in self.decoders.iter().enumerate() {
            let value = row.try_get_raw(index)?;
            let Ok(bytes) = value.as_bytes() else {
                cells.null();
                continue;
            };
            let decoded = match (printed.get_mut(index).and_then(Iterator::next), value.format()) {
                (Some(text), _) => decoder.text(cells, &text),
                (None, PgValueFormat::Binary) => decoder.binary(cells, bytes, &mut self.scratch),
                (None, PgValueFormat::Text) => decoder.text(cells, bytes),
            };
            decoded.ok_or_else(|| malformed(row.column(index).name()))?;
        }
        Ok(self.sink.end_row())
    }

    async fn write_held(
        &mut self,
        connection: &mut PgConnection,
        catalog: &mut Catalog,
        rows: Vec<PgRow>,
        binary: bool,
    ) -> Result<(), Failure> {
        let Some(first) = rows.first() else { return Ok(()) };
        // The statement has run, and must not run again whatever fails from here on.
        self.started = true;
        let mut printed = Vec::new();
        for (column, decoder) in first.columns().iter().zip(&self.decoders) {
            let ty = Type::of(column.type_info());
            let mut texts = Vec::new();
            if ty.shape == Shape::Unknown {
                catalog.learn_array(connection, ty.oid).await?;
            }
            if binary && !decoder.reads_binary() {
                let cells = rows.iter().filter_map(|row| row.try_get_unchecked(column.ordinal()).ok());
                texts =
                    convert::print(connection, ty.oid, &cells.map(Value::Bytes).collect::<Vec<_>>()).await?;
            }
            printed.push(texts.into_iter());
        }
        self.start(first, catalog, false);
        for row in rows {
            if self.write(&row, &mut printed)? {
                self.sink.flush().await?;
            }
        }
        Ok(())
    }
}
