//! Parses the statements in `sqlite_master`. SQLite has accepted them, so nothing is checked here.

use super::parse_type;
use crate::query::lexer::{Kind, Token};
use crate::schema::model::{Column, ForeignKey, Generation, Index, Key, Name, Rule, Table};
use crate::schema::sql::{Sql, closing, span, unquoted, without_outer_parentheses};

const TABLE_CONSTRAINTS: [&str; 5] = ["CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"];
const COLUMN_CONSTRAINTS: [&str; 11] = [
    "CONSTRAINT",
    "PRIMARY",
    "NOT",
    "NULL",
    "UNIQUE",
    "CHECK",
    "DEFAULT",
    "COLLATE",
    "REFERENCES",
    "GENERATED",
    "AS",
];

/// The tokens that are still to be read.
#[derive(Clone, Copy)]
struct Cursor<'t> {
    source: &'t str,
    rest: &'t [Token<'t>],
}

impl<'t> Cursor<'t> {
    fn take(&mut self, count: usize) -> Self {
        let (taken, rest) = self.rest.split_at(count.min(self.rest.len()));
        self.rest = rest;
        Self { source: self.source, rest: taken }
    }

    fn take_until(&mut self, words: &[&str]) -> Self {
        self.take(self.rest.iter().take_while(|token| !token.is_any(words)).count())
    }

    fn sees(&self, words: &[&str]) -> bool {
        words
            .iter()
            .enumerate()
            .all(|(position, word)| self.rest.get(position).is_some_and(|token| token.is(word)))
    }

    fn eat(&mut self, words: &[&str]) -> bool {
        self.sees(words) && !self.take(words.len()).rest.is_empty()
    }

    fn name(&mut self) -> Option<String> {
        self.take(1).rest.first().map(unquoted)
    }

    /// What is inside the parentheses that come next. Empty if none do.
    fn group(&mut self) -> Self {
        let Some(end) = closing(self.rest, 0).filter(|_| self.sees(&["("])) else { return self.take(0) };
        self.take(1);
        let inner = self.take(end - 1);
        self.take(1);
        inner
    }

    fn text(&self) -> &'t str {
        span(self.source, self.rest)
    }

    /// The text that has been read since `start`.
    fn since(&self, mut start: Self) -> &'t str {
        start.take(start.rest.len() - self.rest.len()).text()
    }

    /// The parts between commas.
    fn items(mut self) -> Vec<Self> {
        let mut items = Vec::new();
        while !self.rest.is_empty() {
            let mut depth = 0;
            let is_inside = |token: &&Token| {
                depth += i32::from(token.is("(")) - i32::from(token.is(")"));
                depth > 0 || !token.is(",")
            };
            items.push(self.take(self.rest.iter().take_while(is_inside).count()));
            self.take(1);
        }
        items
    }

    fn names(self) -> Vec<String> {
        self.items().iter_mut().filter_map(Self::name).collect()
    }

    fn conflict_clause(&mut self) -> &'t str {
        self.take(if self.sees(&["ON", "CONFLICT"]) { 3 } else { 0 }).text()
    }
}

pub fn view_body<'t>(sql: Sql, text: &'t str) -> &'t str {
    let body: Vec<_> = sql.tokens(text).into_iter().skip_while(|token| !token.is("AS")).skip(1).collect();
    span(text, &body)
}

pub fn index(sql: Sql, table: &Table, text: &str) -> Option<Index> {
    let tokens = sql.tokens(text);
    let mut cursor = Cursor { source: text, rest: &tokens };
    let is_unique = cursor.take_until(&["INDEX"]).sees(&["CREATE", "UNIQUE"]);
    let name = cursor.take_until(&["ON"]).rest.last().map(unquoted)?;
    cursor.take_until(&["("]);
    let list = cursor.group();
    let items = list.items();
    let is_column =
        |item: &&Cursor| item.rest.get(1).is_none_or(|next| next.is_any(&["ASC", "DESC", "COLLATE"]));
    let columns = items.iter().filter(is_column).filter_map(|item| spelt(table, &item.clone().name()?));
    let column_names: Vec<_> = columns.collect();
    let has_expressions = column_names.len() < items.len();
    Some(Index {
        name,
        column_names,
        is_unique,
        body: (has_expressions || items.iter().any(|item| item.rest.len() > 1))
            .then(|| format!("({})", list.text())),
        has_expressions,
        condition: cursor.eat(&["WHERE"]).then(|| cursor.text().to_owned()),
        ..Index::default()
    })
}

/// A column's name in the case of its definition.
fn spelt(table: &Table, name: &str) -> Option<String> {
    table.columns.iter().map(|column| &column.name).find(|other| other.eq_ignore_ascii_case(name)).cloned()
}

pub fn table(sql: Sql, id: &Name, text: &str) -> Table {
    let tokens = sql.tokens(text);
    let mut cursor = Cursor { source: text, rest: &tokens };
    let mut parser = Parser { sql, table: Table { id: id.clone(), ..Table::default() } };
    let is_virtual = cursor.take_until(&["("]).sees(&["CREATE", "VIRTUAL"]);
    for mut item in cursor.group().items() {
        if !item.rest.first().is_some_and(|token| token.is_any(&TABLE_CONSTRAINTS)) {
            // A virtual table's options stand among its columns.
            if is_virtual && item.rest.iter().any(|token| token.is("=")) {
                continue;
            }
            parser.column(item);
            continue;
        }
        while !item.rest.is_empty() {
            parser.constraint(&mut item, None);
        }
    }
    let mut table = parser.table;
    table.is_virtual = is_virtual;
    table.without_rowid = cursor.rest.iter().any(|token| token.is("ROWID"));
    table.strict = cursor.rest.iter().any(|token| token.is("STRICT"));
    for check in &mut table.checks {
        let names = table.columns.iter().map(|column| column.name.clone());
        check.column_names = names.filter(|name| sql.mentions(&check.expression, name)).collect();
    }
    table
}

struct Parser<'a> {
    sql: Sql<'a>,
    table: Table,
}

impl Parser<'_> {
    fn column(&mut self, mut cursor: Cursor) {
        let Some(name) = cursor.name() else { return };
        let kind = cursor.take_until(&COLUMN_CONSTRAINTS).text().to_owned();
        let mut column = Column { name, kind, is_nullable: true, ..Column::default() };
        parse_type(&mut column);
        while !cursor.rest.is_empty() {
            self.constraint(&mut cursor, Some(&mut column));
        }
        self.table.columns.push(column);
    }

    /// Reads one constraint, of `column` or else of the table. Always moves the cursor.
    fn constraint(&mut self, cursor: &mut Cursor, column: Option<&mut Column>) {
        let name = if cursor.eat(&["CONSTRAINT"]) { cursor.name() } else { None };
        let own = column.as_ref().map(|column| column.name.clone());
        if cursor.eat(&["PRIMARY", "KEY"]) {
            let start = *cursor;
            self.table.primary_key = Some(self.key(cursor, name, own));
            let counts =
                cursor.eat(&["AUTOINCREMENT"]) || self.sql.mentions(cursor.since(start), "AUTOINCREMENT");
            let key = self.table.key_columns().to_vec();
            let counter =
                column.or_else(|| self.table.columns.iter_mut().find(|column| key.contains(&column.name)));
            if let Some(counter) = counter.filter(|_| counts) {
                counter.generation = Some(Generation::Increment);
            }
        } else if cursor.eat(&["UNIQUE"]) {
            let key = self.key(cursor, name, own);
            self.table.uniques.push(key);
        } else if cursor.eat(&["CHECK"]) {
            let expression = cursor.group();
            match (self.members(expression, own.as_deref()), column) {
                (Some(members), Some(column)) if name.is_none() => column.members = Some(members),
                _ => self.table.checks.push(Rule {
                    name,
                    expression: expression.text().to_owned(),
                    ..Rule::default()
                }),
            }
        } else if cursor.eat(&["FOREIGN", "KEY"]) || cursor.sees(&["REFERENCES"]) {
            let column_names = own.map_or_else(|| self.columns(cursor.group()), |name| vec![name]);
            let key = self.reference(cursor);
            self.table.foreign_keys.push(ForeignKey { name, column_names, ..key });
        } else if let Some(column) = column {
            attribute(cursor, column);
        } else {
            cursor.take(1);
        }
    }

    fn columns(&self, list: Cursor) -> Vec<String> {
        list.names().into_iter().map(|name| spelt(&self.table, &name).unwrap_or(name)).collect()
    }

    fn key(&self, cursor: &mut Cursor, name: Option<String>, own: Option<String>) -> Key {
        let (column_names, list) = match own {
            Some(own) => {
                let order = cursor.take(usize::from(cursor.sees(&["ASC"]) || cursor.sees(&["DESC"]))).text();
                let list =
                    order.eq_ignore_ascii_case("DESC").then(|| format!("{} DESC", self.sql.quote(&own)));
                (vec![own], list)
            }
            None => {
                let list = cursor.group();
                let is_plain =
                    list.items().iter().all(|item| item.rest.iter().skip(1).all(|it| it.is("AUTOINCREMENT")));
                (self.columns(list), (!is_plain).then(|| list.text().to_owned()))
            }
        };
        let conflict = cursor.conflict_clause();
        let body = (list.is_some() || !conflict.is_empty()).then(|| {
            format!("({}) {conflict}", list.unwrap_or_else(|| self.sql.names(&column_names)))
                .trim_end()
                .to_owned()
        });
        Key { name, column_names, deferrable: None, body }
    }

    /// The values of `column IN ('a', 'b')`, which is how an enum is declared.
    fn members(&self, mut check: Cursor, column: Option<&str>) -> Option<Vec<String>> {
        (check.name()? == column? && check.eat(&["IN"])).then_some(())?;
        let member = |item: Cursor| match item.rest {
            [token] if token.kind == Kind::String => Some(self.sql.string_value(token)),
            _ => None,
        };
        let members = check.group().items().into_iter().map(member).collect();
        if check.rest.is_empty() { members } else { None }
    }

    fn reference(&self, cursor: &mut Cursor) -> ForeignKey {
        cursor.eat(&["REFERENCES"]);
        let references = self.table.id.sibling(cursor.name().unwrap_or_default());
        let no_action = || Some("NO ACTION".to_owned());
        let mut key = ForeignKey {
            references,
            on_delete: no_action(),
            on_update: no_action(),
            ..ForeignKey::default()
        };
        key.referenced_column_names = cursor.group().names();
        let action = |cursor: &mut Cursor| {
            let words =
                cursor.take(if cursor.sees(&["SET"]) || cursor.sees(&["NO"]) { 2 } else { 1 }).rest.iter();
            Some(words.map(|word| word.text.to_uppercase()).collect::<Vec<_>>().join(" "))
        };
        loop {
            if cursor.eat(&["ON", "DELETE"]) {
                key.on_delete = action(cursor);
            } else if cursor.eat(&["ON", "UPDATE"]) {
                key.on_update = action(cursor);
            } else if cursor.eat(&["DEFERRABLE"]) {
                let is_deferred = cursor.eat(&["INITIALLY", "DEFERRED"]);
                key.deferrable =
                    Some(if is_deferred { "INITIALLY DEFERRED" } else { "INITIALLY IMMEDIATE" }.to_owned());
            } else if cursor.sees(&["MATCH"])
                || cursor.sees(&["NOT", "DEFERRABLE"])
                || cursor.sees(&["INITIALLY"])
            {
                cursor.take(2);
            } else {
                return key;
            }
        }
    }
}

fn attribute(cursor: &mut Cursor, column: &mut Column) {
    if cursor.eat(&["NOT", "NULL"]) {
        column.is_nullable = false;
        column.extra = Some(cursor.conflict_clause().to_owned()).filter(|clause| !clause.is_empty());
    } else if cursor.eat(&["COLLATE"]) {
        column.collation = cursor.name();
    } else if cursor.eat(&["AS"]) {
        column.as_expression = Some(cursor.group().text().to_owned());
        column.generated_type = Some(if cursor.eat(&["STORED"]) { "STORED" } else { "VIRTUAL" }.to_owned());
    } else if cursor.eat(&["DEFAULT"]) {
        column.default = default_value(cursor);
    } else {
        cursor.take(1);
    }
}

fn default_value(cursor: &mut Cursor) -> Option<String> {
    if cursor.sees(&["("]) {
        let value = without_outer_parentheses(cursor.group().rest);
        return Some(span(cursor.source, value).to_owned()).filter(|text| !text.eq_ignore_ascii_case("NULL"));
    }
    let start = *cursor;
    let first = *cursor.take(1).rest.first()?;
    cursor.take_until(&COLUMN_CONSTRAINTS);
    let text = cursor.since(start);
    // Outside parentheses a name counts as a string.
    let is_keyword = first.is_any(&["TRUE", "FALSE", "CURRENT_TIME", "CURRENT_DATE", "CURRENT_TIMESTAMP"]);
    let is_name = first.kind == Kind::QuotedName
        || (text == first.text && !is_keyword && text.starts_with(char::is_alphabetic));
    match () {
        () if first.is("NULL") => None,
        () if is_name => Some(format!("'{}'", unquoted(&first).replace('\'', "''"))),
        () => Some(text.to_owned()),
    }
}
