//! Dates and times in ISO 8601 as both servers print it. Any other spelling is left to the server.

use crate::wire::calendar::{Civil, MS_PER_DAY};

pub const MICROS_PER_SECOND: i64 = 1_000_000;

/// A date, with or without a time of day and an offset.
#[derive(Debug, PartialEq, Eq)]
pub struct Stamp {
    /// Since 1970-01-01.
    pub days: i64,
    /// Since midnight.
    pub micros: i64,
    /// Seconds east of UTC.
    pub offset: Option<i64>,
}

impl Stamp {
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (text, before_christ) = text.strip_suffix(b" BC").map_or((text, false), |rest| (rest, true));
        let mut scanner = Scanner(text);
        let year = scanner.number(4..=6).filter(|&year| year > 0)?;
        let (month, day) = (scanner.field(b'-', 12)?, scanner.field(b'-', 31)?);
        let year = if before_christ { 1 - year } else { year };
        if !(1..=days_in_month(year, month)).contains(&day) {
            return None;
        }
        let ms = Civil { year: year as i32, month: month as u8, day: day as u8, ..Civil::default() }.to_ms();
        let timed = scanner.eat(b' ') || scanner.eat(b'T');
        let (micros, offset) = if timed { (scanner.time()?, scanner.offset()?) } else { (0, None) };
        scanner.0.is_empty().then_some(Self { days: ms / MS_PER_DAY, micros, offset })
    }

    pub fn wall_ms(&self) -> i64 {
        self.days * MS_PER_DAY + self.micros / 1000
    }
}

/// `HH:MM[:SS[.ffffff]]`, in microseconds.
pub fn parse_time(text: &[u8]) -> Option<i64> {
    let mut scanner = Scanner(text);
    scanner.time().filter(|_| scanner.0.is_empty())
}

/// Appends `value` with zeros in front, up to `width` digits.
pub fn write_padded(out: &mut String, value: u64, width: usize) {
    let mut digits = itoa::Buffer::new();
    let digits = digits.format(value);
    out.extend(std::iter::repeat_n('0', width.saturating_sub(digits.len())));
    out.push_str(digits);
}

pub fn write_date(out: &mut String, year: u64, month: u8, day: u8) {
    write_padded(out, year, 4);
    for field in [month, day] {
        out.push('-');
        write_padded(out, field.into(), 2);
    }
}

/// `HH:MM:SS`, with at least `digits` of the fraction, and with more where they are not zero.
pub fn write_time(out: &mut String, micros: u64, digits: usize) {
    let (seconds, fraction) = (micros / 1_000_000, micros % 1_000_000);
    write_padded(out, seconds / 3600, 2);
    for field in [seconds / 60 % 60, seconds % 60] {
        out.push(':');
        write_padded(out, field, 2);
    }
    if fraction > 0 || digits > 0 {
        out.push('.');
        let least = out.len() + digits;
        write_padded(out, fraction, 6);
        out.truncate(out.trim_end_matches('0').len().max(least));
    }
}

fn days_in_month(year: i64, month: i64) -> i64 {
    match month {
        1 | 3 | 5 | 7 | 8 | 10 | 12 => 31,
        4 | 6 | 9 | 11 => 30,
        2 => 28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        _ => 0,
    }
}

struct Scanner<'a>(&'a [u8]);

impl Scanner<'_> {
    fn eat(&mut self, byte: u8) -> bool {
        self.0.strip_prefix(&[byte]).map(|rest| self.0 = rest).is_some()
    }

    fn number(&mut self, widths: std::ops::RangeInclusive<usize>) -> Option<i64> {
        let width = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let (digits, rest) = self.0.split_at_checked(width).filter(|_| widths.contains(&width))?;
        self.0 = rest;
        Some(digits.iter().fold(0, |value, digit| value * 10 + i64::from(digit - b'0')))
    }

    fn pair(&mut self, most: i64) -> Option<i64> {
        let &[tens @ b'0'..=b'9', ones @ b'0'..=b'9', ref rest @ ..] = self.0 else { return None };
        self.0 = rest;
        Some(i64::from((tens - b'0') * 10 + (ones - b'0'))).filter(|&value| value <= most)
    }

    /// Two digits after a separator.
    fn field(&mut self, separator: u8, most: i64) -> Option<i64> {
        if self.eat(separator) { self.pair(most) } else { None }
    }

    /// Minutes or seconds, which may be left out.
    fn sixtieths(&mut self) -> Option<i64> {
        if self.0.starts_with(b":") { self.field(b':', 59) } else { Some(0) }
    }

    fn time(&mut self) -> Option<i64> {
        let minutes = self.pair(23)? * 60 + self.field(b':', 59)?;
        let has_seconds = self.0.starts_with(b":");
        let micros = (minutes * 60 + self.sixtieths()?) * MICROS_PER_SECOND;
        if !has_seconds || !self.eat(b'.') {
            return Some(micros);
        }
        let before = self.0.len();
        let fraction = self.number(1..=6)?;
        Some(micros + fraction * 10_i64.pow((6 - (before - self.0.len())) as u32))
    }

    /// `Some(None)` where there is no offset.
    fn offset(&mut self) -> Option<Option<i64>> {
        if self.eat(b'Z') {
            return Some(Some(0));
        }
        let Some(&sign @ (b'+' | b'-')) = self.0.first() else { return Some(None) };
        let seconds = (self.field(sign, 15)? * 60 + self.sixtieths()?) * 60 + self.sixtieths()?;
        Some(Some(if sign == b'-' { -seconds } else { seconds }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_it_writes() {
        let mut rng = fastrand::Rng::with_seed(7);
        for _ in 0..5000 {
            let (days, micros) = (rng.i64(-719_162..3_000_000), rng.i64(0..86_400 * MICROS_PER_SECOND));
            let date = Civil::from_ms(days * MS_PER_DAY);
            let mut text = String::new();
            write_date(&mut text, date.year as u64, date.month, date.day);
            text.push(' ');
            write_time(&mut text, micros as u64, rng.usize(0..=6));
            assert_eq!(Stamp::parse(text.as_bytes()), Some(Stamp { days, micros, offset: None }), "{text}");
        }
    }

    #[test]
    fn leaves_doubtful_spellings_to_the_server() {
        for text in
            ["2031-02-30", "2031-00-10", "0000-01-01", "31-03-01", "2031-03-01 24:00", "2031-03-01 10:15.5"]
        {
            assert_eq!(Stamp::parse(text.as_bytes()), None, "{text}");
        }
    }
}
