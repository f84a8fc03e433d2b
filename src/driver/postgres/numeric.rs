//! The binary form of `numeric`: a count, a weight, a sign and a scale, then digits in base 10,000.

use crate::driver::network::clock::write_padded;

const NEGATIVE: u16 = 0x4000;
const NAN: u16 = 0xC000;
const INFINITY: u16 = 0xD000;
const NEGATIVE_INFINITY: u16 = 0xF000;
/// Longer numbers go to the server as text, which knows its own limits.
const MOST_DIGITS: usize = 1000;

/// Takes plain decimal notation only.
pub fn encode(text: &str, out: &mut Vec<u8>) -> Option<()> {
    let (sign, unsigned) = text.strip_prefix('-').map_or((0, text), |rest| (NEGATIVE, rest));
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = || whole.bytes().chain(fraction.bytes());
    if whole.is_empty() || text.len() > MOST_DIGITS || !digits().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let whole_groups = whole.len().div_ceil(4);
    let groups = whole_groups + fraction.len().div_ceil(4);
    for field in [groups as u16, whole_groups as u16 - 1, sign, fraction.len() as u16] {
        out.extend(field.to_be_bytes());
    }
    // The server strips the zero groups at either end.
    let mut padded = std::iter::repeat_n(b'0', whole_groups * 4 - whole.len()).chain(digits());
    for _ in 0..groups {
        let group = (0..4).fold(0, |group, _| group * 10 + u16::from(padded.next().unwrap_or(b'0') - b'0'));
        out.extend(group.to_be_bytes());
    }
    Some(())
}

pub fn write(out: &mut String, bytes: &[u8]) -> Option<()> {
    let (&[_, weight, sign, scale], groups) = bytes.as_chunks::<2>().0.split_first_chunk()?;
    let (weight, scale) = (i32::from(i16::from_be_bytes(weight)), usize::from(u16::from_be_bytes(scale)));
    let (prefix, finite) = match u16::from_be_bytes(sign) {
        NAN => ("NaN", false),
        INFINITY => ("Infinity", false),
        NEGATIVE_INFINITY => ("-Infinity", false),
        NEGATIVE => ("-", true),
        _ => ("", true),
    };
    out.push_str(prefix);
    if !finite {
        return Some(());
    }
    // The group that counts 10,000 to this power.
    let group = |power: i32| {
        let stored = usize::try_from(weight - power).ok().and_then(|index| groups.get(index));
        stored.map_or(0, |&group| u16::from_be_bytes(group).into())
    };
    write_padded(out, group(weight.max(0)), 1);
    (0..weight).rev().for_each(|power| write_padded(out, group(power), 4));
    if scale > 0 {
        out.push('.');
        let end = out.len() + scale;
        (1..=scale.div_ceil(4)).for_each(|place| write_padded(out, group(-(place as i32)), 4));
        out.truncate(end);
    }
    Some(())
}
