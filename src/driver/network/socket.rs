//! A view of the socket that sqlx keeps to itself, for TCP keepalive and for noticing a hang-up.
//!
//! POSIX gives a new socket the lowest free descriptor, and sqlx opens its socket when it is first polled. So
//! the descriptor can be foreseen, and then checked against the address that was dialled. It is not
//! duplicated: were it by mischance a SQLite file, closing the duplicate would drop the process's locks on it.

use std::io::ErrorKind;
use std::mem::ManuallyDrop;
use std::net::TcpStream;
use std::pin::Pin;
use std::task::Poll;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};

use super::dial::Address;

const PROBE_INTERVAL: Duration = Duration::from_secs(10);

/// It must not outlive its connection. It may also be a Unix socket, since peeking is the same call on both.
pub struct Socket(ManuallyDrop<TcpStream>);

impl Socket {
    /// Polls `connecting` once, and notes the socket that this is expected to open.
    pub async fn capture<F: Future>(mut connecting: Pin<&mut F>) -> (Poll<F::Output>, Option<Self>) {
        std::future::poll_fn(|context| {
            let (poll, stream) = opened_by(|| connecting.as_mut().poll(context));
            Poll::Ready((poll, stream.map(Self)))
        })
        .await
    }

    /// False if another thread opened or closed a descriptor at the very moment of the capture.
    pub fn leads_to(&self, address: &Address) -> bool {
        SockRef::from(&*self.0).peer_addr().is_ok_and(|peer| match address {
            Address::Tcp(address) => peer.as_socket() == Some(*address),
            // The server may know its socket by another path.
            Address::Unix(_) => peer.is_unix(),
        })
    }

    pub fn keep_alive(&self, idle: Duration) -> std::io::Result<()> {
        SockRef::from(&*self.0)
            .set_tcp_keepalive(&TcpKeepalive::new().with_time(idle).with_interval(PROBE_INTERVAL))
    }

    /// For an idle connection. A server that speaks unasked is saying goodbye, unless it starts with one of
    /// the `harmless` bytes.
    pub fn is_hung_up(&self, harmless: &[u8]) -> bool {
        let mut first = [0];
        match self.0.peek(&mut first) {
            Ok(length) => length == 0 || !harmless.contains(&first[0]),
            Err(error) => !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted),
        }
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn opened_by<T>(open: impl FnOnce() -> T) -> (T, Option<ManuallyDrop<TcpStream>>) {
    use std::os::fd::FromRawFd;

    // Keeps the engines of two worker threads from taking each other's socket.
    static CAPTURE: parking_lot::Mutex<()> = parking_lot::Mutex::new(());
    let _alone = CAPTURE.lock();
    let lowest_free = crate::descriptor::next();
    let result = open();
    // SAFETY: the stream is never dropped, so it closes nothing. Until `leads_to` has confirmed it, it is only
    // asked for its peer, which is harmless on any descriptor. From then on it lives beside its owner.
    (result, lowest_free.map(|fd| ManuallyDrop::new(unsafe { TcpStream::from_raw_fd(fd) })))
}

#[cfg(not(unix))]
fn opened_by<T>(open: impl FnOnce() -> T) -> (T, Option<ManuallyDrop<TcpStream>>) {
    (open(), None)
}
