//! Reads `sqlite_master`, in one query for each database.

use std::collections::BTreeSet;

use super::Sqlite;
use super::parse;
use crate::error::Result;
use crate::schema::dialogue::{Dialogue, Row};
use crate::schema::flavor::Reader;
use crate::schema::model::{Catalog, Name, View};
use crate::schema::script::Script;

/// A row of `sqlite_master`, with the table or view that it belongs to.
struct Object<'d> {
    owner: Name,
    row: &'d Row,
}

impl Object<'_> {
    fn belongs_to(&self, id: &Name) -> bool {
        self.owner.namespace == id.namespace && self.owner.name.eq_ignore_ascii_case(&id.name)
    }

    fn is(&self, kind: &str) -> bool {
        self.row.text("type") == kind
    }

    fn is_relation(&self) -> bool {
        self.is("table") || self.is("view")
    }
}

impl Reader for Sqlite<'_> {
    fn survey(&self, db: &Dialogue, names: &[Name]) -> Result<Vec<Name>> {
        let objects = self.objects(db, names.iter().map(|id| &id.namespace))?;
        let exists = |id: &&Name| objects.iter().any(|object| object.is("table") && object.belongs_to(id));
        Ok(names.iter().filter(exists).cloned().collect())
    }

    fn read(&self, db: &Dialogue, names: Option<&[Name]>) -> Result<Catalog> {
        let ledger = &self.sql.settings.ledger;
        let objects =
            self.objects(db, names.unwrap_or_default().iter().chain([ledger]).map(|id| &id.namespace))?;
        let all = || {
            objects.iter().filter(|object| object.is_relation()).map(|object| object.owner.clone()).collect()
        };
        let names: Vec<Name> = names.map_or_else(all, <[Name]>::to_vec);
        let mut catalog = Catalog::default();
        catalog.surroundings.has_ledger = objects.iter().any(|object| object.belongs_to(ledger));
        for id in &names {
            let texts = |kind: &'static str| {
                objects.iter().filter(move |it| it.is(kind) && it.belongs_to(id)).map(|it| it.row.text("sql"))
            };
            if let Some(text) = texts("view").next() {
                let expression = parse::view_body(self.sql, text).to_owned();
                catalog.schema.views.push(View { id: id.clone(), expression, ..View::default() });
            }
            let Some(text) = texts("table").next() else { continue };
            let mut table = parse::table(self.sql, id, text);
            table.indices = texts("index").filter_map(|text| parse::index(self.sql, &table, text)).collect();
            table.triggers = texts("trigger").map(str::to_owned).collect();
            for key in &mut table.foreign_keys {
                let target = &key.references;
                let known = names.iter().find(|it| {
                    it.namespace == target.namespace && it.name.eq_ignore_ascii_case(&target.name)
                });
                key.references = known.unwrap_or(target).clone();
            }
            catalog.schema.tables.push(table);
        }
        Ok(catalog)
    }

    /// The caller switches foreign keys off. A virtual table takes its own tables with it, so it goes first.
    fn clear(&self, db: &Dialogue, namespaces: &[Option<String>]) -> Result<Script> {
        let mut objects = self.objects(db, namespaces.iter())?;
        objects.retain(Object::is_relation);
        objects.sort_by_key(|object| {
            (object.is("table"), !object.row.text("sql").starts_with("CREATE VIRTUAL"))
        });
        let mut script = Script::default();
        for object in objects {
            let kind = object.row.text("type").to_uppercase();
            script.push(format!("DROP {kind} IF EXISTS {}", self.sql.path(&object.owner)));
        }
        Ok(script)
    }
}

impl Sqlite<'_> {
    fn objects<'d, 'n>(
        &self,
        db: &'d Dialogue,
        namespaces: impl Iterator<Item = &'n Option<String>>,
    ) -> Result<Vec<Object<'d>>> {
        let mut objects = Vec::new();
        for namespace in namespaces.collect::<BTreeSet<_>>() {
            let master = Name { namespace: namespace.clone(), name: "sqlite_master".to_owned() };
            let query = format!(
                "SELECT type, tbl_name, sql FROM {} WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite!_%' ESCAPE '!'",
                self.sql.path(&master)
            );
            // A database that is not attached has no tables.
            let rows = if namespace.is_some() { db.attempt(query) } else { db.rows(query) };
            objects
                .extend(rows.iter().map(|row| Object { owner: master.sibling(row.text("tbl_name")), row }));
        }
        db.wait()?;
        Ok(objects)
    }
}
