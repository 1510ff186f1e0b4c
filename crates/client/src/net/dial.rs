//! Opening a TCP connection to a name that has several addresses, as RFC 8305 describes.

use std::{collections::VecDeque, io, net::SocketAddr, time::Duration};

use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::{
    net::{TcpStream, lookup_host},
    time::timeout,
};

/// How long one address has before the next is tried beside it.
const HEAD_START: Duration = Duration::from_millis(250);

pub(super) async fn resolve(host: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
    Ok(lookup_host((host, port)).await?.collect())
}

pub(super) async fn dial_name(host: &str, port: u16) -> io::Result<TcpStream> {
    dial(resolve(host, port).await?).await
}

/// A connection to whichever of `addresses` accepts first.
pub(super) async fn dial(addresses: Vec<SocketAddr>) -> io::Result<TcpStream> {
    let (mut waiting, mut attempts) = (alternating(addresses), FuturesUnordered::new());
    let mut failure = io::Error::from(io::ErrorKind::AddrNotAvailable);
    loop {
        attempts.extend(waiting.pop_front().map(TcpStream::connect));
        match timeout(HEAD_START, attempts.next()).await {
            Ok(Some(Ok(stream))) => return Ok(stream),
            // A refusal tells more than the other family's lack of a route.
            Ok(Some(Err(_))) if failure.kind() == io::ErrorKind::ConnectionRefused => {}
            Ok(Some(Err(error))) => failure = error,
            Ok(None) => return Err(failure),
            Err(_elapsed) => {}
        }
    }
}

/// IPv6 and IPv4 in turn, starting with the address that the system prefers.
fn alternating(addresses: Vec<SocketAddr>) -> VecDeque<SocketAddr> {
    let mut seen = [0, 0];
    let mut rank_in_family = |address: &SocketAddr| {
        let seen = &mut seen[usize::from(address.is_ipv6())];
        *seen += 1;
        *seen
    };
    let mut ranked = Vec::from_iter(addresses.into_iter().map(|a| (rank_in_family(&a), a)));
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().map(|(_, address)| address).collect()
}

#[cfg(test)]
mod tests {
    use tokio::net::{TcpListener, TcpSocket};

    use super::*;

    #[test]
    fn the_families_take_turns() {
        let [a, b, c, d] =
            ["[::1]:1", "[::1]:2", "[::1]:3", "127.0.0.1:4"].map(|a| a.parse().unwrap());
        assert_eq!(alternating(vec![a, b, c, d]), [a, d, b, c]);
    }

    #[tokio::test]
    async fn an_address_that_is_silent_or_refuses_does_not_hold_up_the_next() {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
        // Once its queue is full, a listener ignores further attempts.
        let full = socket.listen(0).unwrap();
        let (silent, mut queued) = (full.local_addr().unwrap(), Vec::new());
        while let Ok(stream) = timeout(HEAD_START, TcpStream::connect(silent)).await {
            queued.push(stream.unwrap());
        }
        let live = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (live, refusing) = (live.local_addr().unwrap(), "127.0.0.1:1".parse().unwrap());

        // The system would wait for the silent one for two minutes.
        let stream = timeout(Duration::from_secs(60), dial(vec![silent, refusing, live])).await;
        assert_eq!(stream.unwrap().unwrap().peer_addr().unwrap(), live);
        assert_eq!(
            dial(vec![refusing]).await.unwrap_err().kind(),
            io::ErrorKind::ConnectionRefused
        );
    }
}
