//! The one way from the engine's threads to JavaScript. Jobs that end close together share a wake-up.

use std::sync::Arc;

use napi::bindgen_prelude::Function;
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use napi::{Env, Status};
use parking_lot::Mutex;

use crate::pool::PasswordRequest;

/// It takes no error argument, and starts out not keeping the process alive.
type Callback = ThreadsafeFunction<(), (), Vec<i32>, Status, false, true>;

pub struct Waker {
    callback: Mutex<Option<Callback>>,
    ready: Arc<Mutex<Vec<i32>>>,
    password_requests: Mutex<Vec<(usize, PasswordRequest)>>,
}

impl Waker {
    pub fn new(wake: &Function<Vec<i32>, ()>) -> napi::Result<Self> {
        let ready = Arc::<Mutex<Vec<i32>>>::default();
        let ids = ready.clone();
        let callback = wake
            .build_threadsafe_function::<()>()
            .weak::<true>()
            .callee_handled::<false>()
            .build_callback(move |_| Ok(std::mem::take(&mut *ids.lock())))?;
        Ok(Self { callback: Mutex::new(Some(callback)), ready, password_requests: Mutex::default() })
    }

    pub fn wake(&self, id: i32) {
        let mut ready = self.ready.lock();
        ready.push(id);
        let is_first = ready.len() == 1;
        drop(ready);
        if is_first && let Some(callback) = &*self.callback.lock() {
            callback.call((), ThreadsafeFunctionCallMode::NonBlocking);
        }
    }

    pub fn ask_password(&self, server: usize, request: PasswordRequest) {
        self.password_requests.lock().push((server, request));
        self.wake(-1 - server as i32);
    }

    /// Answers the oldest request for that server that still waits.
    pub fn give_password(&self, server: usize, answer: Result<String, String>) {
        let mut requests = self.password_requests.lock();
        requests.retain(|(_, request)| !request.is_closed());
        if let Some(index) = requests.iter().position(|(asker, _)| *asker == server) {
            let _ = requests.remove(index).1.send(answer);
        }
    }

    #[allow(deprecated, reason = "the suggested clone cannot be unreferenced again")]
    pub fn keep_alive(&self, env: &Env, wanted: bool) -> napi::Result<()> {
        match &mut *self.callback.lock() {
            Some(callback) if wanted => callback.refer(env),
            Some(callback) => callback.unref(env),
            None => Ok(()),
        }
    }

    pub fn dispose(&self) {
        self.callback.lock().take();
        self.password_requests.lock().clear();
    }
}
