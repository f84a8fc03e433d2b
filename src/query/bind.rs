//! Fills a template with values, where its text depends on them.

use std::collections::HashMap;
use std::mem::take;
use std::ops::Range;

use super::form::Slot;
use super::template::{List, Piece, TENANT, Template, Usage, Wrap};
use super::tenant;
use crate::dialect::Dialect;
use crate::error::{Code, Error, Result};
use crate::wire::Value;

pub struct Binder<'a> {
    pub sql: String,
    pub params: Vec<Value>,
    /// Values are written into the text as literals: the last resort when placeholders cannot serve.
    pub inline: bool,
    /// The text is known already, and only the values are wanted.
    pub silent: bool,
    dialect: &'a Dialect,
    template: &'a Template,
    values: &'a mut [Value],
    /// In a batch, the rows of the current statement.
    rows: Option<Range<usize>>,
    row: usize,
    shared: HashMap<Slot, usize>,
}

impl<'a> Binder<'a> {
    pub fn new(dialect: &'a Dialect, template: &'a Template, values: &'a mut [Value]) -> Self {
        let inline = placeholders(dialect, &template.pieces, values) > dialect.traits().max_params;
        let (sql, params, shared) = Default::default();
        Self { sql, params, inline, silent: false, dialect, template, values, rows: None, row: 0, shared }
    }

    /// Appends the statement to `sql`, and its values to `params`.
    pub fn fill(&mut self, rows: Option<Range<usize>>) -> Result<()> {
        self.row = rows.as_ref().map_or(0, |rows| rows.start);
        self.rows = rows;
        self.shared.clear();
        self.pieces(&self.template.pieces)
    }

    fn pieces(&mut self, pieces: &'a [Piece]) -> Result<()> {
        pieces.iter().try_for_each(|piece| self.piece(piece))
    }

    fn piece(&mut self, piece: &'a Piece) -> Result<()> {
        match piece {
            Piece::Sql(sql) => self.text(sql),
            Piece::Value(slot, usage) => self.value(*slot, *usage)?,
            Piece::List(list) => self.list(list)?,
            Piece::Cell { slot, wrap, default } => match self.cell(*slot, self.row)? {
                Value::Default => self.text(default),
                value => self.wrapped(value, Some(wrap))?,
            },
            Piece::Cells(slot) => {
                let rows = self.rows.clone().unwrap_or_default();
                let cells = rows.map(|row| self.cell(*slot, row)).collect::<Result<_>>()?;
                self.bind(Value::List(cells))?;
            }
            Piece::Rows { row, separator } => {
                for (index, number) in self.rows.clone().unwrap_or_default().enumerate() {
                    self.text(if index == 0 { "" } else { separator });
                    self.row = number;
                    self.pieces(row)?;
                }
            }
            Piece::TenantSchema => {
                let schema = tenant::schema(slot_in(self.values, TENANT)?, self.dialect)?;
                self.text(&schema);
            }
            Piece::Named { name, .. } => return Err(missing_parameter(name)),
        }
        Ok(())
    }

    fn value(&mut self, slot: Slot, usage: Usage) -> Result<()> {
        if usage == Usage::Free
            && let Some(&number) = self.shared.get(&slot)
        {
            self.dialect.placeholder(&mut self.sql, number);
            return Ok(());
        }
        let value = self.fetch(slot, usage)?;
        match (usage, value) {
            (Usage::Literal, value) => self.dialect.literal(&mut self.sql, &value),
            (Usage::Free, Value::List(items)) if !self.dialect.capabilities().arrays => {
                self.items(items, &List { tuples: true, ..List::default() })
            }
            (Usage::Free, Value::Float(number)) if self.dialect.traits().casts_fractions => {
                self.fraction(number)
            }
            (_, value) => {
                if usage == Usage::Free && self.dialect.traits().numbered_placeholders && !self.inline {
                    self.shared.insert(slot, self.params.len() + 1);
                }
                self.bind(value)
            }
        }
    }

    /// As a decimal with the digits that JavaScript shows. With an exponent, a literal is a double too.
    fn fraction(&mut self, number: f64) -> Result<()> {
        let digits = ryu_js::Buffer::new().format(number).to_owned();
        match digits.split_once('.').filter(|_| !digits.contains('e')) {
            Some((_, places)) => {
                let wrap = Wrap("CAST(".into(), format!(" AS DECIMAL(45, {}))", places.len()));
                self.wrapped(Value::Text(digits), Some(&wrap))
            }
            None => self.bind(Value::Float(number)),
        }
    }

    fn list(&mut self, list: &'a List) -> Result<()> {
        let Value::List(mut items) = self.fetch(list.slot, Usage::Array)? else { return Err(not_a_list()) };
        let Some(last) = items.last() else {
            self.text(&list.empty);
            return Ok(());
        };
        if !self.inline {
            items.resize(list.placeholders(items.len()), last.clone());
        }
        let by_field = list.searches_by_field(items.len());
        if by_field {
            self.text("(");
            self.fields(&items, list)?;
            self.text("(");
        }
        self.pieces(&list.head)?;
        self.items(items, list)?;
        self.text(list.tail);
        self.text(if by_field { ") IS TRUE)" } else { "" });
        Ok(())
    }

    fn fields(&mut self, tuples: &[Value], list: &'a List) -> Result<()> {
        for (index, head) in list.field_heads.iter().enumerate() {
            self.pieces(head)?;
            for (position, tuple) in tuples.iter().enumerate() {
                self.text(if position == 0 { "" } else { ", " });
                self.wrapped(field(tuple, index)?, list.wraps.get(index))?;
            }
            self.text(") AND ");
        }
        Ok(())
    }

    fn items(&mut self, items: Vec<Value>, list: &List) -> Result<()> {
        let width = list.wraps.len();
        for (index, item) in items.into_iter().enumerate() {
            self.text(if index == 0 { "" } else { ", " });
            match item {
                Value::List(fields) if list.tuples && (width == 0 || fields.len() == width) => {
                    self.text("(");
                    for (index, field) in fields.into_iter().enumerate() {
                        self.text(if index == 0 { "" } else { ", " });
                        self.wrapped(field, list.wraps.get(index))?;
                    }
                    self.text(")");
                }
                _ if width > 1 => return Err(not_a_tuple()),
                item => self.wrapped(item, list.wraps.first())?,
            }
        }
        Ok(())
    }

    fn wrapped(&mut self, value: Value, wrap: Option<&Wrap>) -> Result<()> {
        self.text(wrap.map_or("", |wrap| &wrap.0));
        self.bind(value)?;
        self.text(wrap.map_or("", |wrap| &wrap.1));
        Ok(())
    }

    fn bind(&mut self, value: Value) -> Result<()> {
        check(&value, self.dialect)?;
        if self.inline {
            return self.dialect.literal(&mut self.sql, &value);
        }
        self.params.push(value);
        if !self.silent {
            self.dialect.placeholder(&mut self.sql, self.params.len());
        }
        Ok(())
    }

    fn text(&mut self, sql: &str) {
        if !self.silent {
            self.sql.push_str(sql);
        }
    }

    fn fetch(&mut self, slot: Slot, usage: Usage) -> Result<Value> {
        fetch(self.values, slot, usage, self.rows.is_some() || self.template.repeats(slot))
    }

    fn cell(&mut self, slot: Slot, row: usize) -> Result<Value> {
        let Value::List(cells) = slot_in(self.values, slot)? else { return Err(not_a_list()) };
        let cell = cells.get_mut(row).ok_or_else(|| Error::internal("A column of a batch is too short"))?;
        Ok(if self.template.repeats(slot) { cell.clone() } else { take(cell) })
    }
}

/// How many placeholders one pass over `pieces` takes, at most.
pub fn placeholders(dialect: &Dialect, pieces: &[Piece], values: &[Value]) -> usize {
    let spread = |slot: Slot| match values.get(slot) {
        Some(Value::List(items)) => match items.first() {
            Some(Value::List(fields)) => (items.len(), fields.len()),
            _ => (items.len(), 1),
        },
        _ => (1, 1),
    };
    let count = |piece: &Piece| match piece {
        Piece::Value(slot, Usage::Free) if !dialect.capabilities().arrays => {
            spread(*slot).0 * spread(*slot).1
        }
        Piece::Value(..) | Piece::Cell { .. } | Piece::Cells(_) => 1,
        Piece::List(list) => {
            let (items, width) = spread(list.slot);
            let passes = if list.searches_by_field(items) { 2 } else { 1 };
            (placeholders(dialect, &list.head, values) + list.placeholders(items) * width) * passes
        }
        Piece::Rows { row, .. } => placeholders(dialect, row, values),
        Piece::Sql(_) | Piece::TenantSchema | Piece::Named { .. } => 0,
    };
    pieces.iter().map(count).sum()
}

/// Takes what a placeholder needs out of `values`, or a copy of it if `keep` is set.
pub fn fetch(values: &mut [Value], slot: Slot, usage: Usage, keep: bool) -> Result<Value> {
    match (usage, slot_in(values, slot)?) {
        (Usage::Field(index), Value::List(tuples)) => {
            tuples.iter().map(|tuple| field(tuple, index)).collect::<Result<_>>().map(Value::List)
        }
        (Usage::Field(_) | Usage::Array, value) if !matches!(value, Value::List(_)) => Err(not_a_list()),
        (_, value) => Ok(if keep { value.clone() } else { take(value) }),
    }
}

fn field(tuple: &Value, index: usize) -> Result<Value> {
    match tuple {
        Value::List(fields) => fields.get(index).cloned().ok_or_else(not_a_tuple),
        _ => Err(not_a_tuple()),
    }
}

fn slot_in(values: &mut [Value], slot: Slot) -> Result<&mut Value> {
    let value = if slot == TENANT { values.last_mut() } else { values.get_mut(slot) };
    value.ok_or_else(|| Error::new(Code::MissingPlaceholder, "The query has more placeholders than values."))
}

/// Refuses what must not reach a driver.
pub fn check(value: &Value, dialect: &Dialect) -> Result<()> {
    match value {
        Value::Unbindable(what) => {
            Err(Error::invalid_value(format!("A query cannot take {what} as a value.")))
        }
        Value::Default => Err(Error::invalid_value("DEFAULT can only stand in a row of a batch.")),
        Value::List(items) if dialect.capabilities().arrays => {
            items.iter().try_for_each(|item| check(item, dialect))
        }
        Value::List(_) => {
            Err(Error::invalid_value(format!("{} cannot take an array as one value.", dialect.name())))
        }
        _ => Ok(()),
    }
}

pub fn missing_parameter(name: &str) -> Error {
    Error::new(Code::MissingPlaceholder, format!("The parameter \":{name}\" has no value."))
}

fn not_a_list() -> Error {
    Error::invalid_value("The value of a list parameter must be an array.")
}

fn not_a_tuple() -> Error {
    Error::invalid_value("Each item of this list must have one value for every column.")
}
