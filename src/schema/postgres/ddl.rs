//! The statements that change PostgreSQL's tables.

use super::Postgres;
use super::enums::EnumChanges;
use super::types::serial_type;
use crate::schema::diff::{Changes, Delta, TableChange, is_retyped};
use crate::schema::flavor::Flavor;
use crate::schema::loss::Loss;
use crate::schema::model::{Column, Generation, Key, Member, Name, Rule, Table};
use crate::schema::script::Script;
use crate::schema::sql::{clause, when};

/// The names of a delta's dropped constraints, and of its renamed ones.
fn departures<'s, T: Member>(delta: &Delta<'s, T>) -> impl Iterator<Item = (&'s str, Option<&'s str>)> {
    let dropped = delta.dropped.iter().filter_map(|member| Some((member.name()?, None)));
    dropped.chain(delta.renamed.iter().filter_map(|(old, new)| Some((old.name()?, new.name()))))
}

impl Postgres<'_> {
    pub(super) fn write_changes(&self, changes: &Changes, script: &mut Script) {
        let sql = self.sql;
        for (table, key) in changes.dropped_foreign_keys() {
            script.push(
                self.alter(
                    &table.id,
                    &format!("DROP CONSTRAINT {}", sql.quote(key.name().unwrap_or_default())),
                ),
            );
        }
        for table in &changes.dropped {
            script.push_risky(format!("DROP TABLE {}", sql.path(&table.id)), [Loss::of_table(self, table)]);
        }
        // Names of indexes are shared by the whole schema, so all are freed before any is taken.
        changes.kept.iter().for_each(|change| self.drop_members(change, script));
        let enums = self.prepare_enums(changes, script);
        changes.kept.iter().for_each(|change| self.alter_table(change, &enums, script));
        changes.created.iter().for_each(|table| self.create_table(table, script));
        self.finish_enums(&enums, script);

        let of_created =
            changes.created.iter().flat_map(|&table| table.foreign_keys.iter().map(move |key| (table, key)));
        let of_kept =
            changes.kept.iter().flat_map(|it| it.foreign_keys.added.iter().map(|key| (it.after, *key)));
        for (table, key) in of_created.chain(of_kept) {
            script.push(
                self.alter(&table.id, &format!("ADD {}", sql.foreign_key(key, &sql.path(&key.references)))),
            );
        }
    }

    fn alter(&self, table: &Name, action: &str) -> String {
        format!("ALTER TABLE {} {action}", self.sql.path(table))
    }

    fn collation(&self, column: &Column) -> String {
        clause(" COLLATE ", column.collation.as_ref().map(|collation| self.sql.quote(collation)))
    }

    fn column_text(&self, column: &Column) -> String {
        let serial = serial_type(&column.kind).filter(|_| column.generation == Some(Generation::Increment));
        let generated = match (&column.as_expression, &column.generated_type, &column.generated_identity) {
            (Some(expression), Some(kind), _) => format!(" GENERATED ALWAYS AS ({expression}) {kind}"),
            (.., Some(when)) => format!(" GENERATED {when} AS IDENTITY"),
            _ => String::new(),
        };
        format!(
            "{} {}{}{generated}{}{}",
            self.sql.quote(&column.name),
            serial.or(column.declared.as_deref()).map_or_else(|| self.type_text(column), str::to_owned),
            self.collation(column),
            when(!column.is_nullable, " NOT NULL"),
            clause(" DEFAULT ", column.default.as_ref()),
        )
    }

    fn constraint_texts<'s>(
        &self,
        uniques: impl IntoIterator<Item = &'s Key>,
        checks: impl IntoIterator<Item = &'s Rule>,
        exclusions: impl IntoIterator<Item = &'s Rule>,
        primary_key: impl IntoIterator<Item = &'s Key>,
    ) -> Vec<String> {
        let sql = self.sql;
        let text = |name: Option<&str>, body: String, deferrable: &Option<String>| {
            format!("{}{body}{}", sql.constraint(name), clause(" DEFERRABLE ", deferrable.as_ref()))
        };
        let key = |word: &str, key: &Key| {
            text(key.name(), format!("{word} ({})", sql.names(key.columns())), &key.deferrable)
        };
        (uniques.into_iter().map(|it| key("UNIQUE", it)))
            .chain(checks.into_iter().map(|it| text(it.name(), format!("CHECK ({})", it.expression), &None)))
            .chain(
                exclusions
                    .into_iter()
                    .map(|it| text(it.name(), format!("EXCLUDE {}", it.expression), &it.deferrable)),
            )
            .chain(primary_key.into_iter().map(|it| key("PRIMARY KEY", it)))
            .collect()
    }

    fn comment(&self, table: &Name, column: Option<&Column>, comment: &Option<String>) -> String {
        let subject = match column {
            Some(column) => format!("COLUMN {}.{}", self.sql.path(table), self.sql.quote(&column.name)),
            None => format!("TABLE {}", self.sql.path(table)),
        };
        format!(
            "COMMENT ON {subject} IS {}",
            comment.as_ref().map_or("NULL".to_owned(), |text| self.sql.string(text))
        )
    }

    fn create_table(&self, table: &Table, script: &mut Script) {
        let mut parts: Vec<_> = table.columns.iter().map(|column| self.column_text(column)).collect();
        parts.extend(self.constraint_texts(
            &table.uniques,
            &table.checks,
            &table.exclusions,
            &table.primary_key,
        ));
        script.push(format!("CREATE TABLE {} ({})", self.sql.path(&table.id), parts.join(", ")));
        if table.comment.is_some() {
            script.push(self.comment(&table.id, None, &table.comment));
        }
        for column in table.columns.iter().filter(|column| column.comment.is_some()) {
            script.push(self.comment(&table.id, Some(column), &column.comment));
        }
        table.indices.iter().for_each(|index| script.push(self.create_index(&table.id, index)));
    }

    fn drop_members(&self, change: &TableChange, script: &mut Script) {
        let (sql, id) = (self.sql, &change.before.id);
        change.indices.dropped.iter().for_each(|index| script.push(self.drop_index(id, index)));
        for (old, new) in &change.indices.renamed {
            script.push(format!(
                "ALTER INDEX {} RENAME TO {}",
                sql.path(&id.sibling(&old.name)),
                sql.quote(&new.name)
            ));
        }
        let constraints = (departures(&change.checks).chain(departures(&change.exclusions)))
            .chain(departures(&change.uniques).chain(departures(&change.primary_key)))
            .chain(departures(&change.foreign_keys).filter(|(_, new)| new.is_some()));
        for (old, new) in constraints {
            script.push(match new {
                Some(new) => {
                    self.alter(id, &format!("RENAME CONSTRAINT {} TO {}", sql.quote(old), sql.quote(new)))
                }
                None => self.alter(id, &format!("DROP CONSTRAINT {}", sql.quote(old))),
            });
        }
    }

    fn alter_table(&self, change: &TableChange, enums: &EnumChanges, script: &mut Script) {
        let TableChange { before, after, .. } = change;
        let id = &after.id;
        // A computed column holds on to the columns that it reads.
        for (old, _) in change.altered.iter().filter(|(old, new)| old.is_computed() && !new.is_computed()) {
            script
                .push(self.alter(id, &format!("ALTER COLUMN {} DROP EXPRESSION", self.sql.quote(&old.name))));
        }
        let mut dropped = change.dropped.clone();
        dropped.sort_by_key(|column| !column.is_computed());
        for column in dropped {
            let query = self.alter(id, &format!("DROP COLUMN {}", self.sql.quote(&column.name)));
            script.push_risky(query, Loss::of_dropped(self, before, column));
        }
        change.altered.iter().for_each(|(old, new)| self.alter_column(before, old, new, enums, script));
        let mut added = change.added.clone();
        added.sort_by_key(|column| column.is_computed());
        for column in added {
            script.push(self.alter(id, &format!("ADD {}", self.column_text(column))));
            if column.comment.is_some() {
                script.push(self.comment(id, Some(column), &column.comment));
            }
        }
        let [uniques, primary_key] = [&change.uniques, &change.primary_key].map(|delta| delta.added.clone());
        let [checks, exclusions] = [&change.checks, &change.exclusions].map(|delta| delta.added.clone());
        for text in self.constraint_texts(uniques, checks, exclusions, primary_key) {
            script.push(self.alter(id, &format!("ADD {text}")));
        }
        change.indices.added.iter().for_each(|index| script.push(self.create_index(id, index)));
        if before.comment != after.comment {
            script.push(self.comment(id, None, &after.comment));
        }
    }

    fn alter_column(
        &self,
        table: &Table,
        old: &Column,
        new: &Column,
        enums: &EnumChanges,
        script: &mut Script,
    ) {
        let (sql, id) = (self.sql, &table.id);
        let name = sql.quote(&new.name);
        let alter = |action: &str| self.alter(id, &format!("ALTER COLUMN {name} {action}"));
        let sequence =
            |column: &Column| column.sequence.as_ref().map(|sequence| sql.path(&id.sibling(sequence)));
        let converts = enums.converts(old, new).unwrap_or_else(|| is_retyped(self, old, new));
        let using = self.using(old, new).filter(|_| converts);
        let resets_default = old.default != new.default || (converts && self.recasts(old, new));

        if old.generated_identity.is_some() && new.generated_identity.is_none() {
            script.push(alter("DROP IDENTITY"));
        }
        if let (Some(sequence), None) = (sequence(old), &new.sequence) {
            script.push(alter("DROP DEFAULT"));
            script.push(format!("DROP SEQUENCE {sequence}"));
        } else if old.default.is_some() && resets_default && (converts || new.default.is_none()) {
            script.push(alter("DROP DEFAULT"));
        }
        if converts {
            let action =
                format!("TYPE {}{}{}", self.type_text(new), self.collation(new), clause(" USING ", using));
            script.push_risky(alter(&action), Loss::of_altered(self, table, old, new));
        }
        if old.is_nullable != new.is_nullable {
            script.push(alter(if new.is_nullable { "DROP NOT NULL" } else { "SET NOT NULL" }));
        }
        if let Some(default) = new.default.as_ref().filter(|_| resets_default) {
            script.push(alter(&format!("SET DEFAULT {default}")));
        }

        // A counter that is added to a filled column starts after its values.
        let restart = |sequence: &str| {
            format!("SELECT setval({sequence}, max({name})) FROM {} WHERE {name} > 0", sql.path(id))
        };
        match (sequence(old), sequence(new)) {
            (None, Some(sequence)) => {
                script.push(format!(
                    "CREATE SEQUENCE {sequence} AS {} OWNED BY {}.{name}",
                    new.kind,
                    sql.path(id)
                ));
                script.push(alter(&format!("SET DEFAULT nextval({})", sql.string(&sequence))));
                script.push(restart(&sql.string(&sequence)));
            }
            (Some(sequence), Some(_)) if converts => {
                script.push(format!("ALTER SEQUENCE {sequence} AS {}", new.kind))
            }
            _ => {}
        }
        match (&old.generated_identity, &new.generated_identity) {
            (None, Some(when)) => {
                script.push(alter(&format!("ADD GENERATED {when} AS IDENTITY")));
                script.push(restart(&format!(
                    "pg_get_serial_sequence({})",
                    sql.strings([&sql.path(id), &new.name])
                )));
            }
            (Some(old), Some(when)) if old != when => script.push(alter(&format!("SET GENERATED {when}"))),
            _ => {}
        }
        if old.comment != new.comment {
            script.push(self.comment(id, Some(new), &new.comment));
        }
    }
}
