//! Rows on their way out: one tag and one number per cell, with text and bytes gathered in runs.
//!
//! Latin-1 and other text have a run each, as V8 has two kinds of string. So JavaScript makes its strings by copying
//! memory, and none is wider than it need be. `lib/engine/cells.ts` reads what is written here.

use encoding_rs::mem;

const MAX_SAFE_INTEGER: i64 = (1 << 53) - 1;

// These bound the time JavaScript spends on one chunk, and the text that one retained string can pin.
const FULL_CELLS: usize = 8 * 1024;
const FULL_BYTES: usize = 128 * 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq, bytemuck::NoUninit)]
#[repr(u8)]
pub(super) enum Tag {
    Null,
    /// Of 32 bits. Told so, V8 keeps it in the object, where any other number takes an object of its own.
    Small,
    Number,
    Narrow,
    Wide,
    Boolean,
    Bytes,
    Int8,
    HugeInt8,
    Instant,
    Wall,
    Json,
    Interval,
    Array,
    Record,
}

#[derive(Debug, Default)]
pub struct Chunk {
    pub(super) tags: Vec<Tag>,
    pub(super) numbers: Vec<f64>,
    pub(super) narrow: Vec<u8>,
    pub(super) wide: Vec<u16>,
    pub(super) bytes: Vec<u8>,
}

impl Chunk {
    pub fn null(&mut self) {
        self.push(Tag::Null, 0.0);
    }

    pub fn number(&mut self, value: f64) {
        self.push(Tag::Number, value);
    }

    pub fn boolean(&mut self, value: bool) {
        self.push(Tag::Boolean, f64::from(u8::from(value)));
    }

    /// UTF-8 text. A malformed sequence becomes U+FFFD, as under Node's drivers.
    #[inline]
    pub fn text(&mut self, utf8: impl AsRef<[u8]>) {
        let utf8 = utf8.as_ref();
        if !utf8.is_ascii() {
            return self.transcode(utf8);
        }
        self.narrow.extend_from_slice(utf8);
        self.push(Tag::Narrow, utf8.len() as f64);
    }

    pub fn bytes(&mut self, value: &[u8]) {
        self.bytes.extend_from_slice(value);
        self.push(Tag::Bytes, value.len() as f64);
    }

    /// A 64-bit integer, which the `int8` option makes a string, a number or a BigInt.
    pub fn int8(&mut self, value: impl Into<i128>) {
        self.exact(Tag::Int8, value.into());
    }

    /// An integer that is a number wherever a number can hold it exactly.
    #[inline]
    pub fn integer(&mut self, value: impl Into<i128>) {
        let value = value.into();
        match i32::try_from(value) {
            Ok(small) => self.push(Tag::Small, small.into()),
            Err(_) => self.exact(Tag::Number, value),
        }
    }

    /// A Date, from milliseconds since the epoch. NaN makes an invalid Date.
    pub fn instant(&mut self, epoch_ms: f64) {
        self.push(Tag::Instant, epoch_ms);
    }

    /// A Date, from a clock reading that JavaScript places in the data source's zone.
    pub fn wall(&mut self, wall_ms: f64) {
        self.push(Tag::Wall, wall_ms);
    }

    /// JSON text, which JavaScript parses.
    pub fn json(&mut self, utf8: impl AsRef<[u8]>) {
        self.push(Tag::Json, 0.0);
        self.text(utf8);
    }

    /// An interval as PostgreSQL prints it, which becomes the object that pg gives.
    pub fn interval(&mut self, text: impl AsRef<[u8]>) {
        self.push(Tag::Interval, 0.0);
        self.text(text);
    }

    /// An array of the next `length` values.
    pub fn array(&mut self, length: usize) {
        self.push(Tag::Array, length as f64);
    }

    /// An object of the next `length` pairs, each a `text` key and a value.
    pub fn record(&mut self, length: usize) {
        self.push(Tag::Record, length as f64);
    }

    /// Spares a small result the first few doublings of each run.
    pub(super) fn reserve_first_rows(&mut self) {
        self.tags.reserve(64);
        self.numbers.reserve(64);
        self.narrow.reserve(512);
    }

    pub(super) fn is_full(&self) -> bool {
        self.tags.len() >= FULL_CELLS
            || self.narrow.len() + 2 * self.wide.len() + self.bytes.len() >= FULL_BYTES
    }

    /// An empty chunk with room for about as much as this one holds.
    pub(super) fn successor(&self) -> Self {
        Self {
            tags: Vec::with_capacity(self.tags.len().min(2 * FULL_CELLS)),
            numbers: Vec::with_capacity(self.numbers.len().min(2 * FULL_CELLS)),
            narrow: Vec::with_capacity(self.narrow.capacity().min(FULL_BYTES)),
            wide: Vec::with_capacity(self.wide.capacity().min(FULL_BYTES)),
            bytes: Vec::new(),
        }
    }

    fn transcode(&mut self, utf8: &[u8]) {
        let (tag, length) = if mem::is_utf8_latin1(utf8) {
            (Tag::Narrow, append(&mut self.narrow, utf8, mem::convert_utf8_to_latin1_lossy))
        } else {
            (Tag::Wide, append(&mut self.wide, utf8, mem::convert_utf8_to_utf16))
        };
        self.push(tag, length as f64);
    }

    fn exact(&mut self, tag: Tag, value: i128) {
        if value.abs() <= i128::from(MAX_SAFE_INTEGER) {
            self.push(tag, value as i64 as f64);
        } else {
            self.push(Tag::HugeInt8, 0.0);
            self.text(itoa::Buffer::new().format(value));
        }
    }

    #[inline]
    fn push(&mut self, tag: Tag, number: f64) {
        self.tags.push(tag);
        self.numbers.push(number);
    }
}

/// Gives the number of characters that `convert` wrote. It may ask for room for one more than `utf8` has bytes.
fn append<T: Copy + Default>(run: &mut Vec<T>, utf8: &[u8], convert: fn(&[u8], &mut [T]) -> usize) -> usize {
    let start = run.len();
    run.resize(start + utf8.len() + 1, T::default());
    let length = convert(utf8, &mut run[start..]);
    run.truncate(start + length);
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_any_bytes_as_the_standard_library_does() {
        let pieces: [&[u8]; 9] = [
            b"wool",
            "é".as_bytes(),
            "ÿ".as_bytes(),
            "Ā".as_bytes(),
            "\u{feff}".as_bytes(),
            "🧶".as_bytes(),
            b"\xc3",
            b"\xed\xa0\x80",
            b"\xf0\x9f",
        ];
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..5000 {
            let kinds = rng.usize(1..=pieces.len());
            let bytes: Vec<u8> =
                (0..rng.usize(..12)).flat_map(|_| pieces[rng.usize(..kinds)]).copied().collect();
            let mut chunk = Chunk::default();
            chunk.text(&bytes);
            let units: Vec<u16> = chunk.narrow.iter().map(|&byte| byte.into()).chain(chunk.wide).collect();
            assert_eq!(units, String::from_utf8_lossy(&bytes).encode_utf16().collect::<Vec<_>>());
            assert_eq!(chunk.numbers, [units.len() as f64]);
            assert_eq!(chunk.tags == [Tag::Narrow], units.iter().all(|&unit| unit < 256));
        }
    }
}
