//! Splits SQL into tokens, as far as is needed to tell code from strings, quoted names and comments.
//!
//! It never fails: the tokens always add up to the input, and whatever is left open runs to the end.

#[cfg(test)]
pub mod laws;
#[cfg(test)]
mod tests;

use crate::server::{Product, Server};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Space,
    /// Up to its newline, which is not part of it.
    LineComment,
    BlockComment,
    /// A keyword, a bare name or a number.
    Word,
    QuotedName,
    String,
    /// `$1`, on PostgreSQL and SQLite.
    Numbered,
    /// `?`, except on PostgreSQL, where it is an operator. MySQL also has `??`, and SQLite `?1`.
    Question,
    /// `:name` or `:...name`.
    Named,
    Semicolon,
    /// `::`, `->`, `->>` or any other single character.
    Symbol,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_code(&self) -> bool {
        !matches!(self.kind, Kind::Space | Kind::LineComment | Kind::BlockComment)
    }

    /// Whether this is one of these keywords or symbols.
    pub fn is_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is(word))
    }

    pub fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Family {
    Postgres,
    MySql,
    Sqlite,
}

#[derive(Debug, Clone)]
pub struct Tokens<'a> {
    sql: &'a str,
    at: usize,
    family: Family,
    backslashes: bool,
}

pub fn tokens<'a>(sql: &'a str, server: &Server) -> Tokens<'a> {
    let family = match server.product {
        Product::Postgres => Family::Postgres,
        Product::MySql | Product::MariaDb => Family::MySql,
        Product::Sqlite => Family::Sqlite,
    };
    Tokens { sql, at: 0, family, backslashes: server.backslash_escapes }
}

/// The tokens that are neither space nor comment.
pub fn code<'a>(sql: &'a str, server: &Server) -> impl Iterator<Item = Token<'a>> + use<'a> {
    tokens(sql, server).filter(Token::is_code)
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let rest = self.sql.get(self.at..).filter(|rest| !rest.is_empty())?;
        let (kind, length) = self.measure(rest.as_bytes());
        let token = Token { kind, text: rest.get(..length).unwrap_or(rest), start: self.at };
        self.at = token.end();
        Some(token)
    }
}

impl Tokens<'_> {
    fn measure(&self, rest: &[u8]) -> (Kind, usize) {
        let [postgres, mysql, sqlite] =
            [Family::Postgres, Family::MySql, Family::Sqlite].map(|f| self.family == f);
        let line = || (Kind::LineComment, run(rest, 1, |byte| byte != b'\n' && !(postgres && byte == b'\r')));
        let digits = || run(rest, 1, |byte| byte.is_ascii_digit());
        match rest {
            [first, ..] if first.is_ascii_whitespace() => {
                (Kind::Space, run(rest, 1, |b| b.is_ascii_whitespace()))
            }
            // To MySQL, `1--1` is a subtraction.
            [b'-', b'-', after @ ..] if !mysql || after.first().is_none_or(|&byte| byte <= b' ') => line(),
            [b'#', ..] if mysql => line(),
            // MySQL runs what such a comment holds.
            [b'/', b'*', b'!', ..] if mysql => {
                (Kind::BlockComment, run(rest, 3, |byte| byte.is_ascii_digit()))
            }
            [b'/', b'*', ..] => (Kind::BlockComment, block_comment(rest, postgres)),
            [b'\'', ..] => (Kind::String, quoted(rest, 1, b'\'', self.backslashes)),
            [b'e' | b'E', b'\'', ..] if postgres => (Kind::String, quoted(rest, 2, b'\'', true)),
            [b'"', ..] if mysql => (Kind::String, quoted(rest, 1, b'"', self.backslashes)),
            [b'"', ..] => (Kind::QuotedName, quoted(rest, 1, b'"', false)),
            [b'`', ..] if !postgres => (Kind::QuotedName, quoted(rest, 1, b'`', false)),
            [b'[', ..] if sqlite => (Kind::QuotedName, run(rest, 1, |byte| byte != b']') + 1),
            [b'$', b'0'..=b'9', ..] if !mysql => (Kind::Numbered, digits()),
            [b'$', ..] if postgres => {
                dollar_quoted(rest).map_or((Kind::Symbol, 1), |end| (Kind::String, end))
            }
            [b'?', b'?', ..] if mysql => (Kind::Question, 2),
            [b'?', ..] if !postgres => (Kind::Question, if sqlite { digits() } else { 1 }),
            [b'-', b'>', b'>', ..] => (Kind::Symbol, 3),
            [b':', b':', ..] | [b'-', b'>', ..] => (Kind::Symbol, 2),
            [b':', b'.', b'.', b'.', next, ..] if is_name(*next) => (Kind::Named, dotted_name(rest, 4)),
            [b':', next, ..] if is_name(*next) => (Kind::Named, dotted_name(rest, 1)),
            [b';', ..] => (Kind::Semicolon, 1),
            [first, ..] if is_word(*first) => (Kind::Word, run(rest, 1, is_word)),
            _ => (Kind::Symbol, 1),
        }
    }
}

/// Every byte of a character outside ASCII counts as a letter, so no token ends inside one.
fn is_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn is_word(byte: u8) -> bool {
    is_name(byte) || byte == b'$'
}

fn run(bytes: &[u8], from: usize, belongs: impl Fn(u8) -> bool) -> usize {
    from + bytes.iter().skip(from).take_while(|&&byte| belongs(byte)).count()
}

fn dotted_name(bytes: &[u8], from: usize) -> usize {
    let mut end = run(bytes, from, is_name);
    while matches!(bytes.get(end..), Some([b'.', next, ..]) if is_name(*next)) {
        end = run(bytes, end + 1, is_name);
    }
    end
}

fn quoted(bytes: &[u8], mut at: usize, quote: u8, backslashes: bool) -> usize {
    loop {
        at += match bytes.get(at..) {
            Some([b'\\', ..]) if backslashes => 2,
            Some([a, b, ..]) if *a == quote && *b == quote => 2,
            Some([a, ..]) if *a == quote => return at + 1,
            Some([_, ..]) => 1,
            _ => return bytes.len(),
        };
    }
}

fn block_comment(bytes: &[u8], nests: bool) -> usize {
    let (mut at, mut depth) = (2, 1_usize);
    while depth > 0 {
        (at, depth) = match bytes.get(at..) {
            Some([b'*', b'/', ..]) => (at + 2, depth - 1),
            Some([b'/', b'*', ..]) if nests => (at + 2, depth + 1),
            Some([_, ..]) => (at + 1, depth),
            _ => return bytes.len(),
        };
    }
    at
}

fn dollar_quoted(bytes: &[u8]) -> Option<usize> {
    let (tag, body) =
        bytes.split_at_checked(run(bytes, 1, is_name) + 1).filter(|(tag, _)| tag.ends_with(b"$"))?;
    Some(memchr::memmem::find(body, tag).map_or(bytes.len(), |at| at + 2 * tag.len()))
}
