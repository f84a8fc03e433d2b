//! The calls that every query makes. Each starts with the number of a data source.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::BufferSlice;
use napi_derive::napi;

use super::jobs::{Jobs, Order};
use super::registry::Registry;
use crate::error::{Error, Result};
use crate::pool::{Lease, Work};
use crate::query::Plan;

const OP_MASK: u32 = 15;
const WANTS_NAMES: u32 = 1 << 4;
const PACED: u32 = 1 << 5;
const PREFERS_REPLICA: u32 = 1 << 6;

thread_local! {
    pub static SOURCES: Registry<Rc<RefCell<Jobs>>> = const { Registry::new() };
    pub static PLANS: Registry<Arc<Plan>> = const { Registry::new() };
    pub static LEASES: Registry<Arc<Lease>> = const { Registry::new() };
}

/// `plan` and `lease` are negative where there is none.
#[napi(catch_unwind)]
pub fn submit(
    source: u32,
    job: i32,
    op: u32,
    plan: i32,
    lease: i32,
    mut buffer: BufferSlice,
    length: u32,
) -> napi::Result<f64> {
    let work = match op & OP_MASK {
        0 => Work::Planned(PLANS.with(|plans| plans.get(plan.cast_unsigned()))?),
        1 => Work::Raw,
        2 => Work::Open,
        3 => Work::Close,
        4 => Work::Begin,
        5 => Work::Commit,
        6 => Work::Rollback,
        7 => Work::Connect,
        8 => Work::Pin,
        9 => Work::Unpin,
        10 => Work::Release,
        _ => return Err(Error::mismatched_addon().into()),
    };
    let order = Order {
        work,
        lease: u32::try_from(lease).ok().map(|id| LEASES.with(|leases| leases.get(id))).transpose()?,
        length: length as usize,
        wants_names: op & WANTS_NAMES != 0,
        paced: op & PACED != 0,
        prefers_replica: op & PREFERS_REPLICA != 0,
    };
    Ok(jobs(source)?.borrow_mut().submit(job, order, &mut buffer)?)
}

#[napi(catch_unwind)]
pub fn take(source: u32, job: i32, mut buffer: BufferSlice) -> napi::Result<f64> {
    Ok(jobs(source)?.borrow_mut().take(job, &mut buffer))
}

#[napi(catch_unwind)]
pub fn keep_alive(env: &Env, source: u32, wanted: bool) -> napi::Result<()> {
    jobs(source)?.borrow().keep_alive(env, wanted)
}

fn jobs(source: u32) -> Result<Rc<RefCell<Jobs>>> {
    SOURCES.with(|sources| sources.get(source))
}
