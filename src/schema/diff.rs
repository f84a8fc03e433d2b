//! The difference between two schemas, by plain equality. Spellings are settled beforehand, in `reconcile`.

use super::flavor::{End, Flavor};
use super::model::{Column, ForeignKey, Index, Key, Member, Rule, Schema, Table};
use super::rename::Rename;

/// What became of one kind of a table's members. One that changed is both dropped and added.
#[derive(Debug)]
pub struct Delta<'s, T> {
    pub dropped: Vec<&'s T>,
    pub added: Vec<&'s T>,
    pub renamed: Vec<(&'s T, &'s T)>,
}

impl<'s, T: Member> Delta<'s, T> {
    pub fn new(before: &'s [T], after: &'s [T], can_rename: bool, is_disturbed: impl Fn(&T) -> bool) -> Self {
        let missing = |list: &'s [T], other: &[T]| -> Vec<&'s T> {
            list.iter().filter(|member| !other.contains(member) || is_disturbed(member)).collect()
        };
        let (mut dropped, mut added) = (missing(before, after), missing(after, before));
        let mut renamed = Vec::new();
        dropped.retain(|old| {
            let is_free = |new: &T| before.iter().all(|taken| taken.name() != new.name());
            let twin = added.iter().position(|new| old.named(new.name()) == **new && is_free(new));
            let twin = twin.filter(|_| can_rename && !is_disturbed(old));
            renamed.extend(twin.map(|position| (*old, added.remove(position))));
            twin.is_none()
        });
        Self { dropped, added, renamed }
    }

    pub fn is_empty(&self) -> bool {
        self.dropped.is_empty() && self.added.is_empty() && self.renamed.is_empty()
    }
}

#[derive(Debug)]
pub struct TableChange<'s> {
    pub before: &'s Table,
    pub after: &'s Table,
    /// These two include the columns that are replaced.
    pub dropped: Vec<&'s Column>,
    pub added: Vec<&'s Column>,
    pub altered: Vec<(&'s Column, &'s Column)>,
    pub primary_key: Delta<'s, Key>,
    pub uniques: Delta<'s, Key>,
    pub checks: Delta<'s, Rule>,
    pub exclusions: Delta<'s, Rule>,
    pub indices: Delta<'s, Index>,
    pub foreign_keys: Delta<'s, ForeignKey>,
}

impl<'s> TableChange<'s> {
    fn new(flavor: &dyn Flavor, before: &'s Table, after: &'s Table) -> Self {
        let sql = flavor.sql();
        let pairs: Vec<_> =
            before.columns.iter().filter_map(|old| Some((old, after.column(&old.name)?))).collect();
        let names = |test: &dyn Fn(&Column, &Column) -> bool| -> Vec<&str> {
            pairs.iter().filter(|(old, new)| test(old, new)).map(|(old, _)| old.name.as_str()).collect()
        };
        let retyped = names(&|old, new| old != new && is_retyped(flavor, old, new));
        let replaced = names(&|old, new| flavor.must_replace(old, new, &retyped));
        let recast = names(&|old, new| flavor.recasts(old, new));
        let only_in = |table: &'s Table, other: &Table| -> Vec<&'s Column> {
            let is_alone =
                |column: &&Column| other.column(&column.name).is_none() || replaced.contains(&&*column.name);
            table.columns.iter().filter(is_alone).collect()
        };
        let (renames_indices, renames_constraints) = flavor.renames();
        let key = |key: &Key| replaced.iter().any(|column| sql.involves(key, column));
        let rule = |rule: &Rule| replaced.iter().chain(&recast).any(|column| sql.involves(rule, column));
        let index = |index: &Index| {
            let is_typed = index.condition.is_some() || index.has_expressions;
            replaced
                .iter()
                .chain(recast.iter().filter(|_| is_typed))
                .any(|column| sql.involves(index, column))
        };
        Self {
            before,
            after,
            dropped: only_in(before, after),
            added: only_in(after, before),
            altered: pairs
                .iter()
                .copied()
                .filter(|(old, new)| old != new && !replaced.contains(&&*old.name))
                .collect(),
            primary_key: Delta::new(
                before.primary_key.as_slice(),
                after.primary_key.as_slice(),
                renames_constraints,
                key,
            ),
            uniques: Delta::new(&before.uniques, &after.uniques, renames_constraints, key),
            checks: Delta::new(&before.checks, &after.checks, renames_constraints, rule),
            exclusions: Delta::new(&before.exclusions, &after.exclusions, renames_constraints, rule),
            indices: Delta::new(&before.indices, &after.indices, renames_indices, index),
            foreign_keys: Delta::new(&before.foreign_keys, &after.foreign_keys, renames_constraints, |_| {
                false
            }),
        }
    }

    pub fn drops(&self, column: &str) -> bool {
        self.dropped.iter().any(|dropped| dropped.name == column)
    }

    /// The column lists of the keys and indexes that go away.
    pub fn dropped_keys(&self) -> impl Iterator<Item = &'s [String]> {
        let keys = self.primary_key.dropped.iter().chain(&self.uniques.dropped).map(|key| key.columns());
        keys.chain(self.indices.dropped.iter().map(|index| index.columns()))
    }

    pub fn keeps_constraints(&self) -> bool {
        self.primary_key.is_empty()
            && self.uniques.is_empty()
            && self.checks.is_empty()
            && self.foreign_keys.is_empty()
    }
}

pub fn is_retyped(flavor: &dyn Flavor, old: &Column, new: &Column) -> bool {
    flavor.type_of(old) != flavor.type_of(new)
        || old.members != new.members
        || old.collation != new.collation
        || old.charset != new.charset
}

#[derive(Debug)]
pub struct Changes<'s> {
    /// With `renames` applied.
    pub from: &'s Schema,
    pub to: &'s Schema,
    pub renames: &'s [Rename],
    pub created: Vec<&'s Table>,
    pub dropped: Vec<&'s Table>,
    /// Every table that is in both schemas, changed or not.
    pub kept: Vec<TableChange<'s>>,
}

impl<'s> Changes<'s> {
    pub fn new(flavor: &dyn Flavor, from: &'s Schema, to: &'s Schema, renames: &'s [Rename]) -> Self {
        let only_in = |schema: &'s Schema, other: &Schema| -> Vec<&'s Table> {
            schema.tables.iter().filter(|table| other.table(&table.id).is_none()).collect()
        };
        let change = |before: &'s Table| Some(TableChange::new(flavor, before, to.table(&before.id)?));
        let mut kept: Vec<_> = from.tables.iter().filter_map(change).collect();

        // A foreign key also depends on the table at its other end, so these come last.
        let keys_of = |child: &TableChange<'s>| {
            let is_disturbed = |key: &ForeignKey| {
                let parent = kept.iter().find(|parent| parent.before.id == key.references);
                flavor.disturbs(child, &key.column_names, End::Child)
                    || parent.is_some_and(|parent| {
                        flavor.disturbs(parent, &key.referenced_column_names, End::Parent)
                    })
            };
            Delta::new(
                &child.before.foreign_keys,
                &child.after.foreign_keys,
                flavor.renames().1,
                is_disturbed,
            )
        };
        let keys: Vec<_> = kept.iter().map(keys_of).collect();
        for (change, keys) in kept.iter_mut().zip(keys) {
            change.foreign_keys = keys;
        }
        Self { from, to, renames, created: only_in(to, from), dropped: only_in(from, to), kept }
    }

    /// The foreign keys to drop before any table changes. Those between dropped tables free them of any order.
    pub fn dropped_foreign_keys(&self) -> Vec<(&'s Table, &'s ForeignKey)> {
        let of_kept =
            self.kept.iter().flat_map(|it| it.foreign_keys.dropped.iter().map(|key| (it.before, *key)));
        let of_dropped =
            self.dropped.iter().flat_map(|&table| table.foreign_keys.iter().map(move |key| (table, key)));
        let is_to_dropped = |(table, key): &(&Table, &ForeignKey)| {
            key.references != table.id && self.dropped.iter().any(|other| other.id == key.references)
        };
        of_kept.chain(of_dropped.filter(is_to_dropped)).collect()
    }
}
