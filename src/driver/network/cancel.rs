//! Stops a statement from a second connection. sqlx keeps the key for PostgreSQL's cancel request to itself,
//! so on both servers this takes a login and SQL.

use std::sync::Arc;

use crate::driver::Canceller;
use crate::driver::config::Endpoint;
use crate::error::Result;

/// `cancel` is given a fresh password, if the endpoint's comes from a function.
pub fn canceller<F: Future<Output = Result<()>> + Send + 'static>(
    endpoint: &Endpoint,
    cancel: impl Fn(Option<String>) -> F + Send + Sync + 'static,
) -> Canceller {
    let shared = Arc::new((endpoint.password_source.clone(), cancel));
    Arc::new(move || {
        let shared = Arc::clone(&shared);
        Box::pin(async move {
            let (source, cancel) = &*shared;
            let password = match source {
                // If the function fails, the old password may still do.
                Some(ask) => ask().await.ok(),
                None => None,
            };
            cancel(password).await
        })
    })
}
