//! Text results as the values that pg gives. `None` means that the text is malformed.

use std::borrow::Cow;

use super::decode::{Decoder, MOST_DIMENSIONS, boolean, figure, infinity};
use super::types::Scalar;
use crate::driver::network::cell::{self, parse};
use crate::driver::network::clock::Stamp;
use crate::statement::Read;
use crate::wire::Chunk;

enum Element<'a> {
    Null,
    Text(Cow<'a, [u8]>),
    Array(Vec<Element<'a>>),
}

impl Decoder {
    pub fn text(self, cells: &mut Chunk, text: &[u8]) -> Option<()> {
        if !self.is_array {
            return self.single_text(cells, text);
        }
        // An array that does not count from 1 starts with its bounds: `[0:1]={a,b}`.
        let mut rest = text.get(memchr::memchr(b'{', text)?..)?;
        self.element(cells, &parse_element(&mut rest, 0)?)
    }

    pub(super) fn single_text(self, cells: &mut Chunk, text: &[u8]) -> Option<()> {
        let read = self.read;
        match self.scalar {
            _ if read == Read::Text => cells.text(text),
            Scalar::Bool => boolean(cells, text == b"t", read),
            Scalar::Int2 | Scalar::Int4 | Scalar::Oid => cell::integer(cells, parse(text)?, read),
            Scalar::Int8 => cell::int8(cells, parse::<i64>(text)?.into(), read),
            Scalar::Float4 | Scalar::Float8 => cell::float(cells, parse(text)?, read),
            Scalar::Bytea => cells.bytes(&parse_bytea(text)?),
            Scalar::Json | Scalar::Jsonb => cells.json(text),
            Scalar::Interval => cells.interval(text),
            Scalar::Point | Scalar::Circle => {
                let numbers = text.split(|byte| b"<(,)>".contains(byte)).filter(|part| !part.is_empty());
                figure(cells, numbers.map(parse).collect::<Option<Vec<_>>>()?.into_iter());
            }
            Scalar::Date | Scalar::Timestamp | Scalar::Timestamptz => match Stamp::parse(text) {
                Some(stamp @ Stamp { offset: Some(offset), .. }) => {
                    cells.instant((stamp.wall_ms() - offset * 1000) as f64);
                }
                Some(stamp) => cells.wall(stamp.wall_ms() as f64),
                None if text.ends_with(b"infinity") => infinity(cells, text == b"infinity", read),
                // The session was given another DateStyle.
                None => cells.text(text),
            },
            _ => cell::text(cells, text, read),
        }
        Some(())
    }

    fn element(self, cells: &mut Chunk, element: &Element) -> Option<()> {
        match element {
            Element::Null => cells.null(),
            Element::Text(text) => self.single_text(cells, text)?,
            Element::Array(items) => {
                cells.array(items.len());
                items.iter().try_for_each(|item| self.element(cells, item))?;
            }
        }
        Some(())
    }
}

fn parse_element<'a>(rest: &mut &'a [u8], depth: usize) -> Option<Element<'a>> {
    match rest.first()? {
        b'{' if depth < MOST_DIMENSIONS => {
            let mut items = Vec::new();
            // Each turn takes the opening brace, a comma or the closing brace.
            while *rest.split_off_first()? != b'}' {
                if !rest.starts_with(b"}") {
                    items.push(parse_element(rest, depth + 1)?);
                }
            }
            Some(Element::Array(items))
        }
        b'"' => {
            rest.split_off_first();
            let mut text = Vec::new();
            loop {
                match *rest.split_off_first()? {
                    b'"' => return Some(Element::Text(text.into())),
                    b'\\' => text.push(*rest.split_off_first()?),
                    byte => text.push(byte),
                }
            }
        }
        _ => match rest.split_off(..memchr::memchr2(b',', b'}', rest)?)? {
            b"NULL" => Some(Element::Null),
            text => Some(Element::Text(text.into())),
        },
    }
}

fn parse_bytea(mut text: &[u8]) -> Option<Vec<u8>> {
    let byte = |digits: &[u8], radix| u8::from_str_radix(str::from_utf8(digits).ok()?, radix).ok();
    if let Some(hex) = text.strip_prefix(b"\\x") {
        return hex.chunks(2).map(|pair| byte(pair, 16)).collect();
    }
    // `bytea_output = escape`
    let mut bytes = Vec::with_capacity(text.len());
    while let Some(&first) = text.split_off_first() {
        bytes.push(match first {
            b'\\' if text.starts_with(b"\\") => *text.split_off_first()?,
            b'\\' => byte(text.split_off(..3)?, 8)?,
            _ => first,
        });
    }
    Some(bytes)
}
