//! What the driver asks SQLite about, to know what a statement can cost.

use super::ffi::{Cell, Handle};
use crate::error::Result;

const SYNCHRONOUS_NORMAL: i64 = 1;

/// The pragmas that decide whether a commit waits for the disk.
#[derive(Default, Clone, Copy)]
pub struct Durability {
    pub is_wal: bool,
    /// Only checkpoints are flushed, and commits are not.
    pub flushes_late: bool,
    /// The size of the log, in pages, from which a commit also makes a checkpoint.
    pub checkpoint_after: i32,
}

impl Durability {
    pub const PRAGMAS: [&str; 3] = ["journal_mode", "synchronous", "wal_autocheckpoint"];

    pub fn read(handle: &Handle) -> Result<Self> {
        // The default of `synchronous` for a write-ahead log applies from the first read on.
        integer(handle, "PRAGMA schema_version")?;
        let is_wal = integer(handle, "SELECT journal_mode = 'wal' FROM pragma_journal_mode")? == 1;
        Ok(Self {
            is_wal,
            flushes_late: is_wal && integer(handle, "PRAGMA synchronous")? <= SYNCHRONOUS_NORMAL,
            checkpoint_after: integer(handle, "PRAGMA wal_autocheckpoint")? as i32,
        })
    }
}

/// The first cell of the result, or 0.
pub fn integer(handle: &Handle, sql: &str) -> Result<i64> {
    let (Some(mut prepared), _) = handle.prepare(sql)? else { return Ok(0) };
    let mut run = prepared.start();
    run.step()?;
    Ok(if let Cell::Integer(value) = run.cell(0) { value } else { 0 })
}

struct Instruction {
    address: i64,
    opcode: Vec<u8>,
    cursor: i64,
    target: i64,
}

/// Whether the statement's program, triggers included, can touch any number of rows.
pub fn has_loops(handle: &Handle, sql: &str) -> Result<bool> {
    let counters_page = integer(handle, "SELECT rootpage FROM sqlite_schema WHERE name = 'sqlite_sequence'")?;
    let listing = explain(handle, sql)?;
    let mut programs = listing.chunk_by(|_, next| next.address > 0);
    Ok(programs.any(|program| program.iter().any(|instruction| is_loop(instruction, program, counters_page))))
}

fn is_loop(instruction: &Instruction, program: &[Instruction], counters_page: i64) -> bool {
    let Instruction { address, cursor, target, .. } = *instruction;
    match instruction.opcode.as_slice() {
        // An insert looks for orphans to adopt only while a foreign key is violated.
        b"Next"
            if program
                .iter()
                .any(|skip| skip.opcode == b"FkIfZero" && (skip.address..skip.target).contains(&address)) =>
        {
            false
        }
        b"Next" => {
            let opens =
                || program.iter().filter(|open| open.opcode.starts_with(b"Open") && open.cursor == cursor);
            // RETURNING walks over what the statement itself has gathered, and AUTOINCREMENT over the counters.
            !opens().any(|open| open.opcode == b"OpenEphemeral")
                && opens()
                    .rfind(|open| open.address < address)
                    .is_none_or(|open| open.target != counters_page)
        }
        b"Prev" | b"VNext" | b"Clear" | b"Count" => true,
        // Every program ends its preamble with a jump back to 1.
        b"Goto" => (2..address).contains(&target),
        _ => false,
    }
}

fn explain(handle: &Handle, sql: &str) -> Result<Vec<Instruction>> {
    let mut listing = Vec::new();
    let (Some(mut prepared), _) = handle.prepare(&format!("EXPLAIN {sql}"))? else { return Ok(listing) };
    let mut run = prepared.start();
    while run.step()? {
        if let (Cell::Integer(address), Cell::Text(opcode), Cell::Integer(cursor), Cell::Integer(target)) =
            (run.cell(0), run.cell(1), run.cell(2), run.cell(3))
        {
            listing.push(Instruction { address, opcode: opcode.to_vec(), cursor, target });
        }
    }
    Ok(listing)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use sqlx::{Connection, Executor, SqliteConnection};

    use super::super::handlers::Handlers;
    use super::*;

    #[tokio::test]
    async fn tells_writes_by_key_from_those_that_can_touch_many_rows() {
        let mut connection = SqliteConnection::connect("sqlite::memory:").await.unwrap();
        let schema = "CREATE TABLE reel (id INTEGER PRIMARY KEY AUTOINCREMENT, code TEXT UNIQUE, size INT);
                      CREATE TABLE thread (reel INT REFERENCES reel ON DELETE CASCADE)";
        connection.execute(schema).await.unwrap();
        let handle = Handle::new(connection, Arc::new(Handlers::new(0, Arc::default()))).await.unwrap();
        for (sql, loops) in [
            ("INSERT INTO reel (code) VALUES (?) RETURNING id", false),
            ("INSERT INTO thread VALUES (?)", false),
            ("UPDATE reel SET size = ? WHERE id = ?", false),
            ("UPDATE reel SET size = ? WHERE code = ?", false),
            ("UPDATE reel SET size = ? WHERE code > ?", true),
            ("INSERT INTO reel (size) SELECT reel FROM thread", true),
            ("DELETE FROM reel WHERE id = ?", true),
            ("DELETE FROM thread", true),
        ] {
            assert_eq!(has_loops(&handle, sql).unwrap(), loops, "{sql}");
        }
    }
}
