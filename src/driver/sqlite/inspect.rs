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

/// Whether the statement's program, triggers included, can touch any number of rows.
pub fn has_loops(handle: &Handle, sql: &str) -> Result<bool> {
    let (Some(mut listing), _) = handle.prepare(&format!("EXPLAIN {sql}"))? else { return Ok(true) };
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
