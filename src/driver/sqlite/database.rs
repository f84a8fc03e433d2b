//! Runs statements on one open database, and learns which of them are quick.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hashlink::LruCache;

use super::ffi::{Handle, Prepared};
use super::handlers::{Handlers, Place};
use super::inspect::{self, Durability};
use super::{decode, encode, error};
use crate::error::{Damage, Error, Result};
use crate::statement::{Command, Origin, Statement};
use crate::wire::{Sink, Summary, Value};

/// A statement whose last run took less than this, and filled no chunk, is tried in place next time.
const QUICK: Duration = Duration::from_millis(1);
const MAX_RUNS_IN_PLACE: usize = 16;
/// After this many writes in place a commit goes to a blocking thread, where it may make a checkpoint.
const MAX_WRITES_IN_PLACE: usize = 256;
/// A longer text was made for one use.
const MAX_CACHED_LENGTH: usize = 64 * 1024;

pub struct Database {
    // Before the handle, so that statements are finalized before the connection closes.
    cache: LruCache<Arc<str>, Cached>,
    handle: Handle,
    handlers: Arc<Handlers>,
    in_memory: bool,
    durability: Durability,
    /// Since the last commit on a blocking thread. Any other write there counts as too many.
    writes_in_place: usize,
    /// The count of all changes when the last transaction ended.
    settled_changes: i64,
}

struct Cached {
    prepared: Prepared,
    was_quick: bool,
    /// Found out once a write has been quick.
    has_loops: Option<bool>,
}

impl Database {
    pub fn new(handle: Handle, handlers: Arc<Handlers>, cache_size: usize, in_memory: bool) -> Self {
        Self {
            cache: LruCache::new(cache_size),
            handle,
            handlers,
            in_memory,
            durability: Durability::default(),
            writes_in_place: 0,
            settled_changes: 0,
        }
    }

    pub fn in_transaction(&self) -> bool {
        self.handle.in_transaction()
    }

    /// Also reads the file's header, and so fails on a file that is no database.
    pub fn read_durability(&mut self) -> Result<Durability> {
        self.durability = self.handlers.during(Place::Blocking, || Durability::read(&self.handle))?;
        Ok(self.durability)
    }

    /// Gives nothing, and leaves no trace, if the statement has to go to a blocking thread.
    pub fn try_in_place(&mut self, statement: &Statement, sink: &mut Sink) -> Option<Result<()>> {
        if !sink.is_blank() || statement.runs > MAX_RUNS_IN_PLACE {
            return None;
        }
        let was_in_transaction = self.handle.in_transaction();
        let is_commit_cheap = self.is_commit_cheap();
        let cached = self.cache.get_mut(&statement.sql).filter(|cached| cached.was_quick)?;
        let (place, commits) = match statement.origin {
            _ if is_read(statement, &cached.prepared) => (Place::QuickRead, false),
            Origin::Control => (Place::QuickWrite, ends_transaction(&statement.sql)),
            _ if cached.has_loops == Some(false) => (Place::QuickWrite, !was_in_transaction),
            _ => return None,
        };
        if commits && !is_commit_cheap {
            return None;
        }
        self.writes_in_place += usize::from(place == Place::QuickWrite);
        // A checkpoint flushes, so it is left to the next commit on a blocking thread.
        let defers_checkpoint = commits && self.durability.is_wal;
        if defers_checkpoint {
            self.handle.checkpoint_after(0);
        }
        let started = Instant::now();
        let outcome = self.handlers.during(place, || {
            let too_large =
                |_: &mut Sink| if place == Place::QuickRead { Err(Error::cancelled()) } else { Ok(()) };
            execute(&self.handle, &mut cached.prepared, statement, 0, &statement.params, sink, too_large)
        });
        cached.was_quick = started.elapsed() < QUICK;
        if defers_checkpoint {
            self.handle.checkpoint_after(self.durability.checkpoint_after);
            self.settled_changes = self.handle.changes().1;
        }
        match outcome {
            // A lock is asked for before anything is changed.
            Err(error) if place == Place::QuickRead || error::is_busy(&error) => {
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
        let (_, changes_before) = self.handle.changes();
        let outcome = self.handlers.clone().during(Place::Blocking, || match statement.command(0) {
            Command::Other => self.run_pragma(statement, sink, flush),
            _ => self.run_text(statement, sink, flush),
        });
        let changes = self.handle.changes().1;
        if self.handle.in_transaction() {
            if changes != changes_before || statement.command(0) == Command::Ddl {
                self.writes_in_place = MAX_WRITES_IN_PLACE;
            }
        } else if std::mem::replace(&mut self.settled_changes, changes) != changes
            && outcome.is_ok()
            && !statement.sql.starts_with("ROLLBACK")
        {
            // Only a commit that writes gives SQLite its chance of a checkpoint.
            self.writes_in_place = 0;
        }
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
            cached.has_loops = Some(inspect::has_loops(&self.handle, &statement.sql).unwrap_or(true));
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

    /// A pragma can change what the driver has to know, and `busy_timeout` even replaces its handler.
    fn run_pragma(
        &mut self,
        statement: &Statement,
        sink: &mut Sink,
        flush: impl Fn(&mut Sink) -> Result<()>,
    ) -> Result<()> {
        let text = statement.sql.to_ascii_lowercase();
        let is_about_waiting = text.contains("busy_timeout");
        if is_about_waiting {
            self.handle.use_own_busy_timeout(self.handlers.busy_timeout());
        }
        let outcome = self.run_text(statement, sink, flush);
        if is_about_waiting {
            let milliseconds = inspect::integer(&self.handle, "PRAGMA busy_timeout");
            self.handle.install_handlers();
            self.handlers.set_busy_timeout(milliseconds? as u32);
        }
        if Durability::PRAGMAS.iter().any(|name| text.contains(name)) {
            self.durability = Durability::read(&self.handle).unwrap_or_default();
        }
        outcome
    }

    /// Whether a commit now would write only a few pages, and flush nothing.
    fn is_commit_cheap(&self) -> bool {
        self.in_memory || (self.durability.flushes_late && self.writes_in_place < MAX_WRITES_IN_PLACE)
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
