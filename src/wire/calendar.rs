//! Dates in the proleptic Gregorian calendar, over the whole range of a JavaScript Date.
//!
//! The date crates stop short of that range or of PostgreSQL's, and need no zone data here: JavaScript
//! supplies every offset.

pub const MS_PER_DAY: i64 = 86_400_000;
const DAYS_PER_ERA: i64 = 146_097;
/// From 0000-03-01, where leap days fall at the end of a year, to 1970-01-01.
const EPOCH_SHIFT: i64 = 719_468;

/// A reading of a clock with no zone. Year 0 is 1 BC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Civil {
    pub year: i32,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    pub milli: u16,
}

impl Civil {
    /// From milliseconds since 1970-01-01 00:00 on the same clock.
    pub fn from_ms(ms: i64) -> Self {
        let (days, time) = (ms.div_euclid(MS_PER_DAY) + EPOCH_SHIFT, ms.rem_euclid(MS_PER_DAY));
        let (era, day_of_era) = (days.div_euclid(DAYS_PER_ERA), days.rem_euclid(DAYS_PER_ERA));
        let year_of_era = (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / 146_096) / 365;
        let day_of_year = day_of_era - (365 * year_of_era + year_of_era / 4 - year_of_era / 100);
        let from_march = (5 * day_of_year + 2) / 153;
        Self {
            year: (era * 400 + year_of_era + i64::from(from_march >= 10)) as i32,
            month: ((from_march + 2) % 12 + 1) as u8,
            day: (day_of_year - (153 * from_march + 2) / 5 + 1) as u8,
            hour: (time / 3_600_000) as u8,
            minute: (time / 60_000 % 60) as u8,
            second: (time / 1000 % 60) as u8,
            milli: (time % 1000) as u16,
        }
    }

    pub fn to_ms(self) -> i64 {
        let year = i64::from(self.year) - i64::from(self.month <= 2);
        let (era, year_of_era) = (year.div_euclid(400), year.rem_euclid(400));
        let day_of_year = (153 * ((i64::from(self.month) + 9) % 12) + 2) / 5 + i64::from(self.day) - 1;
        let day_of_era = 365 * year_of_era + year_of_era / 4 - year_of_era / 100 + day_of_year;
        let seconds = (i64::from(self.hour) * 60 + i64::from(self.minute)) * 60 + i64::from(self.second);
        (era * DAYS_PER_ERA + day_of_era - EPOCH_SHIFT) * MS_PER_DAY + seconds * 1000 + i64::from(self.milli)
    }
}

/// `YYYY-MM-DD HH:MM:SS.mmm`, which MySQL and SQLite both read.
impl std::fmt::Display for Civil {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { year, month, day, hour, minute, second, milli } = *self;
        write!(f, "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_known_instants() {
        assert_eq!(Civil::from_ms(951_827_696_789).to_string(), "2000-02-29 12:34:56.789");
        assert_eq!(Civil::from_ms(-1).to_string(), "1969-12-31 23:59:59.999");
        assert_eq!(Civil::from_ms(8_640_000_000_000_000).to_string(), "275760-09-13 00:00:00.000");
    }

    #[test]
    fn round_trips_the_range_of_a_date() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let ms = rng.i64(-8_640_000_000_000_000..=8_640_000_000_000_000);
            assert_eq!(Civil::from_ms(ms).to_ms(), ms);
        }
    }
}
