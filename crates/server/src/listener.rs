//! Listening, and taking no more connections than there are permits.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use tokio::{
    net::{TcpListener, TcpStream},
    sync::{OwnedSemaphorePermit, Semaphore},
    time::sleep,
};

use crate::error::Error;

/// A listener on `address`, and that address with the port that the system chose if it was 0.
pub(crate) async fn listen(address: SocketAddr) -> Result<(TcpListener, SocketAddr), Error> {
    let cannot_listen = |cause| Error::Listen { address, cause };
    let listener = TcpListener::bind(address).await.map_err(cannot_listen)?;
    let bound_address = listener.local_addr().map_err(cannot_listen)?;
    Ok((listener, bound_address))
}

/// The next connection that gets a permit. The others are closed at once.
pub(crate) async fn accept_with_permit(
    listener: &TcpListener,
    permits: &Arc<Semaphore>,
    on_refusal: impl Fn(),
) -> (TcpStream, IpAddr, OwnedSemaphorePermit) {
    loop {
        match listener.accept().await {
            Ok((stream, client)) => match permits.clone().try_acquire_owned() {
                Ok(permit) => return (stream, client.ip(), permit),
                Err(_) => on_refusal(),
            },
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
}
