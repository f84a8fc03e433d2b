//! Recognises a read of one row by its primary key, and turns it into the read of a list of keys.

use super::form::{Comparison, Expr, Select, Slot};
use crate::model::Model;

/// Where a look-up has its key.
#[derive(Debug, Clone, Copy)]
pub struct KeyPlace {
    /// Among its values.
    pub slot: Slot,
    /// Among the columns of its result.
    pub column: usize,
    /// The number of those columns.
    pub width: usize,
}

/// Rewrites `key = ? LIMIT 1` as `key IN (?)`. Each key's first row is then what the look-up would have given.
pub fn widen(model: &Model, select: &mut Select) -> Option<KeyPlace> {
    let [source] = select.from.as_slice() else { return None };
    let mut keys = model.table(source.table?).ok()?.primary_key();
    let key = keys.next().filter(|key| !key.array && keys.next().is_none() && takes_first_row(select))?;
    let is_key = |expr: &Expr| matches!(expr, Expr::Column(alias, name) if *alias == source.alias && *name == key.name);
    let column = select.outputs.iter().position(|output| is_key(&output.expr))?;
    let slot = widen_condition(select.filter.as_mut()?, &is_key)?;
    select.limit = None;
    Some(KeyPlace { slot, column, width: select.outputs.len() })
}

/// Whether no row of the result depends on another, and only the first is wanted.
fn takes_first_row(select: &Select) -> bool {
    let is_column = |expr: &Expr| matches!(expr, Expr::Column(..));
    matches!(&select.limit, Some(Expr::Literal(limit)) if *limit == 1)
        && select.outputs.iter().all(|output| is_column(&output.expr))
        && select.order_by.iter().all(|order| is_column(&order.expr))
        && select.offset.is_none()
        && select.distinct.is_none()
        && select.having.is_none()
        && select.max_execution_time.is_none()
        && select.with.is_empty()
        && select.group_by.is_empty()
        && select.compound.is_empty()
        && select.append.is_empty()
}

fn widen_condition(condition: &mut Expr, is_key: &impl Fn(&Expr) -> bool) -> Option<Slot> {
    match condition {
        Expr::And(terms) => terms.iter_mut().find_map(|term| widen_condition(term, is_key)),
        Expr::Compare(left, Comparison::Equal, right) if is_key(left) => {
            let Expr::Value(slot) = **right else { return None };
            *condition = Expr::In(vec![std::mem::replace(left, Expr::Default)], slot);
            Some(slot)
        }
        _ => None,
    }
}
