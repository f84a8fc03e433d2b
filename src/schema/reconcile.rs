//! Fits the schema that is wanted to the one that exists, so that only real differences are left for the diff.
//!
//! Where two spellings mean the same, the existing schema takes the wanted one. Where the wanted schema cannot express
//! something, it takes that from the existing one.

use serde::Deserialize;

use super::dialogue::Dialogue;
use super::flavor::Flavor;
use super::loss::Loss;
use super::model::{Column, ForeignKey, Index, Key, Member, Name, Rule, Schema, Table};
use super::rename::Rename;

/// How far the entities have a say.
#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Policy {
    unmanaged_indices: Vec<String>,
    named_keys: Vec<String>,
    /// The entities do not declare this database's check constraints.
    keeps_checks: bool,
    /// Columns are neither dropped nor changed in a way that could lose values.
    safe: bool,
}

/// As in TypeORM, a table that loses one column and gains one just like it has had that column renamed.
pub fn guess_renames(flavor: &dyn Flavor, actual: &Schema, wanted: &Schema) -> Vec<Rename> {
    let mut renames = Vec::new();
    for (old, new) in actual.tables.iter().filter_map(|old| Some((old, wanted.table(&old.id)?))) {
        let mut gone: Vec<_> =
            old.columns.iter().filter(|column| new.column(&column.name).is_none()).collect();
        let mut come: Vec<_> =
            new.columns.iter().filter(|column| old.column(&column.name).is_none()).collect();
        let mut rename = |from: &Column, to: &Column| {
            renames.push(Rename {
                table: old.id.clone(),
                column: Some(from.name.clone()),
                to: to.name.clone(),
            });
        };
        gone.retain(|from| {
            let recased = come.iter().position(|to| to.name.eq_ignore_ascii_case(&from.name));
            recased.map(|position| rename(from, come.remove(position))).is_none()
        });
        if let ([from], [to]) = (gone.as_slice(), come.as_slice()) {
            let like = Column { enum_type: from.enum_type.clone(), ..(*to).clone() };
            let is_alike = flavor.type_of(from) == flavor.type_of(&like)
                && from.members == to.members
                && (from.is_nullable, from.generation) == (to.is_nullable, to.generation)
                && !from.is_computed()
                && !to.is_computed();
            if is_alike {
                rename(from, to);
            }
        }
    }
    renames
}

pub struct Reconciler<'r, 'a> {
    pub flavor: &'r dyn Flavor<'a>,
    pub db: &'r Dialogue,
}

impl Reconciler<'_, '_> {
    pub fn columns(&self, actual: &mut Table, wanted: &mut Table) {
        let before = actual.clone();
        for old in &mut actual.columns {
            let Some(new) = wanted.columns.iter_mut().find(|new| new.name == old.name) else { continue };
            new.extra.clone_from(&old.extra);
            self.flavor.inherit(&before, old, new);
            if self.flavor.type_of(old) == self.flavor.type_of(new) {
                new.declared.clone_from(&old.declared);
                (new.length, new.precision, new.scale) = (old.length.clone(), old.precision, old.scale);
                self.respell(&before.id, Some(new), &mut old.default, &new.default);
                self.respell(&before.id, Some(new), &mut old.on_update, &new.on_update);
            }
            self.respell(&before.id, None, &mut old.as_expression, &new.as_expression);
        }
    }

    fn respell(&self, table: &Name, column: Option<&Column>, old: &mut Option<String>, new: &Option<String>) {
        if let (Some(old), Some(new)) = (old, new)
            && old != new
            && self.flavor.equivalent(self.db, table, column, old, new)
        {
            old.clone_from(new);
        }
    }

    /// `wanted` was made from an entity.
    pub fn table(&self, policy: &Policy, actual: &mut Table, wanted: &mut Table) {
        if actual.is_virtual {
            return wanted.clone_from(actual);
        }
        self.columns(actual, wanted);
        if policy.safe {
            self.keep_values(actual, wanted);
        }
        let place = |column: &Column| actual.columns.iter().position(|old| old.name == column.name);
        wanted.columns.sort_by_key(|column| place(column).unwrap_or(usize::MAX));
        wanted.engine = wanted.engine.take().or_else(|| actual.engine.clone());
        (wanted.collation, wanted.strict) = (actual.collation.clone(), actual.strict);
        wanted.triggers.clone_from(&actual.triggers);

        if let (Some(old), Some(new)) = (&actual.primary_key, &mut wanted.primary_key)
            && sorted(&old.column_names) == sorted(&new.column_names)
        {
            let is_named = new.name.as_ref().is_some_and(|name| policy.named_keys.contains(name));
            *new = old.named(if is_named { new.name() } else { old.name() });
        }
        adopt(&mut actual.uniques, &mut wanted.uniques, |old: &mut Key, new| {
            old.column_names == new.column_names && old.deferrable == new.deferrable
        });
        adopt(&mut actual.foreign_keys, &mut wanted.foreign_keys, |old, new| is_same_link(old, new));
        adopt(&mut actual.checks, &mut wanted.checks, |old: &mut Rule, new| {
            let is_same = (old.name == new.name || old.name.is_none())
                && self.flavor.equivalent(self.db, &actual.id, None, &old.expression, &new.expression);
            if is_same {
                old.expression.clone_from(&new.expression);
            }
            is_same
        });
        // No database compares these for us. A default name is a hash of the expression, though.
        adopt(&mut actual.exclusions, &mut wanted.exclusions, |old: &mut Rule, new| {
            old.name == new.name && old.deferrable == new.deferrable
        });
        self.indices(&actual.id, &mut actual.indices, &mut wanted.indices);

        let sql = self.flavor.sql();
        let gone: Vec<_> = actual.columns.iter().filter(|old| wanted.column(&old.name).is_none()).collect();
        let is_foreign = |check: &&Rule| policy.keeps_checks || check.name.is_none();
        for check in actual.checks.iter().filter(is_foreign) {
            if !wanted.checks.contains(check) && !gone.iter().any(|column| sql.involves(check, &column.name))
            {
                wanted.checks.push(check.clone());
            }
        }
        let survives = |index: &&Index| !gone.iter().any(|column| sql.involves(*index, &column.name));
        keep_unmanaged(policy, actual.indices.iter().filter(survives), &mut wanted.indices);
    }

    pub fn indices(&self, table: &Name, actual: &mut [Index], wanted: &mut [Index]) {
        adopt(actual, wanted, |old, new| {
            let shape =
                |index: &Index| (index.is_unique, index.is_spatial, index.is_fulltext, index.has_expressions);
            if old.column_names != new.column_names || shape(old) != shape(new) || old.method != new.method {
                return false;
            }
            self.respell(table, None, &mut old.condition, &new.condition);
            // The catalog does not tell a full-text index's parser.
            if old.name == new.name {
                old.parser.clone_from(&new.parser);
            }
            old.condition == new.condition
        });
    }

    fn keep_values(&self, actual: &Table, wanted: &mut Table) {
        for old in &actual.columns {
            match wanted.columns.iter_mut().find(|new| new.name == old.name) {
                None => wanted.columns.push(old.clone()),
                Some(new) if Loss::of_altered(self.flavor, actual, old, new).is_some() => new.clone_from(old),
                Some(_) => {}
            }
        }
    }
}

pub fn keep_unmanaged<'i>(policy: &Policy, actual: impl Iterator<Item = &'i Index>, wanted: &mut Vec<Index>) {
    for index in
        actual.filter(|index| index.has_expressions || policy.unmanaged_indices.contains(&index.name))
    {
        if wanted.iter().all(|other| other.name != index.name) {
            wanted.push(index.clone());
        }
    }
}

/// Makes each wanted member a copy of the existing one that means the same. One that has no name stays without.
fn adopt<T: Member>(actual: &mut [T], wanted: &mut [T], mut is_same: impl FnMut(&mut T, &T) -> bool) {
    let mut taken = vec![false; actual.len()];
    let mut found = vec![false; wanted.len()];
    for by_name in [true, false] {
        for (new, found) in wanted.iter_mut().zip(&mut found).filter(|(_, found)| !**found) {
            for (old, taken) in actual.iter_mut().zip(&mut taken).filter(|(_, taken)| !**taken) {
                if (old.name() == new.name()) == by_name && is_same(old, new) {
                    *new = old.named(old.name().and(new.name()));
                    (*taken, *found) = (true, true);
                    break;
                }
            }
        }
    }
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut list: Vec<_> = items.into_iter().collect();
    list.sort();
    list
}

fn is_same_link(old: &ForeignKey, new: &ForeignKey) -> bool {
    let pairs =
        |key: &ForeignKey| sorted(key.column_names.iter().cloned().zip(key.referenced_column_names.clone()));
    // SQLite lets a key leave out the columns of its parent's primary key.
    let is_implied = old.referenced_column_names.is_empty() && old.column_names == new.column_names;
    let actions = |key: &ForeignKey| {
        [&key.on_delete, &key.on_update]
            .map(|action| action.clone().unwrap_or_else(|| "NO ACTION".to_owned()))
    };
    old.references == new.references
        && (is_implied || pairs(old) == pairs(new))
        && actions(old) == actions(new)
        && old.deferrable == new.deferrable
}
