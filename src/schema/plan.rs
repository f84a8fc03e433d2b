//! From two schemas to the steps between them, in both directions.

use serde::{Deserialize, Serialize};

use super::dialogue::Dialogue;
use super::diff::{Changes, Delta, is_retyped};
use super::flavor::Flavor;
use super::ledger::{self, Entry};
use super::model::{Catalog, Member, Name, Schema, Table, View};
use super::reconcile::{Policy, Reconciler, guess_renames, keep_unmanaged};
use super::refusal;
use super::rename::Rename;
use super::script::Script;
use super::sql::when;
use crate::error::Result;

#[derive(Deserialize)]
pub struct Synchronize {
    #[serde(flatten)]
    wanted: Schema,
    #[serde(flatten)]
    policy: Policy,
    /// The way back is wanted too.
    reversible: bool,
}

#[derive(Deserialize)]
pub struct Alter {
    from: Catalog,
    /// Still under the old names.
    to: Schema,
    #[serde(default)]
    renames: Vec<Rename>,
    /// Tables that stay as they are, and that the database does not know yet.
    #[serde(default)]
    bystanders: Vec<Table>,
}

#[derive(Serialize)]
pub struct Plan {
    up: Script,
    down: Script,
    result: Option<Schema>,
}

pub fn inspect<'a>(
    flavor: &mut (dyn Flavor<'a> + 'a),
    db: &Dialogue,
    names: Option<Vec<Name>>,
) -> Result<Catalog> {
    let mut catalog = flavor.read(db, names.as_deref())?;
    flavor.enter(&catalog.surroundings);
    ledger::apply(flavor, db, &mut catalog)?;
    Ok(catalog)
}

pub fn synchronize<'a>(
    flavor: &mut (dyn Flavor<'a> + 'a),
    db: &Dialogue,
    request: Synchronize,
) -> Result<Plan> {
    let Synchronize { wanted: mut to, policy, reversible } = request;
    let names = to.tables.iter().map(|table| &table.id).chain(to.views.iter().map(|view| &view.id));
    let Catalog { schema: mut original, surroundings } = inspect(flavor, db, Some(names.cloned().collect()))?;
    for default in
        to.tables.iter_mut().flat_map(|table| &mut table.columns).flat_map(|column| &mut column.default)
    {
        *default = flavor.entity_default(default).unwrap_or_else(|| default.clone());
    }
    normalize(flavor, &mut original)?;
    normalize(flavor, &mut to)?;
    refuse_changes_of_kind(&original, &to)?;
    original.views.sort_by_key(|view| to.views.iter().position(|other| other.id == view.id));

    let renames = guess_renames(flavor, &original, &to);
    let mut from = renamed(flavor, &original, &renames);
    flavor.consider(db, &original, &mut to, true)?;
    let flavor = &*flavor;
    let reconciler = Reconciler { flavor, db };
    for wanted in &mut to.tables {
        if let Some(actual) = from.tables.iter_mut().find(|actual| actual.id == wanted.id) {
            reconciler.table(&policy, actual, wanted);
        }
    }
    for wanted in &mut to.views {
        if let Some(actual) = from.views.iter_mut().find(|actual| actual.id == wanted.id) {
            if flavor.sql().is_respaced(&actual.expression, &wanted.expression) {
                actual.expression.clone_from(&wanted.expression);
            }
            reconciler.indices(&wanted.id, &mut actual.indices, &mut wanted.indices);
            keep_unmanaged(&policy, actual.indices.iter(), &mut wanted.indices);
        }
    }
    db.wait()?;

    let mut up = Script::default();
    for namespace in &surroundings.missing_namespaces {
        up.push(format!("CREATE SCHEMA IF NOT EXISTS {}", flavor.sql().quote(namespace)));
    }
    let mut journey = Journey { flavor, has_ledger: surroundings.has_ledger };
    journey.write(&original, &from, &to, &renames, &mut up)?;
    let down = if reversible { journey.back(&from, &to, &renames)? } else { Script::default() };
    Ok(Plan { up, down, result: None })
}

pub fn alter<'a>(flavor: &mut (dyn Flavor<'a> + 'a), db: &Dialogue, request: Alter) -> Result<Plan> {
    let Alter { from: Catalog { schema: mut original, surroundings }, mut to, renames, bystanders } = request;
    flavor.enter(&surroundings);
    let wanted = to.tables.len();
    original.tables.extend_from_slice(&bystanders);
    to.tables.extend(bystanders);
    normalize(flavor, &mut original)?;
    let mut from = renamed(flavor, &original, &renames);
    let mut to = renamed(flavor, &to, &renames);
    normalize(flavor, &mut to)?;
    flavor.consider(db, &original, &mut to, false)?;
    let flavor = &*flavor;
    for wanted in &mut to.tables {
        if let Some(actual) = from.tables.iter_mut().find(|actual| actual.id == wanted.id) {
            Reconciler { flavor, db }.columns(actual, wanted);
        }
    }
    db.wait()?;

    let mut up = Script::default();
    let mut journey = Journey { flavor, has_ledger: surroundings.has_ledger };
    journey.write(&original, &from, &to, &renames, &mut up)?;
    let down = journey.back(&from, &to, &renames)?;
    to.tables.truncate(wanted);
    Ok(Plan { up, down, result: Some(to) })
}

fn normalize(flavor: &dyn Flavor, schema: &mut Schema) -> Result<()> {
    for table in &mut schema.tables {
        let key = table.key_columns().to_vec();
        for column in &mut table.columns {
            column.is_nullable &= !key.contains(&column.name);
            column
                .default
                .take_if(|default| default.trim().eq_ignore_ascii_case("null") || default.is_empty());
            column.generated_type.take_if(|_| column.as_expression.is_none());
        }
        for key in &mut table.foreign_keys {
            let words = [&mut key.on_delete, &mut key.on_update, &mut key.deferrable];
            words.into_iter().flatten().for_each(|text| text.make_ascii_uppercase());
        }
        table.indices.iter_mut().for_each(|index| flavor.normalize_index(index));
        flavor.normalize(table)?;
        refuse_unknown_columns(table)?;
    }
    schema
        .views
        .iter_mut()
        .flat_map(|view| &mut view.indices)
        .for_each(|index| flavor.normalize_index(index));
    Ok(())
}

/// SQLite would take an unknown name in double quotes for a string, and index that.
fn refuse_unknown_columns(table: &Table) -> Result<()> {
    let keys = table.primary_key.iter().chain(&table.uniques).map(Member::columns);
    let lists = keys
        .chain(table.indices.iter().map(Member::columns))
        .chain(table.foreign_keys.iter().map(Member::columns));
    match lists
        .flatten()
        .find(|name| table.columns.iter().all(|column| !column.name.eq_ignore_ascii_case(name)))
    {
        Some(name) => Err(refusal(format!(
            "A key or an index names \"{name}\", which is no column of \"{}\".",
            table.id
        ))),
        None => Ok(()),
    }
}

fn refuse_changes_of_kind(actual: &Schema, wanted: &Schema) -> Result<()> {
    match wanted.views.iter().find(|view| actual.table(&view.id).is_some()) {
        Some(view) => Err(refusal(format!(
            "The entity \"{}\" is a view, but the database has a table of that name. Drop the table in a migration.",
            view.id
        ))),
        None => Ok(()),
    }
}

fn renamed(flavor: &dyn Flavor, schema: &Schema, renames: &[Rename]) -> Schema {
    let mut copy = schema.clone();
    renames.iter().for_each(|rename| rename.apply(flavor.sql(), &mut copy));
    copy
}

struct Journey<'j, 'a> {
    flavor: &'j dyn Flavor<'a>,
    has_ledger: bool,
}

impl Journey<'_, '_> {
    fn back(&mut self, from: &Schema, to: &Schema, renames: &[Rename]) -> Result<Script> {
        let inverse: Vec<_> = renames.iter().rev().map(Rename::inverse).collect();
        let (start, end) = (renamed(self.flavor, to, &inverse), renamed(self.flavor, from, &inverse));
        let mut script = Script::default();
        self.write(to, &start, &end, &inverse, &mut script)?;
        Ok(script)
    }

    /// `from` is `original` with the renames applied.
    fn write(
        &mut self,
        original: &Schema,
        from: &Schema,
        to: &Schema,
        renames: &[Rename],
        script: &mut Script,
    ) -> Result<()> {
        let flavor = self.flavor;
        let changes = Changes::new(flavor, from, to, renames);
        let stale = stale_views(flavor, &changes);
        let fresh: Vec<_> = to
            .views
            .iter()
            .filter(|view| from.view(&view.id).is_none() || stale.iter().any(|it| it.id == view.id))
            .collect();
        let (before, after) = (Entry::of_columns(flavor, original), Entry::of_columns(flavor, to));
        let records =
            fresh.iter().any(|view| view.recorded) || after.iter().any(|entry| !before.contains(entry));
        if records && !self.has_ledger {
            ledger::create(flavor, script)?;
            self.has_ledger = true;
        }

        for view in stale.iter().rev() {
            if view.recorded {
                script.push(Entry::of_view(flavor, view).delete(flavor));
            }
            script.push(format!(
                "DROP {}VIEW {}",
                when(view.materialized, "MATERIALIZED "),
                flavor.sql().path(&view.id)
            ));
        }
        let mut current = original.clone();
        for rename in renames {
            let before = current.table(&rename.table).cloned();
            rename.apply(flavor.sql(), &mut current);
            if let (Some(before), Some(after)) = (before, current.table(&rename.target())) {
                flavor.write_rename(rename, &before, after, script);
            }
        }
        flavor.write(&changes, script);
        for entry in before.iter().filter(|entry| self.has_ledger && !after.contains(entry)) {
            script.push(entry.delete(flavor));
        }
        for entry in after.iter().filter(|entry| !before.contains(entry)) {
            script.push(entry.insert(flavor));
        }
        for view in &to.views {
            let old = from.view(&view.id).filter(|_| fresh.iter().all(|other| other.id != view.id));
            self.write_view(old, view, script);
        }
        Ok(())
    }

    fn write_view(&self, old: Option<&View>, view: &View, script: &mut Script) {
        let flavor = self.flavor;
        if old.is_none() {
            let (kind, path) = (when(view.materialized, "MATERIALIZED "), flavor.sql().path(&view.id));
            script.push(format!("CREATE {kind}VIEW {path} AS {}", view.expression));
            if view.recorded {
                script.push(Entry::of_view(flavor, view).insert(flavor));
            }
        }
        let indices = Delta::new(old.map_or(&[], |old| &old.indices), &view.indices, false, |_| false);
        indices.dropped.iter().for_each(|index| script.push(flavor.drop_index(&view.id, index)));
        indices.added.iter().for_each(|index| script.push(flavor.create_index(&view.id, index)));
    }
}

/// The views to drop: those that change or go, and those that would stand in the way of another change.
fn stale_views<'s>(flavor: &dyn Flavor, changes: &Changes<'s>) -> Vec<&'s View> {
    let reshaped = changes.kept.iter().filter(|change| {
        !change.dropped.is_empty() || change.altered.iter().any(|(old, new)| is_retyped(flavor, old, new))
    });
    let mut sources: Vec<&Name> = reshaped.map(|change| &change.before.id).collect();
    let mut stale = Vec::new();
    for old in &changes.from.views {
        let is_kept = changes.to.view(&old.id).is_some_and(|new| {
            (&old.expression, old.materialized, old.recorded)
                == (&new.expression, new.materialized, new.recorded)
        });
        if !is_kept || sources.iter().any(|source| flavor.sql().mentions(&old.expression, &source.name)) {
            sources.push(&old.id);
            stale.push(old);
        }
    }
    stale
}
