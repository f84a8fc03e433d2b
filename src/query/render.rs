//! A form as text with holes, for people to read or to paste into another query.

use serde::Serialize;
use serde_json::json;

use super::form::Form;
use super::template::{Mark, TENANT, outline};
use super::tenant::{SCHEMA_NAME, VALUE_NAME};
use crate::dialect::{Dialect, Layout, Mode, Writer};
use crate::error::Result;
use crate::model::Model;

/// As `Rendering` in `lib/query/render.ts`.
#[derive(Debug, Default, Serialize)]
pub struct Rendering {
    strings: Vec<String>,
    holes: Vec<serde_json::Value>,
}

pub fn render(model: &Model, dialect: &Dialect, form: &Form) -> Result<Rendering> {
    let written = Writer::new(model, dialect, Mode::Rendered, Layout::General).write(form)?;
    let (mut rendering, mut text) = (Rendering::default(), String::new());
    outline(&written.pieces, &mut |mark| {
        rendering.holes.push(match mark {
            Mark::Sql(sql) => return text.push_str(sql),
            Mark::Value(TENANT, _) => json!({ "name": VALUE_NAME }),
            Mark::TenantSchema => json!({ "name": SCHEMA_NAME }),
            Mark::Value(slot, _) => json!({ "slot": slot }),
            Mark::Spread(slot) => json!({ "slot": slot, "spread": true }),
            Mark::Named { name, spread: false } => json!({ "name": name }),
            Mark::Named { name, spread: true } => json!({ "name": name, "spread": true }),
        });
        rendering.strings.push(std::mem::take(&mut text));
    });
    rendering.strings.push(text);
    Ok(rendering)
}
