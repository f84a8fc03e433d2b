//! Binary values, spelt as the server would print them.

use std::fmt::Write;
use std::net::{Ipv4Addr, Ipv6Addr};

use crate::driver::network::clock::{write_date, write_time};
use crate::wire::calendar::{Civil, MS_PER_DAY};

const HEX: &[u8; 16] = b"0123456789abcdef";

pub fn uuid(bytes: &[u8; 16]) -> [u8; 36] {
    const PLACES: [usize; 16] = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];
    let mut text = [b'-'; 36];
    for (place, byte) in PLACES.into_iter().zip(bytes) {
        text[place] = HEX[usize::from(byte >> 4)];
        text[place + 1] = HEX[usize::from(byte & 15)];
    }
    text
}

/// The day that is `days` from 1970-01-01. `time` writes whatever stands between the date and its era.
pub fn date(out: &mut String, days: i64, time: impl FnOnce(&mut String)) {
    let Civil { year, month, day, .. } = Civil::from_ms(days * MS_PER_DAY);
    write_date(out, u64::from(if year > 0 { year } else { 1 - year }.unsigned_abs()), month, day);
    time(out);
    if year <= 0 {
        out.push_str(" BC");
    }
}

/// In the `postgres` style, in which a positive part has a sign only if it follows a negative one.
pub fn interval(out: &mut String, bytes: &[u8]) -> Option<()> {
    let (micros, rest) = bytes.split_first_chunk()?;
    let (days, months) = rest.split_first_chunk()?;
    let (micros, days) = (i64::from_be_bytes(*micros), i32::from_be_bytes(*days));
    let months = i32::from_be_bytes(months.try_into().ok()?);
    let mut plus = "";
    for (count, unit) in [(months / 12, "year"), (months % 12, "mon"), (days, "day")] {
        if count != 0 {
            let (sign, plural) = (if count > 0 { plus } else { "" }, if count == 1 { "" } else { "s" });
            write!(out, "{sign}{count} {unit}{plural} ").ok()?;
            plus = if count < 0 { "+" } else { "" };
        }
    }
    if micros == 0 && out.pop().is_some() {
        return Some(());
    }
    out.push_str(if micros < 0 { "-" } else { plus });
    write_time(out, micros.unsigned_abs(), 0);
    Some(())
}

pub fn inet(out: &mut String, bytes: &[u8]) -> Option<()> {
    let (&[_, prefix, is_cidr, _], address) = bytes.split_first_chunk()?;
    match <[u8; 4]>::try_from(address) {
        Ok(address) => write!(out, "{}", Ipv4Addr::from(address)),
        Err(_) => match Ipv6Addr::from(<[u8; 16]>::try_from(address).ok()?) {
            // The server still prints these in the retired IPv4-compatible notation.
            address if matches!(address.segments(), [0, 0, 0, 0, 0, 0, 1..=0xffff, _]) => {
                write!(out, "::{}", address.to_ipv4()?)
            }
            address => write!(out, "{address}"),
        },
    }
    .ok()?;
    if is_cidr != 0 || usize::from(prefix) != 8 * address.len() {
        write!(out, "/{prefix}").ok()?;
    }
    Some(())
}

pub fn bits(out: &mut String, bytes: &[u8]) -> Option<()> {
    let (length, bytes) = bytes.split_first_chunk()?;
    let bits =
        bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| char::from(b'0' + (byte >> bit & 1))));
    out.extend(bits.take(u32::from_be_bytes(*length) as usize));
    Some(())
}
