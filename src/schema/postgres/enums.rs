//! Enum types live apart from tables, and several tables may share one.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Postgres;
use super::types::shorten;
use crate::error::Result;
use crate::schema::dialogue::Dialogue;
use crate::schema::diff::Changes;
use crate::schema::model::{Column, Member, Name, Schema};
use crate::schema::refusal;
use crate::schema::script::Script;
use crate::schema::sql::{clause, when};

const TYPES: &str = "SELECT n.nspname AS namespace, t.typname AS name, \
    (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid)::text AS members, \
    (SELECT json_agg(json_build_object('table', json_build_object('namespace', s.nspname, 'name', c.relname), \
      'column', a.attname, 'is_array', a.atttypid <> t.oid, 'default', pg_get_expr(f.adbin, f.adrelid))) \
      FROM pg_depend d JOIN pg_class c ON c.oid = d.objid AND c.relkind IN ('r', 'p') AND NOT c.relispartition \
      JOIN pg_namespace s ON s.oid = c.relnamespace JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = d.objsubid \
      LEFT JOIN pg_attrdef f ON f.adrelid = c.oid AND f.adnum = a.attnum \
      WHERE d.classid = 'pg_class'::regclass AND d.refclassid = 'pg_type'::regclass \
      AND d.refobjid IN (t.oid, t.typarray))::text AS users, \
    EXISTS (SELECT FROM pg_depend WHERE refclassid = 'pg_type'::regclass AND refobjid IN (t.oid, t.typarray) \
      AND deptype = 'n' AND classid IN ('pg_proc'::regclass, 'pg_type'::regclass)) AS pinned \
    FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace WHERE t.typtype = 'e' AND t.typname IN ";

/// A column of the type, in a table that is no part of the change.
#[derive(Debug, Deserialize)]
struct Outsider {
    table: Name,
    column: String,
    is_array: bool,
    default: Option<String>,
}

#[derive(Debug)]
pub struct EnumType {
    id: Name,
    members: Vec<String>,
    outsiders: Vec<Outsider>,
}

/// What was done to the types before the tables change.
#[derive(Default)]
pub struct EnumChanges<'s> {
    renamed: Vec<(&'s Name, &'s Name)>,
    /// Made anew under the same name, with the old one set aside.
    replaced: Vec<&'s Name>,
    unused: Vec<&'s Name>,
}

impl EnumChanges<'_> {
    /// Whether the column's values have to be converted, if it is an enum on both sides.
    pub fn converts(&self, old: &Column, new: &Column) -> Option<bool> {
        let pair = (old.enum_type.as_ref()?, new.enum_type.as_ref()?);
        let is_same_type =
            (pair.0 == pair.1 && !self.replaced.contains(&pair.0)) || self.renamed.contains(&pair);
        Some(!is_same_type || old.is_array != new.is_array)
    }
}

fn types_of(schema: &Schema) -> BTreeMap<&Name, &[String]> {
    schema.columns().filter_map(|(_, column)| Some((column.enum_type.as_ref()?, column.members()))).collect()
}

fn set_aside(id: &Name) -> Name {
    let mut name = format!("____{}", id.name);
    shorten(&mut name);
    id.sibling(format!("{}_old", name.get(4..).unwrap_or_default()))
}

impl Postgres<'_> {
    /// Finds out who else uses the types, and gives all columns of a type the same members.
    pub(super) fn consider_enums(
        &mut self,
        db: &Dialogue,
        from: &Schema,
        to: &mut Schema,
        owned: bool,
    ) -> Result<()> {
        let before = types_of(from);
        let mut ids: Vec<Name> = before.keys().copied().chain(types_of(to).into_keys()).cloned().collect();
        ids.sort();
        ids.dedup();
        if ids.is_empty() {
            return Ok(());
        }
        let rows = db.rows(format!("{TYPES}({})", self.sql.strings(ids.iter().map(|id| &id.name))));
        db.wait()?;
        let current = self.current.clone();
        let full =
            |id: &Name| Name { namespace: id.namespace.clone().or(current.clone()), name: id.name.clone() };
        for id in ids {
            let row = rows
                .iter()
                .find(|row| row.owned("namespace") == full(&id).namespace && row.text("name") == id.name);
            let stored: Option<Vec<String>> = before
                .get(&id)
                .map(|members| members.to_vec())
                .or_else(|| row.map(|row| row.json("members").unwrap_or_default()));
            let is_unused = row.is_some_and(|row| row.get("users").is_none() && !row.flag("pinned"));
            let members = agreed_members(from, to, &id, stored.as_deref(), owned || is_unused)?;
            let columns = to.tables.iter_mut().flat_map(|table| &mut table.columns);
            for column in columns.filter(|column| column.enum_type.as_ref() == Some(&id)) {
                column.members = Some(members.clone());
            }
            let Some(row) = row else { continue };
            let mut outsiders: Vec<Outsider> = row.json("users").unwrap_or_default();
            outsiders.retain(|user| from.tables.iter().all(|table| full(&table.id) != user.table));
            // A migration may give the type's own name as a column's type.
            let is_named = to.columns().any(|(_, column)| self.sql.mentions(&column.kind, &id.name));
            // As in TypeORM, `dropTable` leaves a table's types, and migrations drop them by hand.
            let is_left = from.columns().any(|(table, column)| {
                column.enum_type.as_ref() == Some(&id) && to.table(&table.id).is_none()
            });
            if !outsiders.is_empty() || row.flag("pinned") || is_named || is_left || !before.contains_key(&id)
            {
                self.lasting.push(EnumType { id, members: stored.unwrap_or_default(), outsiders });
            }
        }
        Ok(())
    }

    pub(super) fn prepare_enums<'s>(&'s self, changes: &Changes<'s>, script: &mut Script) -> EnumChanges<'s> {
        let (before, after) = (types_of(changes.from), types_of(changes.to));
        let lasting = |id: &Name| self.lasting.iter().find(|it| it.id == *id).map(|it| it.members.as_slice());
        let mut done = EnumChanges::default();
        done.unused.extend(before.keys().filter(|id| !after.contains_key(*id) && lasting(id).is_none()));
        for (&id, &members) in &after {
            let path = self.type_path(id);
            let create = format!("CREATE TYPE {path} AS ENUM({})", self.sql.strings(members));
            let rename = |old: &Name, new: &Name| {
                format!("ALTER TYPE {} RENAME TO {}", self.type_path(old), self.sql.quote(&new.name))
            };
            let is_forerunner = |old: &&Name| {
                let mut pairs = changes.kept.iter().flat_map(|change| &change.altered);
                before.get(old) == Some(&members)
                    && old.namespace == id.namespace
                    && pairs.any(|(from, to)| {
                        (from.enum_type.as_ref(), to.enum_type.as_ref()) == (Some(old), Some(id))
                    })
            };
            match before.get(id).copied().or_else(|| lasting(id)) {
                Some(old) if old == members => {}
                Some(old) if self.can_extend(changes.to, old, members) => {
                    for (position, member) in
                        members.iter().enumerate().filter(|(_, member)| !old.contains(member))
                    {
                        let next = members.iter().skip(position).find(|later| old.contains(later));
                        let place = clause(" BEFORE ", next.map(|next| self.sql.string(next)));
                        script
                            .push(format!("ALTER TYPE {path} ADD VALUE {}{place}", self.sql.string(member)));
                    }
                }
                Some(_) => {
                    script.push(rename(id, &set_aside(id)));
                    script.push(create);
                    done.replaced.push(id);
                }
                None => match done.unused.iter().position(is_forerunner) {
                    Some(position) => {
                        let old = done.unused.remove(position);
                        script.push(rename(old, id));
                        done.renamed.push((old, id));
                    }
                    None => script.push(create),
                },
            }
        }
        done
    }

    /// A value added to a type cannot be used until its transaction has committed.
    fn can_extend(&self, to: &Schema, old: &[String], new: &[String]) -> bool {
        let (kept, added): (Vec<_>, Vec<_>) = new.iter().partition(|member| old.contains(member));
        let mut texts: Vec<&str> = to.views.iter().map(|view| view.expression.as_str()).collect();
        for table in &to.tables {
            let columns =
                table.columns.iter().filter(|column| column.enum_type.is_some() || column.is_computed());
            texts.extend(
                columns.filter_map(|column| column.default.as_deref().or(column.as_expression.as_deref())),
            );
            texts.extend(table.checks.iter().chain(&table.exclusions).flat_map(Member::expressions));
            texts.extend(table.indices.iter().flat_map(Member::expressions));
        }
        let literals: Vec<_> = texts
            .iter()
            .flat_map(|text| self.sql.canonical(text))
            .filter(|it| it.starts_with('\''))
            .collect();
        let is_used = |member: &&String| literals.iter().any(|literal| literal.contains(member.as_str()));
        kept.into_iter().eq(old) && !added.iter().any(is_used) && self.sql.server().version >= [12, 0, 0]
    }

    pub(super) fn finish_enums(&self, done: &EnumChanges, script: &mut Script) {
        for kind in self.lasting.iter().filter(|kind| done.replaced.contains(&&kind.id)) {
            for Outsider { table, column, is_array, default } in &kind.outsiders {
                let (name, array) = (self.sql.quote(column), when(*is_array, "[]"));
                let alter = format!("ALTER TABLE {} ALTER COLUMN {name}", self.sql.path(table));
                let target = format!("{}{array}", self.type_path(&kind.id));
                if default.is_some() {
                    script.push(format!("{alter} DROP DEFAULT"));
                }
                script.push(format!("{alter} TYPE {target} USING {name}::\"text\"::{target}"));
                if let Some(default) = default {
                    script.push(format!("{alter} SET DEFAULT {default}"));
                }
            }
        }
        for id in
            done.replaced.iter().map(|id| set_aside(id)).chain(done.unused.iter().map(|id| (*id).clone()))
        {
            script.push(format!("DROP TYPE {}", self.type_path(&id)));
        }
    }
}

/// Entities that disagree about a type get every member of either. A migration changes a type only by changing a
/// column that has it: a new column takes a type that is in use as it is.
fn agreed_members(
    from: &Schema,
    to: &Schema,
    id: &Name,
    stored: Option<&[String]>,
    owned: bool,
) -> Result<Vec<String>> {
    let mut members: Vec<String> = Vec::new();
    for (table, column) in to.columns().filter(|(_, column)| column.enum_type.as_ref() == Some(id)) {
        let old = from.table(&table.id).and_then(|old| old.column(&column.name));
        let is_changed =
            old.is_some_and(|old| old.enum_type == column.enum_type && old.members != column.members);
        if owned || is_changed || stored.is_none() {
            for member in column.members() {
                if !members.contains(member) {
                    members.push(member.clone());
                }
            }
        }
    }
    match stored {
        Some(stored) if members.is_empty() => Ok(stored.to_vec()),
        None if members.is_empty() => {
            Err(refusal(format!("The enum type \"{id}\" does not exist, and no values are given.")))
        }
        _ => Ok(members),
    }
}
