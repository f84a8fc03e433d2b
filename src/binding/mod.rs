//! The only code that knows napi. `lib/engine/addon.ts` declares what it exports.
//!
//! Nothing but numbers, strings and bytes crosses, so every object that a user sees is made in the user's realm.
//! Each export catches panics, which would otherwise abort the process.

mod jobs;
mod waker;

use std::sync::Arc;

use napi::bindgen_prelude::{BufferSlice, External, Function};
use napi_derive::napi;

use self::jobs::Jobs;
use self::waker::Waker;
use crate::error::{Code, Error};
use crate::model::Model;
use crate::pool::{self, Lease, Request, Work};
use crate::query::{self, Plan};
use crate::runtime::Runtime;
use crate::schema;

const OP_MASK: u32 = 15;
const WANTS_NAMES: u32 = 1 << 4;
const PACED: u32 = 1 << 5;
const PREFERS_REPLICA: u32 = 1 << 6;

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
    jobs: Jobs,
    model: Model,
}

/// A lease that JavaScript drops without releasing is released when it is collected.
pub struct LeaseHandle {
    lease: Arc<Lease>,
    source: Arc<pool::Source>,
    runtime: &'static Runtime,
}

#[napi]
impl Source {
    #[napi(constructor, catch_unwind)]
    pub fn new(config: String, wake: Function<Vec<i32>, ()>) -> napi::Result<Self> {
        let config = serde_json::from_str(&config).map_err(|error| {
            Error::new(Code::InvalidConfig, format!("An option is out of range: {error}"))
        })?;
        let runtime = Runtime::get()?;
        let waker = Arc::new(Waker::new(&wake)?);
        let asker = waker.clone();
        let source =
            Arc::new(pool::Source::new(config, move |server, request| asker.ask_password(server, request)));
        let jobs = Jobs::new(source.clone(), runtime, waker.clone());
        Ok(Self { source, runtime, waker, jobs, model: Model::default() })
    }

    #[napi(catch_unwind)]
    pub fn submit(
        &mut self,
        id: i32,
        op: u32,
        plan: Option<&External<Arc<Plan>>>,
        lease: Option<&External<LeaseHandle>>,
        mut buffer: BufferSlice,
        length: u32,
    ) -> napi::Result<f64> {
        let malformed = || Error::internal("The addon and the package are of different versions");
        let work = match op & OP_MASK {
            0 => Work::Planned(Arc::clone(plan.ok_or_else(malformed)?)),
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
            _ => return Err(malformed().into()),
        };
        let request = Request {
            work,
            values: buffer.get(..length as usize).ok_or_else(malformed)?.to_vec(),
            lease: lease.map(|handle| handle.lease.clone()),
            prefers_replica: op & PREFERS_REPLICA != 0,
        };
        Ok(self.jobs.submit(id, request, op & WANTS_NAMES != 0, op & PACED != 0, &mut buffer))
    }

    #[napi(catch_unwind)]
    pub fn take(&mut self, id: i32, mut buffer: BufferSlice) -> f64 {
        self.jobs.take(id, &mut buffer)
    }

    #[napi(catch_unwind)]
    pub fn cancel(&self, id: i32) {
        self.jobs.cancel(id);
    }

    #[napi(catch_unwind)]
    pub fn abandon(&self, id: i32) {
        self.jobs.abandon(id);
    }

    #[napi(catch_unwind)]
    pub fn keep_alive(&self, env: &napi::Env, wanted: bool) -> napi::Result<()> {
        self.waker.keep_alive(env, wanted)
    }

    #[napi(catch_unwind)]
    pub fn lease(&self, prefers_replica: bool) -> External<LeaseHandle> {
        let lease = self.source.lease(prefers_replica);
        External::new(LeaseHandle { lease, source: self.source.clone(), runtime: self.runtime })
    }

    #[napi(catch_unwind)]
    pub fn plan(&self, form: String) -> napi::Result<External<Arc<Plan>>> {
        let plan = Plan::new(&self.model, self.source.dialect()?, &form)?;
        Ok(External::new(Arc::new(plan)))
    }

    #[napi(catch_unwind)]
    pub fn describe(&self, plan: &External<Arc<Plan>>) -> String {
        serde_json::json!(plan.info()).to_string()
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
        self.jobs.stop_all();
        let source = self.source.clone();
        self.runtime.spawn(Box::pin(async move { source.close().await }));
    }
}

impl Drop for LeaseHandle {
    fn drop(&mut self) {
        if self.source.holds(&self.lease) {
            let (source, lease) = (self.source.clone(), self.lease.clone());
            self.runtime.spawn(Box::pin(async move { source.release(&lease).await }));
        }
    }
}
