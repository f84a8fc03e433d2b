//! Cells as the plan wants them. Any column may hold any type, and what does not fit is passed on as it is.

use super::ffi::Cell;
use crate::statement::Read;
use crate::wire::Chunk;
use crate::wire::calendar::Civil;

#[inline]
pub fn write(out: &mut Chunk, cell: Cell<'_>, read: Read) {
    match (cell, read) {
        (Cell::Null, _) => out.null(),
        (Cell::Integer(value), Read::Boolean) => out.boolean(value != 0),
        (Cell::Integer(value), Read::Int8) => out.int8(value),
        (Cell::Integer(value), Read::Text) => out.text(itoa::Buffer::new().format(value)),
        (Cell::Integer(value), Read::Instant) => out.instant(value as f64),
        (Cell::Integer(value), _) => out.integer(value),
        (Cell::Real(value), Read::Boolean) => out.boolean(value != 0.0),
        (Cell::Real(value), Read::Text) => out.text(ryu_js::Buffer::new().format(value)),
        (Cell::Real(value), _) => out.number(value),
        (Cell::Text(text), Read::Natural | Read::Text) => out.text(text),
        (Cell::Text(text), read) => convert(out, text, read).unwrap_or_else(|| out.text(text)),
        (Cell::Blob(bytes), _) => out.bytes(bytes),
    }
}

fn convert(out: &mut Chunk, text: &[u8], read: Read) -> Option<()> {
    match read {
        Read::Json => out.json(text),
        Read::Instant => out.instant(parse_instant(text)? as f64),
        Read::Boolean => out.boolean(!matches!(text, b"" | b"0") && !text.eq_ignore_ascii_case(b"false")),
        Read::Int8 => out.int8(str::from_utf8(text).ok()?.parse::<i64>().ok()?),
        Read::Number => out.number(str::from_utf8(text).ok()?.parse().ok()?),
        Read::Natural | Read::Text => return None,
    }
    Some(())
}

/// Reads `YYYY-MM-DD[ HH:MM[:SS[.fff]]][Z|±HH:MM]`, in UTC unless it says otherwise.
fn parse_instant(text: &[u8]) -> Option<i64> {
    let mut scanner = Scanner(text);
    let sign = scanner.sign().unwrap_or(1);
    let mut civil = Civil { year: sign * scanner.number(6, 275_760)? as i32, ..Civil::default() };
    civil.month = scanner.after(b"-", 12).filter(|month| *month > 0)?;
    civil.day = scanner.after(b"-", 31).filter(|day| *day > 0)?;
    if let Some(hour) = scanner.after(b" T", 24) {
        (civil.hour, civil.minute) = (hour, scanner.after(b":", 59)?);
        civil.second = scanner.after(b":", 59).unwrap_or(0);
        civil.milli = scanner.fraction();
    }
    scanner.skip(b" ");
    let offset = match scanner.sign() {
        Some(sign) => {
            let hours = scanner.number(2, 23)?;
            scanner.skip(b":");
            sign * (hours * 60 + scanner.number(2, 59).unwrap_or(0)) as i32
        }
        None => 0,
    };
    scanner.skip(b"Z");
    scanner.0.is_empty().then(|| civil.to_ms() - i64::from(offset) * 60_000)
}

struct Scanner<'a>(&'a [u8]);

impl Scanner<'_> {
    fn skip(&mut self, any_of: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first().filter(|(first, _)| any_of.contains(first))?;
        self.0 = rest;
        Some(first)
    }

    fn sign(&mut self) -> Option<i32> {
        self.skip(b"+-").map(|sign| if sign == b'-' { -1 } else { 1 })
    }

    fn digit(&mut self) -> Option<u32> {
        let (&first, rest) = self.0.split_first().filter(|(first, _)| first.is_ascii_digit())?;
        self.0 = rest;
        Some(u32::from(first - b'0'))
    }

    fn number(&mut self, max_digits: usize, max: u32) -> Option<u32> {
        let mut value = self.digit()?;
        for _ in 1..max_digits {
            let Some(digit) = self.digit() else { break };
            value = value * 10 + digit;
        }
        (value <= max).then_some(value)
    }

    /// Reads a separator and a number, or nothing.
    fn after(&mut self, separators: &[u8], max: u32) -> Option<u8> {
        let mut ahead = Scanner(self.0);
        ahead.skip(separators)?;
        let value = ahead.number(2, max)?;
        self.0 = ahead.0;
        Some(value as u8)
    }

    fn fraction(&mut self) -> u16 {
        if self.skip(b".").is_none() {
            return 0;
        }
        let millis = (0..3).fold(0, |millis, _| millis * 10 + self.digit().unwrap_or(0));
        while self.digit().is_some() {}
        millis as u16
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_the_encoder_writes() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let ms = rng.i64(-8_640_000_000_000_000..=8_640_000_000_000_000);
            assert_eq!(parse_instant(Civil::from_ms(ms).to_string().as_bytes()), Some(ms));
        }
    }

    #[test]
    fn reads_the_spellings_of_other_programs() {
        for (text, ms) in [
            ("1970-01-02", 86_400_000),
            ("1970-01-01 00:01", 60_000),
            ("1970-01-01T00:00:01.5Z", 1500),
            ("1970-01-01 00:00:00.123456", 123),
            ("1970-01-01 02:30:00 +02:30", 0),
            ("1969-12-31T23:00:00-0100", 0),
        ] {
            assert_eq!(parse_instant(text.as_bytes()), Some(ms), "{text}");
        }
        for text in ["", "soon", "1970-13-01", "1970-01-01 25:00", "1970-01-01 00:00 x"] {
            assert_eq!(parse_instant(text.as_bytes()), None, "{text}");
        }
    }
}
