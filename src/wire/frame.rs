//! One delivery to JavaScript: a chunk of rows, and what ended with it.
//!
//! Layout, in the machine's byte order: the header, then numbers, UTF-16 text, tags, Latin-1 text and bytes.
//! The widest items come first, so that each run is aligned. `lib/engine/frame.ts` reads it.

use super::Chunk;
use crate::statement::Command;

const HEADER_FIELDS: usize = 9;

const STARTS_ROWS: u8 = 1;
const ENDS_SET: u8 = 2;
const ENDS_JOB: u8 = 4;
const FAILED: u8 = 8;

/// How a statement ended.
#[derive(Debug, Clone, Copy)]
pub struct Summary {
    pub command: Command,
    pub affected: u64,
    /// MySQL's first generated id, or SQLite's last rowid.
    pub insert_id: i128,
}

/// Its cells are the column names (if asked for), the rows, the insert id (if a set ends) and, as JSON, the
/// failure (if there is one).
#[derive(Debug, Default)]
pub struct Frame {
    pub(super) chunk: Chunk,
    pub(super) rows: usize,
    names: usize,
    flags: u8,
    summary: Option<Summary>,
}

impl Frame {
    pub(super) fn after(previous: &Self) -> Self {
        let chunk = if previous.ends_set() { Chunk::default() } else { previous.chunk.successor() };
        Self { chunk, ..Self::default() }
    }

    pub(super) fn start_rows(&mut self) {
        self.flags |= STARTS_ROWS;
        self.chunk.reserve_first_rows();
    }

    pub(super) fn name(&mut self, name: &[u8]) {
        self.chunk.text(name);
        self.names += 1;
    }

    pub(super) fn end_set(&mut self, summary: Summary) {
        self.chunk.integer(summary.insert_id);
        self.summary = Some(summary);
        self.flags |= ENDS_SET;
    }

    pub(super) fn end_job(&mut self) {
        self.flags |= ENDS_JOB;
    }

    pub(super) fn failure(json: &str) -> Self {
        let mut frame = Self { flags: ENDS_JOB | FAILED, ..Self::default() };
        frame.chunk.text(json);
        frame
    }

    pub(super) fn is_blank(&self) -> bool {
        self.flags == 0
    }

    pub(super) fn ends_set(&self) -> bool {
        self.flags & ENDS_SET != 0
    }

    pub fn ends_job(&self) -> bool {
        self.flags & ENDS_JOB != 0
    }

    pub fn size(&self) -> usize {
        let Chunk { tags, numbers, narrow, wide, bytes } = &self.chunk;
        8 * (HEADER_FIELDS + numbers.len()) + 2 * wide.len() + tags.len() + narrow.len() + bytes.len()
    }

    /// `out` must hold `size()` bytes.
    pub fn write(&self, mut out: &mut [u8]) {
        let Chunk { tags, numbers, narrow, wide, bytes } = &self.chunk;
        let header: [f64; HEADER_FIELDS] = [
            f64::from(self.flags),
            self.names as f64,
            self.rows as f64,
            tags.len() as f64,
            wide.len() as f64,
            narrow.len() as f64,
            bytes.len() as f64,
            self.summary.map_or(0.0, |summary| summary.affected as f64),
            self.summary.map_or(0.0, |summary| f64::from(summary.command as u8)),
        ];
        let runs: [&[u8]; 6] = [
            bytemuck::cast_slice(&header),
            bytemuck::cast_slice(numbers),
            bytemuck::cast_slice(wide),
            bytemuck::cast_slice(tags),
            narrow,
            bytes,
        ];
        for run in runs {
            let (head, rest) = out.split_at_mut(run.len());
            head.copy_from_slice(run);
            out = rest;
        }
    }
}
