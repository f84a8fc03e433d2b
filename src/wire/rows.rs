//! Takes the rows of a frame apart, for a statement that several jobs share.

use super::chunk::Tag;
use super::{Chunk, Frame};

/// A cell, as far as it can be told to be the same as a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum KeyCell<'a> {
    Integer(i64),
    Latin1(&'a [u8]),
    Other,
}

pub struct Row<'a> {
    chunk: &'a Chunk,
    start: Position,
    end: Position,
}

/// A place in each of a chunk's runs.
#[derive(Clone, Copy, Default)]
struct Position {
    cell: usize,
    narrow: usize,
    wide: usize,
    bytes: usize,
}

impl Frame {
    /// For a frame without column names, whose rows have `width` values.
    pub fn split(&self, width: usize) -> impl Iterator<Item = Row<'_>> {
        let (chunk, mut end) = (&self.chunk, Position::default());
        (0..self.rows).map(move |_| {
            let start = end;
            end = start.after(chunk, width);
            Row { chunk, start, end }
        })
    }
}

impl<'a> Row<'a> {
    pub fn key(&self, column: usize) -> KeyCell<'a> {
        let Self { chunk, start, .. } = self;
        let at = start.after(chunk, column);
        let number = chunk.numbers[at.cell];
        let text = || &chunk.narrow[at.narrow..at.after(chunk, 1).narrow];
        match chunk.tags[at.cell] {
            Tag::Small | Tag::Int8 => KeyCell::Integer(number as i64),
            Tag::Number if number.fract() == 0.0 && number.abs() <= f64::from(u32::MAX) => {
                KeyCell::Integer(number as i64)
            }
            Tag::HugeInt8 => {
                String::from_utf8_lossy(text()).parse().map_or(KeyCell::Latin1(text()), KeyCell::Integer)
            }
            Tag::Narrow => KeyCell::Latin1(text()),
            _ => KeyCell::Other,
        }
    }

    pub fn to_chunk(&self) -> Chunk {
        let Self { chunk, start, end } = self;
        // With room for the cell that ends a result set.
        let (cells, room) = (start.cell..end.cell, end.cell - start.cell + 1);
        let mut row = Chunk {
            tags: Vec::with_capacity(room),
            numbers: Vec::with_capacity(room),
            narrow: chunk.narrow[start.narrow..end.narrow].to_vec(),
            wide: chunk.wide[start.wide..end.wide].to_vec(),
            bytes: chunk.bytes[start.bytes..end.bytes].to_vec(),
        };
        row.tags.extend_from_slice(&chunk.tags[cells.clone()]);
        row.numbers.extend_from_slice(&chunk.numbers[cells]);
        row
    }
}

impl Position {
    fn after(mut self, chunk: &Chunk, mut values: usize) -> Self {
        while values > 0 {
            let length = chunk.numbers[self.cell] as usize;
            match chunk.tags[self.cell] {
                Tag::Narrow => self.narrow += length,
                Tag::Wide => self.wide += length,
                Tag::Bytes => self.bytes += length,
                Tag::HugeInt8 | Tag::Json | Tag::Interval => values += 1,
                Tag::Array => values += length,
                Tag::Record => values += 2 * length,
                Tag::Null
                | Tag::Small
                | Tag::Number
                | Tag::Boolean
                | Tag::Int8
                | Tag::Instant
                | Tag::Wall => {}
            }
            self.cell += 1;
            values -= 1;
        }
        self
    }
}
