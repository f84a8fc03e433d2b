//! Opens connections to one server, first asking JavaScript for the password where it is a function.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::timeout;

use crate::driver::config::PasswordSource;
use crate::driver::{Connection, Target};
use crate::error::{Code, Error, Result};
use crate::server::Server;

const PASSWORD_TIMEOUT: Duration = Duration::from_secs(30);

/// Takes the password, or why there is none.
pub type PasswordRequest = oneshot::Sender<Result<String, String>>;

pub(super) struct Connector {
    pub target: Target,
    pub password_source: Option<PasswordSource>,
}

impl Connector {
    pub async fn open(&self) -> Result<(Connection, Server)> {
        match &self.password_source {
            Some(source) => Connection::open(&self.target.with_password(source().await?, source)).await,
            None => Connection::open(&self.target).await,
        }
    }
}

pub(super) fn password_source(ask: impl Fn(PasswordRequest) + Send + Sync + 'static) -> PasswordSource {
    Arc::new(move || {
        let (request, reply) = oneshot::channel();
        ask(request);
        Box::pin(async move {
            let answer = match timeout(PASSWORD_TIMEOUT, reply).await {
                Ok(answer) => answer.map_err(|_| Error::not_connected())?,
                Err(_) => Err(format!("it did not answer within {} s", PASSWORD_TIMEOUT.as_secs())),
            };
            answer.map_err(|why| {
                Error::new(Code::ConnectionFailed, format!("The password function failed: {why}"))
            })
        })
    })
}
