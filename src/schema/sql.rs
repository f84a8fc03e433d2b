//! Writing and reading small pieces of SQL.

use serde::Deserialize;

use super::model::{ForeignKey, Member, Name};
use crate::dialect::Dialect;
use crate::query::lexer::{self, Kind, Token};
use crate::server::Server;

/// The options of a data source that bear on its schema.
#[derive(Debug, Default, Deserialize)]
pub struct Settings {
    /// TypeORM's metadata table.
    pub ledger: Name,
    pub pgcrypto: bool,
}

#[derive(Clone, Copy)]
pub struct Sql<'a> {
    dialect: &'a Dialect,
    pub settings: &'a Settings,
}

pub fn joined<T>(items: impl IntoIterator<Item = T>, write: impl FnMut(T) -> String) -> String {
    items.into_iter().map(write).collect::<Vec<_>>().join(", ")
}

/// `prefix` and the value, or nothing.
pub fn clause(prefix: &str, value: Option<impl std::fmt::Display>) -> String {
    value.map(|value| format!("{prefix}{value}")).unwrap_or_default()
}

pub fn when(condition: bool, text: &str) -> &str {
    if condition { text } else { "" }
}

/// Splits `decimal(8, 2) unsigned` into `decimal unsigned` and its arguments.
pub fn split_type(text: &str) -> (String, Vec<&str>) {
    let parts = text.split_once('(').and_then(|(head, rest)| Some((head, rest.rsplit_once(')')?)));
    let (head, (arguments, tail)) = parts.unwrap_or((text, ("", "")));
    let words: Vec<_> = head.split_whitespace().chain(tail.split_whitespace()).collect();
    (
        words.join(" ").to_lowercase(),
        arguments.split(',').map(str::trim).filter(|part| !part.is_empty()).collect(),
    )
}

/// As `split_type`. A type without arguments takes them from `length`, which migrations also set to `"10,2"`.
pub fn type_parts<'t>(text: &'t str, length: Option<&'t str>) -> (String, Vec<&'t str>) {
    match (split_type(text), length) {
        ((name, arguments), Some(length)) if arguments.is_empty() => {
            (name, length.split(',').map(str::trim).collect())
        }
        (parts, _) => parts,
    }
}

/// The position of the parenthesis that closes the one at `open`.
pub fn closing(tokens: &[Token], open: usize) -> Option<usize> {
    let mut depth = 0_usize;
    for (position, token) in tokens.iter().enumerate().skip(open) {
        match token.text {
            "(" => depth += 1,
            ")" if depth <= 1 => return Some(position),
            ")" => depth -= 1,
            _ => {}
        }
    }
    None
}

pub fn without_outer_parentheses<'t, 's>(mut tokens: &'t [Token<'s>]) -> &'t [Token<'s>] {
    while let [first, inner @ .., _] = tokens
        && first.is("(")
        && closing(tokens, 0) == Some(inner.len() + 1)
    {
        tokens = inner;
    }
    tokens
}

/// The text of `source` that these tokens span.
pub fn span<'s>(source: &'s str, tokens: &[Token]) -> &'s str {
    let range = tokens.first().zip(tokens.last()).map(|(first, last)| first.start..last.end());
    range.and_then(|range| source.get(range)).unwrap_or_default()
}

/// A name or a string without its quotes. Backslashes are left as they are.
pub fn unquoted(token: &Token) -> String {
    let mut characters = token.text.chars();
    match (token.kind, characters.next(), characters.next_back()) {
        (Kind::QuotedName | Kind::String, Some(_), Some(close)) => {
            characters.as_str().replace(&format!("{close}{close}"), &close.to_string())
        }
        _ => token.text.to_owned(),
    }
}

impl<'a> Sql<'a> {
    pub fn new(dialect: &'a Dialect, settings: &'a Settings) -> Self {
        Self { dialect, settings }
    }

    pub fn server(&self) -> &'a Server {
        self.dialect.server()
    }

    pub fn product(&self) -> &'static str {
        self.dialect.name()
    }

    pub fn quote(&self, name: &str) -> String {
        self.dialect.quote(name)
    }

    pub fn path(&self, id: &Name) -> String {
        match &id.namespace {
            Some(namespace) => format!("{}.{}", self.quote(namespace), self.quote(&id.name)),
            None => self.quote(&id.name),
        }
    }

    pub fn names(&self, names: &[String]) -> String {
        joined(names, |name| self.quote(name))
    }

    /// Only a NUL on PostgreSQL has no literal. It becomes one that the server refuses for that very reason.
    pub fn string(&self, text: &str) -> String {
        self.dialect.string(text).unwrap_or_else(|_| r"E'\000'".to_owned())
    }

    pub fn strings<T: AsRef<str>>(&self, texts: impl IntoIterator<Item = T>) -> String {
        joined(texts, |text| self.string(text.as_ref()))
    }

    pub fn placeholder(&self, number: usize) -> String {
        let mut text = String::new();
        self.dialect.placeholder(&mut text, number);
        text
    }

    /// `CONSTRAINT "name" `, or nothing for a constraint without a name.
    pub fn constraint(&self, name: Option<&str>) -> String {
        name.map(|name| format!("CONSTRAINT {} ", self.quote(name))).unwrap_or_default()
    }

    /// `target` is the referenced table, up to the parenthesis of its column list.
    pub fn foreign_key(&self, key: &ForeignKey, target: &str) -> String {
        let referenced = &key.referenced_column_names;
        format!(
            "{}FOREIGN KEY ({}) REFERENCES {target}{}{}{}{}",
            self.constraint(key.name()),
            self.names(&key.column_names),
            when(!referenced.is_empty(), &format!("({})", self.names(referenced))),
            clause(" ON DELETE ", key.on_delete.as_ref()),
            clause(" ON UPDATE ", key.on_update.as_ref()),
            clause(" DEFERRABLE ", key.deferrable.as_ref()),
        )
    }

    pub fn tokens<'s>(&self, text: &'s str) -> Vec<Token<'s>> {
        lexer::code(text, self.server()).collect()
    }

    /// The value of a string literal.
    pub fn string_value(&self, token: &Token) -> String {
        let extended = token.text.strip_prefix(['E', 'e']);
        let text = unquoted(&Token { text: extended.unwrap_or(token.text), ..*token });
        if extended.is_none() && !self.server().backslash_escapes {
            return text;
        }
        let mut value = String::with_capacity(text.len());
        let mut characters = text.chars();
        while let Some(character) = characters.next() {
            value.push(match (character, (character == '\\').then(|| characters.next()).flatten()) {
                (_, Some('n')) => '\n',
                (_, Some('r')) => '\r',
                (_, Some('t')) => '\t',
                (_, Some('0')) => '\0',
                (plain, escaped) => escaped.unwrap_or(plain),
            });
        }
        value
    }

    /// The tokens of `text` that stand for the column or table `name`.
    fn uses<'s>(&self, text: &'s str, name: &str) -> Vec<Token<'s>> {
        let tokens = self.tokens(text);
        let is_use = |(position, token): &(usize, &Token)| {
            let is_call =
                tokens.get(position + 1).is_some_and(|next| next.is("(")) && token.kind == Kind::Word;
            let is_type =
                position.checked_sub(1).and_then(|before| tokens.get(before)).is_some_and(|it| it.is("::"));
            matches!(token.kind, Kind::Word | Kind::QuotedName)
                && !is_call
                && !is_type
                && unquoted(token).eq_ignore_ascii_case(name)
        };
        tokens.iter().enumerate().filter(is_use).map(|(_, token)| *token).collect()
    }

    pub fn mentions(&self, text: &str, name: &str) -> bool {
        !self.uses(text, name).is_empty()
    }

    pub fn involves(&self, member: &impl Member, column: &str) -> bool {
        member.columns().iter().any(|name| name == column)
            || member.expressions().any(|text| self.mentions(text, column))
    }

    pub fn with_renamed(&self, text: &str, from: &str, to: &str) -> String {
        let mut result = text.to_owned();
        for token in self.uses(text, from).iter().rev() {
            result.replace_range(token.start..token.end(), &self.quote(to));
        }
        result
    }

    /// An expression's tokens, free of spacing, case, quoting and outer parentheses. Strings keep their first quote.
    pub fn canonical(&self, text: &str) -> Vec<String> {
        let word = |token: &Token| match token.kind {
            Kind::String => format!("'{}", self.string_value(token)),
            _ => unquoted(token).to_lowercase(),
        };
        without_outer_parentheses(&self.tokens(text)).iter().map(word).collect()
    }

    /// Whether two texts differ in nothing but their spacing.
    pub fn is_respaced(&self, left: &str, right: &str) -> bool {
        let words =
            |text| lexer::tokens(text, self.server()).filter(|it| it.kind != Kind::Space).map(|it| it.text);
        words(left).eq(words(right))
    }

    /// The value of an expression that is one string or one number.
    pub fn constant(&self, text: &str) -> Option<String> {
        match self.canonical(text).as_slice() {
            [string] if string.starts_with('\'') => string.get(1..).map(str::to_owned),
            words => Some(words.concat()).filter(|number| decimal(number).is_some()),
        }
    }
}

/// A number in plain notation without needless signs and zeros, so that equal numbers have equal texts.
pub fn decimal(text: &str) -> Option<String> {
    let number: f64 = text.parse().ok().filter(|number: &f64| number.is_finite())?;
    if number == 0.0 || text.contains(['e', 'E']) {
        return Some((number + 0.0).to_string());
    }
    let digits = text.trim_start_matches(['+', '-']);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    Some(format!("{}{whole:0>1}{}{fraction}", when(number < 0.0, "-"), when(!fraction.is_empty(), ".")))
}
