//! Runs statements on one open database, and learns which of them are quick.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hashlink::LruCache;

use super::ffi::{Cell, Handle, Prepared};
use super::handlers::{Handlers, Place};
use super::{decode, encode, error};
use crate::error::{Damage, Error, Result};
use crate::statement::{Command, Origin, Statement};
use crate::wire::{Sink, Summary, Value};

/// A statement whose last run took less than this, and filled no chunk, is tried in place next time.
const QUICK: Duration = Duration::from_millis(1);
const MAX_RUNS_IN_PLACE: usize = 16;
/// A longer text was made for one use.
const MAX_CACHED_LENGTH: usize = 64 * 1024;

pub struct Database {
    // Before the handle, so that statements are finalized before the connection closes.
    cache: LruCache<Arc<str>, Cached>,
    handle: Handle,
    handlers: Arc<Handlers>,
    in_memory: bool,
}

struct Cached {
    prepared: Prepared,
    was_quick: bool,
    /// Found out once a write has been quick.
    has_loops: Option<bool>,
}

impl Database {
    pub fn new(handle: Handle, handlers: Arc<Handlers>, cache_size: usize, in_memory: bool) -> Self {
        Self { cache: LruCache::new(cache_size), handle, handlers, in_memory }
    }

    pub fn in_transaction(&self) -> bool {
        self.handle.in_transaction()
    }

    pub fn is_wal(&mut self) -> Result<bool> {
        self.handlers.during(Place::Blocking, || {
            let (Some(mut prepared), _) = self.handle.prepare("PRAGMA journal_mode")? else {
                return Ok(false);
            };
            let mut run = prepared.start();
            Ok(run.step()? && matches!(run.cell(0), Cell::Text(b"wal")))
        })
    }

    /// Gives nothing, and leaves no trace, if the statement has to go to a blocking thread.
    pub fn try_in_place(&mut self, statement: &Statement, sink: &mut Sink) -> Option<Result<()>> {
        if !sink.is_blank() || statement.runs > MAX_RUNS_IN_PLACE {
            return None;
        }
        let cached = self.cache.get_mut(&statement.sql).filter(|cached| cached.was_quick)?;
        let was_in_transaction = self.handle.in_transaction();
        let place = match statement.origin {
            _ if is_read(statement, &cached.prepared) => Place::ReadInPlace,
            // Only the end of a transaction waits for the disk.
            Origin::Control if self.in_memory || !ends_transaction(&statement.sql) => Place::WriteInPlace,
            _ if cached.has_loops == Some(false) && (self.in_memory || was_in_transaction) => {
                Place::WriteInPlace
            }
            _ => return None,
        };
        let started = Instant::now();
        let outcome = self.handlers.during(place, || {
            let too_large =
                |_: &mut Sink| if place == Place::ReadInPlace { Err(Error::cancelled()) } else { Ok(()) };
            execute(&self.handle, &mut cached.prepared, statement, 0, &statement.params, sink, too_large)
        });
        cached.was_quick = started.elapsed() < QUICK;
        match outcome {
            // A lock is asked for before anything is changed.
            Err(error) if place == Place::ReadInPlace || error::is_busy(&error) => {
                sink.rewind();
                (self.handle.in_transaction() != was_in_transaction)
                    .then(|| Err(error.with_damage(Damage::TransactionEnded)))
            }
            outcome => Some(self.assess(outcome, was_in_transaction)),
        }
    }

    /// May wait, and so needs a thread of its own.
    pub fn run(
        &mut self,
        statement: &Statement,
        sink: &mut Sink,
        flush: impl Fn(&mut Sink) -> Result<()>,
    ) -> Result<()> {
        let was_in_transaction = self.handle.in_transaction();
        let outcome = self.handlers.clone().during(Place::Blocking, || self.run_text(statement, sink, flush));
        self.assess(outcome, was_in_transaction)
    }

    pub async fn close(self) {
        let Self { cache, handle, .. } = self;
        drop(cache);
        handle.close().await;
    }

    fn run_text(
        &mut self,
        statement: &Statement,
        sink: &mut Sink,
        flush: impl Fn(&mut Sink) -> Result<()>,
    ) -> Result<()> {
        let mut cached = match self.cache.remove(&statement.sql) {
            Some(cached) => cached,
            None => match self.handle.prepare(&statement.sql)? {
                (Some(prepared), rest) if is_blank(rest) => {
                    Cached { prepared, was_quick: false, has_loops: None }
                }
                first => return self.run_script(first, statement, sink, flush),
            },
        };
        let (started, mut flushed) = (Instant::now(), false);
        let outcome =
            execute(&self.handle, &mut cached.prepared, statement, 0, &statement.params, sink, |sink| {
                flushed = true;
                if self.handlers.is_cancelled() { Err(Error::cancelled()) } else { flush(sink) }
            });
        cached.was_quick = !flushed && started.elapsed() < QUICK;
        let is_write = matches!(statement.command(0), Command::Insert | Command::Update | Command::Delete);
        if is_write && cached.was_quick && cached.has_loops.is_none() && statement.origin == Origin::Planned {
            cached.has_loops = Some(self.has_loops(&statement.sql).unwrap_or(true));
        }
        if is_worth_keeping(statement) {
            self.cache.insert(statement.sql.clone(), cached);
        }
        outcome
    }

    /// Each statement takes the next of the parameters. It is compiled only once those before it have run.
    fn run_script(
        &self,
        first: (Option<Prepared>, &str),
        statement: &Statement,
        sink: &mut Sink,
        flush: impl Fn(&mut Sink) -> Result<()>,
    ) -> Result<()> {
        let (mut next, mut params, mut set) = (first, statement.params.as_slice(), 0);
        loop {
            let (prepared, rest) = next;
            if let Some(mut prepared) = prepared {
                let count =
                    if is_blank(rest) { params.len() } else { prepared.parameter_count().min(params.len()) };
                let own;
                (own, params) = params.split_at(count);
                execute(&self.handle, &mut prepared, statement, set, own, sink, &flush)?;
                set += 1;
            }
            if is_blank(rest) {
                return encode::check_count(0, params.len());
            }
            next = self.handle.prepare(rest)?;
        }
    }

    /// Whether the statement's program, triggers included, can touch any number of rows.
    fn has_loops(&self, sql: &str) -> Result<bool> {
        let (Some(mut listing), _) = self.handle.prepare(&format!("EXPLAIN {sql}"))? else { return Ok(true) };
        let mut run = listing.start();
        let mut temporary_cursors = Vec::new();
        while run.step()? {
            let (Cell::Integer(address), Cell::Text(opcode), Cell::Integer(cursor), Cell::Integer(target)) =
                (run.cell(0), run.cell(1), run.cell(2), run.cell(3))
            else {
                return Ok(true);
            };
            match opcode {
                b"Init" => temporary_cursors.clear(),
                // RETURNING walks over what the statement itself has gathered.
                b"OpenEphemeral" => temporary_cursors.push(cursor),
                b"Next" if temporary_cursors.contains(&cursor) => {}
                b"Next" | b"Prev" | b"VNext" | b"Clear" | b"Count" => return Ok(true),
                // Every program ends its preamble with a jump back to 1.
                b"Goto" if (2..address).contains(&target) => return Ok(true),
                _ => {}
            }
        }
        Ok(false)
    }

    /// Some failures, such as an interrupted write or a full disk, roll back the whole transaction.
    fn assess(&self, outcome: Result<()>, was_in_transaction: bool) -> Result<()> {
        let has_ended = was_in_transaction && !self.handle.in_transaction();
        outcome.map_err(|error| if has_ended { error.with_damage(Damage::TransactionEnded) } else { error })
    }
}

/// Runs the statement with this index in the text, as often as `statement.runs` says, into one result set.
fn execute(
    handle: &Handle,
    prepared: &mut Prepared,
    statement: &Statement,
    set: usize,
    params: &[Value],
    sink: &mut Sink,
    mut flush: impl FnMut(&mut Sink) -> Result<()>,
) -> Result<()> {
    let count = prepared.parameter_count();
    encode::check_count(count * statement.runs, params.len())?;
    let mut affected = 0;
    for index in 0..statement.runs {
        let (_, total_before) = handle.changes();
        let mut run = prepared.start();
        encode::bind(&mut run, &params[index * count..][..count], statement.origin)?;
        let mut has_row = run.step()?;
        let columns = run.column_count();
        if index == 0 && columns > 0 {
            sink.start_rows((0..columns).map(|column| run.column_name(column)));
        }
        while has_row {
            for column in 0..columns {
                decode::write(sink.cells(), run.cell(column), statement.read(column));
            }
            if sink.end_row() {
                flush(sink)?;
            }
            has_row = run.step()?;
        }
        // A statement that changes nothing leaves the count of the last one that did.
        let (changes, total) = handle.changes();
        affected += if total == total_before { 0 } else { changes.unsigned_abs() };
    }
    sink.end_set(Summary {
        command: statement.command(set),
        affected,
        insert_id: handle.last_rowid().into(),
    });
    Ok(())
}

fn is_read(statement: &Statement, prepared: &Prepared) -> bool {
    statement.command(0) == Command::Select && prepared.is_read_only()
}

fn ends_transaction(control: &str) -> bool {
    !["BEGIN", "SAVEPOINT", "RELEASE"].iter().any(|verb| control.starts_with(verb))
}

/// A pragma may act when it is compiled, and a schema change is not run twice.
fn is_worth_keeping(statement: &Statement) -> bool {
    let is_data =
        matches!(statement.command(0), Command::Select | Command::Insert | Command::Update | Command::Delete);
    statement.sql.len() <= MAX_CACHED_LENGTH && (is_data || statement.origin == Origin::Control)
}

fn is_blank(sql: &str) -> bool {
    sql.bytes().all(|byte| byte == b';' || byte.is_ascii_whitespace())
}
