//! Rows on their way out: one tag and one number per cell, with text and bytes gathered in runs.
//!
//! ASCII and other text have a run each, so that JavaScript makes its strings by copying memory and plain
//! text stays at one byte a character. `lib/engine/cells.ts` reads what is written here.

const MAX_SAFE_INTEGER: i64 = (1 << 53) - 1;

// These bound the time JavaScript spends on one chunk, and the text that one retained string can pin.
const FULL_CELLS: usize = 8 * 1024;
const FULL_BYTES: usize = 128 * 1024;

#[derive(Clone, Copy)]
enum Tag {
    Null,
    Number,
    Ascii,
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
    pub(super) tags: Vec<u8>,
    pub(super) numbers: Vec<f64>,
    pub(super) ascii: Vec<u8>,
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
    pub fn text(&mut self, utf8: impl AsRef<[u8]>) {
        let utf8 = utf8.as_ref();
        if utf8.is_ascii() {
            self.ascii.extend_from_slice(utf8);
            return self.push(Tag::Ascii, utf8.len() as f64);
        }
        let start = self.wide.len();
        self.wide.reserve(utf8.len());
        match str::from_utf8(utf8) {
            Ok(text) => self.wide.extend(text.encode_utf16()),
            Err(_) => self.wide.extend(String::from_utf8_lossy(utf8).encode_utf16()),
        }
        self.push(Tag::Wide, (self.wide.len() - start) as f64);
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
    pub fn integer(&mut self, value: impl Into<i128>) {
        self.exact(Tag::Number, value.into());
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
        self.ascii.reserve(512);
    }

    pub(super) fn is_full(&self) -> bool {
        self.tags.len() >= FULL_CELLS
            || self.ascii.len() + 2 * self.wide.len() + self.bytes.len() >= FULL_BYTES
    }

    /// An empty chunk with room for about as much as this one holds.
    pub(super) fn successor(&self) -> Self {
        Self {
            tags: Vec::with_capacity(self.tags.len().min(2 * FULL_CELLS)),
            numbers: Vec::with_capacity(self.numbers.len().min(2 * FULL_CELLS)),
            ascii: Vec::with_capacity(self.ascii.capacity().min(FULL_BYTES)),
            wide: Vec::with_capacity(self.wide.capacity().min(FULL_BYTES)),
            bytes: Vec::new(),
        }
    }

    fn exact(&mut self, tag: Tag, value: i128) {
        if value.abs() <= i128::from(MAX_SAFE_INTEGER) {
            self.push(tag, value as i64 as f64);
        } else {
            self.push(Tag::HugeInt8, 0.0);
            self.text(itoa::Buffer::new().format(value));
        }
    }

    fn push(&mut self, tag: Tag, number: f64) {
        self.tags.push(tag as u8);
        self.numbers.push(number);
    }
}
