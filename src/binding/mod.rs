//! The only code that knows napi. `lib/engine/addon.ts` declares what it exports.
//!
//! Nothing but numbers, strings and bytes crosses, so every object that a user sees is made in the user's realm.
//! Each export catches panics, which would otherwise abort the process.

#[cfg_attr(test, allow(dead_code, reason = "napi exports no functions from a test build"))]
mod calls;
mod event_loop;
mod jobs;
mod registry;
mod waker;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::{External, Function};
use napi_derive::napi;

use self::calls::{LEASES, PLANS, SOURCES};
use self::event_loop::EventLoop;
use self::jobs::Jobs;
use self::registry::Entry;
use self::waker::Waker;
use crate::error::{Code, Error};
use crate::model::Model;
use crate::pool::{self, Lease};
use crate::query::{self, Plan};
use crate::runtime::Runtime;
use crate::schema;

impl From<Error> for napi::Error {
    fn from(error: Error) -> Self {
        Self::from_reason(serde_json::json!(error).to_string())
    }
}

#[napi]
pub struct Source {
    source: Arc<pool::Source>,
    runtime: &'static Runtime,
    waker: Arc<Waker>,
    jobs: Rc<RefCell<Jobs>>,
    entry: Entry<Rc<RefCell<Jobs>>>,
    model: Model,
}

type PlanHandle = Entry<Arc<Plan>>;

/// A lease that JavaScript drops without releasing is released when it is collected.
pub struct LeaseHandle {
    lease: Arc<Lease>,
    source: Arc<pool::Source>,
    runtime: &'static Runtime,
    _entry: Entry<Arc<Lease>>,
}

#[napi]
impl Source {
    /// `has_libuv` is false under runtimes that only imitate Node, where libuv's functions may abort.
    #[napi(constructor, catch_unwind)]
    pub fn new(
        env: &Env,
        config: String,
        has_libuv: bool,
        wake: Function<Vec<i32>, ()>,
    ) -> napi::Result<Self> {
        let config = serde_json::from_str(&config).map_err(|error| {
            Error::new(Code::InvalidConfig, format!("An option is out of range: {error}"))
        })?;
        let runtime = Runtime::get()?;
        let waker = Arc::new(Waker::new(&wake)?);
        let asker = waker.clone();
        let source =
            Arc::new(pool::Source::new(config, move |server, request| asker.ask_password(server, request)));
        let standin = (has_libuv && !source.is_embedded).then(|| EventLoop::attach(env, runtime)).flatten();
        let jobs = Rc::new(RefCell::new(Jobs::new(source.clone(), runtime, standin, waker.clone())));
        let entry = Entry::new(&SOURCES, jobs.clone());
        Ok(Self { source, runtime, waker, jobs, entry, model: Model::default() })
    }

    /// Its number in the calls of `calls.rs`.
    #[napi(getter, catch_unwind)]
    pub fn id(&self) -> u32 {
        self.entry.id()
    }

    #[napi(catch_unwind)]
    pub fn cancel(&self, job: i32) {
        self.jobs.borrow().cancel(job);
    }

    #[napi(catch_unwind)]
    pub fn abandon(&self, job: i32) {
        self.jobs.borrow().abandon(job);
    }

    #[napi(catch_unwind)]
    pub fn lease(&self, prefers_replica: bool) -> (u32, External<LeaseHandle>) {
        let lease = self.source.lease(prefers_replica);
        let entry = Entry::new(&LEASES, lease.clone());
        let (source, runtime) = (self.source.clone(), self.runtime);
        (entry.id(), External::new(LeaseHandle { lease, source, runtime, _entry: entry }))
    }

    #[napi(catch_unwind)]
    pub fn plan(&self, form: String) -> napi::Result<(u32, External<PlanHandle>, String)> {
        let plan = Plan::new(&self.model, self.source.dialect()?, &form)?;
        let info = serde_json::json!(plan.info()).to_string();
        let entry = Entry::new(&PLANS, Arc::new(plan));
        Ok((entry.id(), External::new(entry), info))
    }

    #[napi(catch_unwind)]
    pub fn set_model(&mut self, model: String) -> napi::Result<()> {
        self.model = Model::parse(&model)?;
        Ok(())
    }

    #[napi(catch_unwind)]
    pub fn ask(&self, topic: String, request: String) -> napi::Result<String> {
        let dialect = self.source.dialect()?;
        Ok(match topic.as_str() {
            "server.info" => serde_json::json!(dialect.server()).to_string(),
            "server.capabilities" => serde_json::json!(dialect.capabilities()).to_string(),
            "pool.stats" => self.source.figures().to_string(),
            _ if topic.starts_with("schema.") => schema::ask(dialect, &topic, &request)?,
            _ => query::ask(&self.model, dialect, &topic, &request)?,
        })
    }

    #[napi(catch_unwind)]
    pub fn give_password(&self, server: u32, password: Option<String>, failure: Option<String>) {
        self.waker.give_password(server as usize, password.ok_or(failure.unwrap_or_default()));
    }

    #[napi(catch_unwind)]
    pub fn dispose(&self) {
        self.waker.dispose();
    }
}

/// When a worker thread ends, its transactions must not stay open in the rest of the process.
impl Drop for Source {
    fn drop(&mut self) {
        self.waker.dispose();
        self.jobs.borrow_mut().stop_all();
        let source = self.source.clone();
        self.runtime.spawn(async move { source.close().await });
    }
}

impl Drop for LeaseHandle {
    fn drop(&mut self) {
        if self.source.holds(&self.lease) {
            let (source, lease) = (self.source.clone(), self.lease.clone());
            self.runtime.spawn(async move { source.release(&lease).await });
        }
    }
}
