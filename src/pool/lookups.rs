//! Lets look-ups by primary key share a statement, if they arrive together or wait for a connection anyway.
//!
//! The first of them leads: it asks for a connection, and whoever has joined it by then is served by one `IN`.
//! Nothing waits for company, and nobody joins a statement that has been sent, so each caller sees all that was
//! committed before its call. One that the shared statement cannot answer for certain runs its own.

use std::collections::HashMap;
use std::mem::discriminant;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use tokio::sync::{RwLock, oneshot};

use super::session::{Call, Session};
use crate::error::{Error, Result};
use crate::query::{KeyPlace, Plan};
use crate::wire::{Chunk, Frame, KeyCell, Mailbox, Row, Sink, Take, Value};

/// The server reads one statement's rows in turn, so a larger crowd is spread over more connections.
const MOST_KEYS: usize = 32;

/// The address of a plan, and whether it is for a replica.
type GroupId = (usize, bool);

#[derive(Default)]
pub(super) struct Lookups {
    /// The latest group of each plan whose leader has no connection yet.
    open: Mutex<HashMap<GroupId, Arc<Group>>>,
    /// Each look-up holds this, since it may yet have to queue for a connection of its own.
    under_way: RwLock<()>,
}

pub(super) struct Lookup<'a> {
    pub call: Call<'a>,
    pub plan: &'a Plan,
    pub widened: &'a Plan,
    pub key: KeyPlace,
    pub prefers_replica: bool,
}

struct Group {
    /// The leader's. Those of the others differ only in the key.
    values: Vec<Value>,
    followers: Mutex<Vec<(Value, oneshot::Sender<Answer>)>>,
}

enum Answer {
    Found(Option<Chunk>),
    Unsure,
}

enum Role<'a> {
    Leader(Invitation<'a>),
    Follower(oneshot::Receiver<Answer>),
}

/// Others may join the group until this is dropped.
struct Invitation<'a> {
    lookups: &'a Lookups,
    id: GroupId,
    group: Arc<Group>,
}

impl Lookups {
    pub async fn run(&self, lookup: Lookup<'_>, values: Vec<Value>, sink: &mut Sink) -> Result<()> {
        let _under_way = self.under_way.read().await;
        let Lookup { call, plan, prefers_replica, .. } = lookup;
        let mut session = Session::new(prefers_replica, false);
        let answer = match self.enter(&lookup, &values) {
            None => Answer::Unsure,
            Some(Role::Leader(invitation)) => Box::pin(lead(&lookup, invitation, &mut session)).await?,
            Some(Role::Follower(answer)) => {
                let joined = Instant::now();
                tokio::select! {
                    biased;
                    () = call.mailbox.cancelled() => return Err(Error::cancelled()),
                    answer = answer => answer.unwrap_or_else(|_| {
                        // The leader has left the queue, and the time spent behind it counts.
                        session.queued_since = Some(joined);
                        Answer::Unsure
                    }),
                }
            }
        };
        match answer {
            Answer::Found(row) => sink.found(row),
            Answer::Unsure => Box::pin(session.run(call, plan.bind(values)?, sink)).await?,
        }
        Ok(())
    }

    /// Waits for the look-ups that have begun.
    pub async fn settle(&self) {
        drop(self.under_way.write().await);
    }

    fn enter(&self, lookup: &Lookup, values: &[Value]) -> Option<Role<'_>> {
        let slot = lookup.key.slot;
        let key = values.get(slot).filter(|key| match key {
            Value::Text(text) | Value::BigInt(text) => text.is_ascii(),
            key => matches!(key, Value::Int(_)),
        })?;
        let id = (std::ptr::from_ref(lookup.plan).addr(), lookup.prefers_replica);
        let mut open = self.open.lock();
        if let Some(group) = open.get(&id).filter(|group| group.suits(values, slot)) {
            let (sender, answer) = oneshot::channel();
            group.followers.lock().push((key.clone(), sender));
            return Some(Role::Follower(answer));
        }
        let group = Arc::new(Group { values: values.to_vec(), followers: Mutex::default() });
        open.insert(id, group.clone());
        Some(Role::Leader(Invitation { lookups: self, id, group }))
    }
}

impl Group {
    /// A list has keys of one type, since MySQL would otherwise compare them all as numbers.
    fn suits(&self, values: &[Value], slot: usize) -> bool {
        let agree = |(index, (ours, theirs))| {
            if index == slot { discriminant(ours) == discriminant(theirs) } else { ours == theirs }
        };
        self.followers.lock().len() + 1 < MOST_KEYS
            && self.values.len() == values.len()
            && self.values.iter().zip(values).enumerate().all(agree)
    }
}

impl Drop for Invitation<'_> {
    fn drop(&mut self) {
        let mut open = self.lookups.open.lock();
        if open.get(&self.id).is_some_and(|group| Arc::ptr_eq(group, &self.group)) {
            open.remove(&self.id);
        }
    }
}

async fn lead(lookup: &Lookup<'_>, invitation: Invitation<'_>, session: &mut Session) -> Result<Answer> {
    // Jobs that were submitted with this one get their first turn.
    tokio::task::yield_now().await;
    session.connect(lookup.call).await?;
    let group = invitation.group.clone();
    drop(invitation);
    let followers = std::mem::take(&mut *group.followers.lock());
    if followers.is_empty() {
        return Ok(Answer::Unsure);
    }

    let KeyPlace { slot, column, width } = lookup.key;
    let (own, mut values) = (&group.values[slot], group.values.clone());
    values[slot] = Value::List(followers.iter().map(|(key, _)| key).chain([own]).cloned().collect());
    // One caller's bad key or timeout must not fail the rest.
    let frames = read_frames(lookup, values, session).await.ok();
    let rows: Option<Vec<_>> = frames.as_ref().map(|frames| {
        frames.iter().flat_map(|frame| frame.split(width)).map(|row| (row.key(column), row)).collect()
    });
    let answer = |key: &Value| rows.as_ref().map_or(Answer::Unsure, |rows| answer_from(rows, key));
    for (key, sender) in followers {
        // It has been cancelled, if it no longer listens.
        let _ = sender.send(answer(&key));
    }
    Ok(answer(own))
}

async fn read_frames(lookup: &Lookup<'_>, values: Vec<Value>, session: &mut Session) -> Result<Vec<Frame>> {
    let inbox = Arc::new(Mailbox::new(false, || {}));
    let mut sink = Sink::new(Some(inbox.clone()), false);
    session.run(lookup.call, lookup.widened.bind(values)?, &mut sink).await?;
    let mut frames = Vec::new();
    while let Take::Frame(frame) = inbox.take(usize::MAX) {
        frames.push(frame);
    }
    frames.push(sink.into_frame(Ok(())));
    Ok(frames)
}

/// Only the server knows whether `'a'` equals `'A '`, so a key without its exact row is sure of that only among integers.
fn answer_from(rows: &[(KeyCell, Row)], key: &Value) -> Answer {
    let (integer, text) = match key {
        Value::Int(integer) => (Some(*integer), None),
        Value::Text(text) | Value::BigInt(text) => {
            let is_canonical = |integer: &i64| itoa::Buffer::new().format(*integer) == text;
            (text.parse().ok().filter(is_canonical), Some(text.as_bytes()))
        }
        _ => (None, None),
    };
    let spellings = [integer.map(KeyCell::Integer), text.map(KeyCell::Latin1)];
    let is_comparable = |(cell, _): &(KeyCell, Row)| integer.is_some() && matches!(cell, KeyCell::Integer(_));
    match rows.iter().find(|(cell, _)| spellings.contains(&Some(*cell))) {
        Some((_, row)) => Answer::Found(Some(row.to_chunk())),
        None if rows.iter().all(is_comparable) => Answer::Found(None),
        None => Answer::Unsure,
    }
}
