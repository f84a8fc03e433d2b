//! Takes the place of the `webpki-roots` crate, with no authorities in it.
//!
//! sqlx adds the user's `ca` to this list, where Node replaces its own list with it. With the real list, a
//! pinned authority would pin nothing. `lib/connection/tls.ts` passes Node's authorities when there is no `ca`.

#![no_std]

pub const TLS_SERVER_ROOTS: &[rustls_pki_types::TrustAnchor<'static>] = &[];
