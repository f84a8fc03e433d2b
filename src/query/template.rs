//! A statement with its values left out: what the writer makes once per shape, and `bind` fills in.

use std::collections::{BTreeSet, HashSet};

use super::form::Slot;

/// The tenant comes after all other values, however many they are.
pub const TENANT: Slot = Slot::MAX;

#[derive(Debug)]
pub enum Piece {
    Sql(String),
    Value(Slot, Usage),
    List(Box<List>),
    /// In a batch: the current row's value, or else the text that stands for the column's default.
    Cell {
        slot: Slot,
        wrap: Wrap,
        default: String,
    },
    /// In a batch: the values of all the statement's rows, as one array.
    Cells(Slot),
    /// In a batch: repeated for each of the statement's rows.
    Rows {
        row: Vec<Piece>,
        separator: &'static str,
    },
    TenantSchema,
    /// Only in text for people: a `:name` that has no value yet.
    Named {
        name: String,
        spread: bool,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    /// A column's value. It gets a placeholder of its own, since the server may infer a type for each.
    Typed,
    /// In the user's SQL. Repeats share a placeholder, and where there are no arrays a list is spread.
    Free,
    /// Where the server takes only a literal.
    Literal,
    /// A list, as one array.
    Array,
    /// One field of each tuple in a list, as one array.
    Field(usize),
}

/// A list spread into one placeholder for each item.
#[derive(Debug, Default)]
pub struct List {
    pub slot: Slot,
    pub head: Vec<Piece>,
    pub tail: &'static str,
    /// Replaces head, items and tail if there are no items.
    pub empty: String,
    /// One for each field of an item. With none, an item may have any number of fields.
    pub wraps: Vec<Wrap>,
    /// An item that is itself a list is a row, not an array.
    pub tuples: bool,
    /// Repeating an item changes nothing, so lists of many lengths can share one text.
    pub padded: bool,
    /// A head for each field alone. A long list of rows is then searched field by field, and only checked as a whole.
    pub field_heads: Vec<Vec<Piece>>,
}

/// The text around a placeholder that converts its value for a column.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Wrap(pub String, pub String);

impl List {
    pub fn searches_by_field(&self, items: usize) -> bool {
        !self.field_heads.is_empty() && items > 16
    }

    pub fn placeholders(&self, items: usize) -> usize {
        if self.padded && items > 0 { items.next_power_of_two() } else { items }
    }
}

#[derive(Debug)]
pub struct Template {
    pub pieces: Vec<Piece>,
    /// Slots that must be copied, not moved, into a statement. Sorted, and seldom more than a few.
    repeated: Vec<Slot>,
}

/// A step through a template in which every list and batch has one item.
pub enum Mark<'a> {
    Sql(&'a str),
    Value(Slot, Usage),
    Spread(Slot),
    TenantSchema,
    Named { name: &'a str, spread: bool },
}

impl Template {
    pub fn new(pieces: Vec<Piece>) -> Self {
        let (mut seen, mut repeated) = (HashSet::new(), BTreeSet::from([TENANT]));
        outline(&pieces, &mut |mark| {
            if let Mark::Value(slot, _) | Mark::Spread(slot) = mark
                && !seen.insert(slot)
            {
                repeated.insert(slot);
            }
        });
        Self { pieces, repeated: repeated.into_iter().collect() }
    }

    pub fn repeats(&self, slot: Slot) -> bool {
        self.repeated.binary_search(&slot).is_ok()
    }

    /// Each run of pieces that a batch repeats for every row.
    pub fn rows(&self) -> impl Iterator<Item = &[Piece]> {
        self.pieces.iter().filter_map(|piece| match piece {
            Piece::Rows { row, .. } => Some(row.as_slice()),
            _ => None,
        })
    }
}

pub fn outline<'a>(pieces: &'a [Piece], visit: &mut impl FnMut(Mark<'a>)) {
    for piece in pieces {
        match piece {
            Piece::Sql(sql) => visit(Mark::Sql(sql)),
            Piece::Value(slot, usage) => visit(Mark::Value(*slot, *usage)),
            Piece::List(list) => {
                outline(&list.head, visit);
                visit(Mark::Spread(list.slot));
                visit(Mark::Sql(list.tail));
            }
            Piece::Cell { slot, wrap, .. } => {
                visit(Mark::Sql(&wrap.0));
                visit(Mark::Value(*slot, Usage::Typed));
                visit(Mark::Sql(&wrap.1));
            }
            Piece::Cells(slot) => visit(Mark::Value(*slot, Usage::Array)),
            Piece::Rows { row, .. } => outline(row, visit),
            Piece::TenantSchema => visit(Mark::TenantSchema),
            Piece::Named { name, spread } => visit(Mark::Named { name, spread: *spread }),
        }
    }
}
