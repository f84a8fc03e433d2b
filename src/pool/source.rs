//! One data source: its pools, its leases, and the work that can be asked of it.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use futures_util::future::join_all;
use parking_lot::Mutex;

use super::config::{Config, Member};
use super::connections::Pool;
use super::connector::{Connector, PasswordRequest, password_source};
use super::lease::Lease;
use super::lookups::{Lookup, Lookups};
use super::pooled::Pooled;
use super::replicas::Replicas;
use super::session::{Call, Session};
use crate::dialect::Dialect;
use crate::driver::Connection;
use crate::error::{Error, Result};
use crate::query::{self, Plan};
use crate::wire::{self, Frame, Mailbox, Sink, Value};

pub enum Work {
    Planned(Arc<Plan>),
    /// The first value is the user's SQL, and the rest are its parameters.
    Raw,
    Open,
    Close,
    /// The last value is an isolation level, or null.
    Begin,
    Commit,
    Rollback,
    Connect,
    Pin,
    Unpin,
    Release,
}

pub struct Request {
    pub work: Work,
    /// Packed, so that unpacking costs the JavaScript thread nothing.
    pub values: Vec<u8>,
    pub lease: Option<Arc<Lease>>,
    pub prefers_replica: bool,
    /// Other jobs are under way, and it needs nothing but rows.
    pub may_share: bool,
}

pub struct Source {
    pub is_embedded: bool,
    pub(super) primary: Arc<Pool>,
    /// For an embedded database, its extra readers.
    pub(super) replicas: Replicas,
    /// Stands in for a job's mailbox while cleaning up after that job.
    pub(super) uncancellable: Arc<Mailbox>,
    lookups: Option<Lookups>,
    dialect: OnceLock<Dialect>,
    readers_block_writer: AtomicBool,
    /// Those that are not released, by address.
    leases: Mutex<HashMap<usize, Arc<Lease>>>,
}

impl Source {
    /// `ask_password` is told which server it is asked for: 0 is the primary.
    pub fn new(
        config: Config,
        ask_password: impl Fn(usize, PasswordRequest) + Clone + Send + Sync + 'static,
    ) -> Self {
        let Config { mut primary, mut replicas, failover, merges_lookups } = config;
        let is_embedded = primary.target.is_embedded();
        if is_embedded {
            let limits = primary.limits;
            replicas.extend(primary.target.reader().map(|target| Member {
                target,
                limits,
                asks_for_password: false,
            }));
            primary.limits = limits.for_embedded_writer();
        }
        let pool = |index: usize, Member { target, asks_for_password, limits }: Member| {
            let ask = ask_password.clone();
            let password_source =
                asks_for_password.then(|| password_source(move |request| ask(index, request)));
            Pool::new(Connector { target, password_source }, limits)
        };
        Self {
            is_embedded,
            primary: pool(0, primary),
            replicas: Replicas::new(
                (1..).zip(replicas).map(|(index, it)| pool(index, it)).collect(),
                failover,
            ),
            uncancellable: Arc::new(Mailbox::new(false, || {})),
            lookups: merges_lookups.then(Lookups::default),
            dialect: OnceLock::new(),
            readers_block_writer: AtomicBool::new(false),
            leases: Mutex::default(),
        }
    }

    /// Known once the source is open.
    pub fn dialect(&self) -> Result<&Dialect> {
        self.dialect.get().ok_or_else(Error::not_connected)
    }

    /// An embedded database has one writer, which a lease holds only during a transaction.
    pub fn lease(&self, prefers_replica: bool) -> Arc<Lease> {
        let lease = Arc::new(Lease::new(prefers_replica && !self.is_embedded, !self.is_embedded));
        self.leases.lock().insert(Arc::as_ptr(&lease).addr(), lease.clone());
        lease
    }

    pub fn holds(&self, lease: &Arc<Lease>) -> bool {
        self.leases.lock().contains_key(&Arc::as_ptr(lease).addr())
    }

    pub async fn release(&self, lease: &Arc<Lease>) {
        lease.release(self).await;
        self.leases.lock().remove(&Arc::as_ptr(lease).addr());
    }

    /// Jobs that came earlier end first. Leases go before pools, since their jobs may still need a connection.
    pub async fn close(&self) {
        let leases = std::mem::take(&mut *self.leases.lock());
        join_all(leases.values().map(|lease| lease.release(self))).await;
        if let Some(lookups) = &self.lookups {
            lookups.settle().await;
        }
        self.replicas.close().await;
        self.primary.close().await;
    }

    pub fn figures(&self) -> serde_json::Value {
        let mut figures = self.primary.figures();
        figures["replicas"] = self.replicas.figures();
        figures
    }

    /// Does without a job, if an embedded database is free and has done this read quickly before. What fails here
    /// leaves no trace, and is left to `perform`.
    pub fn read_at_once(&self, plan: &Plan, values: &[u8], wants_names: bool) -> Option<Frame> {
        if !(self.is_embedded && plan.info().read_only) {
            return None;
        }
        self.primary.with_idle(|connection| {
            let [statement] = &*plan.bind(wire::unpack(values).ok()?).ok()? else { return None };
            let mut sink = Sink::new(None, wants_names);
            connection.try_in_place(statement, &mut sink)?.ok()?;
            Some(sink.into_frame(Ok(())))
        })
    }

    /// By the time this ends, a connection that the request borrowed is back in its pool.
    pub async fn perform(&self, request: Request, sink: &mut Sink, mailbox: &Arc<Mailbox>) -> Result<()> {
        let call = Call { source: self, mailbox };
        match (&request.work, &request.lease) {
            (Work::Open, _) => Box::pin(self.open()).await?,
            (Work::Close, _) => Box::pin(self.close()).await,
            (Work::Release, Some(lease)) => Box::pin(self.release(lease)).await,
            (_, Some(lease)) => {
                let mut session = lease.enter(mailbox).await?;
                let outcome = work_in(&mut session, call, &request, sink).await;
                session.rest();
                outcome?;
            }
            (Work::Planned(plan), None)
                if request.may_share
                    && let (Some(lookups), Some((widened, key))) = (&self.lookups, plan.widened()) =>
            {
                let lookup = Lookup { call, plan, widened, key, prefers_replica: request.prefers_replica };
                lookups.run(lookup, wire::unpack(&request.values)?, sink).await?;
            }
            (_, None) => {
                work_in(&mut Session::new(request.prefers_replica, false), call, &request, sink).await?
            }
        }
        Ok(())
    }

    /// Whether a read outside a transaction goes to a replica, or to an extra reader of an embedded database.
    pub(super) fn reads_elsewhere(&self, prefers_replica: bool, mailbox: &Mailbox) -> bool {
        match self.is_embedded {
            false => prefers_replica,
            // A parked stream would hold up every commit. On the writer it can be made to give way.
            true if mailbox.is_paced() => !self.readers_block_writer.load(Ordering::Relaxed),
            true => !self.primary.has_room(),
        }
    }

    pub(super) async fn acquire(&self, from_replica: bool, since: Option<Instant>) -> Result<Pooled> {
        if from_replica
            && !self.replicas.is_empty()
            && let Some(connection) = Box::pin(self.replicas.acquire(since)).await?
        {
            return Ok(connection);
        }
        self.primary.acquire(since).await
    }

    async fn open(&self) -> Result<()> {
        let (first, server) = self.primary.open().await?;
        let is_blocked = first.connection().is_some_and(Connection::is_blocked_by_readers);
        self.readers_block_writer.store(is_blocked, Ordering::Relaxed);
        self.dialect.get_or_init(|| Dialect::new(server));
        Ok(())
    }
}

async fn work_in(session: &mut Session, call: Call<'_>, request: &Request, sink: &mut Sink) -> Result<()> {
    let mut values = wire::unpack(&request.values)?;
    let statements = match (&request.work, values.first_mut()) {
        (Work::Planned(plan), _) => plan.bind(values)?,
        (Work::Raw, Some(Value::Text(sql))) => {
            let sql = std::mem::take(sql);
            values.remove(0);
            vec![query::bind_raw(call.source.dialect()?, &sql, values)?]
        }
        (work, _) => return Box::pin(control(session, call, work, values.pop())).await,
    };
    session.run(call, statements, sink).await
}

async fn control(session: &mut Session, call: Call<'_>, work: &Work, last: Option<Value>) -> Result<()> {
    match (work, last) {
        (Work::Begin, Some(Value::Text(level))) => session.begin(call, Some(&level)).await?,
        (Work::Begin, _) => session.begin(call, None).await?,
        (Work::Commit, _) => session.commit(call).await?,
        (Work::Rollback, _) => session.rollback(call.source).await?,
        // Waiting for the one writer, only to let it go again, could wait for the caller's own transaction.
        (Work::Connect, _) if call.source.is_embedded => {}
        (Work::Connect, _) => session.connect(call).await?,
        (Work::Pin, _) => {
            session.connect(call).await?;
            session.pins += 1;
        }
        (Work::Unpin, _) => session.pins = session.pins.saturating_sub(1),
        _ => return Err(Error::invalid_query("The query must be a string")),
    }
    Ok(())
}
