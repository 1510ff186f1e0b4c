//! Agreeing with the servers on a store (rule 10), and noting what say they had in it.

use std::{cmp::Reverse, task::Poll, time::Duration};

use abpir_format::{Header, Mark};

use super::{
    event::Time,
    outbox::Outbox,
    peer::{Offer, Peer},
    peers::Peers,
};
use crate::{error::FetchError, problem::PeerError};

/// How long to wait for servers that a fetch can do without.
pub(super) const GRACE: Duration = Duration::from_millis(250);

/// The wait for the servers to say what they hold.
#[derive(Default)]
pub(super) struct Greeting {
    /// Set once the outcome no longer depends on those that have not replied.
    deadline: Option<Time>,
}

/// The store that was chosen, and how.
#[derive(Clone, Copy)]
pub(super) struct Agreement {
    pub(super) header: Header,
    /// That of its release, if the client trusts a publisher.
    pub(super) mark: Option<Mark>,
    /// There are several servers and each holds this store alone, so none could have picked another.
    pub(super) is_only_choice: bool,
    /// Every server that replied has it as its newest.
    pub(super) is_undisputed: bool,
    /// Some server that holds it has a newer one.
    pub(super) is_outdated: bool,
}

impl Greeting {
    pub(super) fn advance(
        &mut self,
        peers: &mut Peers,
        outbox: &mut Outbox,
    ) -> Poll<Result<Agreement, FetchError>> {
        peers.all.iter_mut().for_each(Peer::exclude_if_broken);
        if peers.all.iter().any(Peer::is_connecting) {
            if self.deadline.is_none() && is_settled(peers) {
                self.deadline = Some(outbox.now + GRACE);
            }
            if !self.deadline.is_some_and(|deadline| outbox.has_reached(deadline)) {
                return Poll::Pending;
            }
            // They go on connecting, and can still take over from a server that fails.
            peers.all.iter_mut().for_each(|peer| peer.is_late = peer.is_connecting());
        }
        Poll::Ready(agree(peers, outbox))
    }
}

/// Whether too many servers have failed already, or enough of them hold one store.
fn is_settled(peers: &Peers) -> bool {
    let Some(spare) = peers.spare() else { return true };
    let needed = peers.all.iter().filter(|peer| !peer.is_out()).count().saturating_sub(spare);
    acceptable(peers).any(|header| ages(peers, header).len() >= needed)
}

/// Chooses a store, and drops the servers that lack it.
fn agree(peers: &mut Peers, outbox: &mut Outbox) -> Result<Agreement, FetchError> {
    let chosen = choose(peers);
    let is_sole_store = |peer: &Peer| peer.offer().is_some_and(|o| o.stores == chosen.as_slice());
    // It takes an honest server to leave the others no choice, and a lone one has all the say (rule 7).
    let is_only_choice = peers.all.len() > 1 && peers.all.iter().all(is_sole_store);
    let is_undisputed = peers.offers().all(|offer| offer.stores.first() == chosen.as_ref());

    let mark = chosen.and_then(|header| mark(peers, &header));

    let lacks_it = |offer: &&Offer| chosen.and_then(|header| offer.age(&header)).is_none();
    let complaint = |peer: &Peer| peer.offer().filter(lacks_it).map(|o| complaint(peers, o));
    let complaints = Vec::from_iter(peers.all.iter().map(complaint));
    for (peer, complaint) in peers.all.iter_mut().zip(complaints) {
        complaint.into_iter().for_each(|error| peer.exclude(error, outbox));
    }
    peers.check_enough()?;
    let header = chosen.ok_or_else(|| peers.failure())?;
    let is_outdated = peers.offers().any(|offer| offer.stores[0] != header);
    Ok(Agreement { header, mark, is_only_choice, is_undisputed, is_outdated })
}

/// What is wrong with the newest store of a server that lacks the chosen one.
fn complaint(peers: &Peers, offer: &Offer) -> PeerError {
    let newest = &offer.stores[0];
    match offer.mark_of(newest) {
        Err(rejection) if peers.trust.is_some() && mark(peers, newest).is_none() => {
            rejection.into()
        }
        _ => offer.other_store(),
    }
}

/// The store that the most servers hold. Of several such it is the newest: by the publisher's word,
/// or else by the servers' median.
fn choose(peers: &Peers) -> Option<Header> {
    let order = |header: &&Header| {
        let ages = ages(peers, header);
        (Reverse(ages.len()), Reverse(mark(peers, header)), ages[ages.len() / 2])
    };
    let best = acceptable(peers).min_by_key(order)?;
    // Where no two servers agree, none is more the odd one than another: they are all named.
    let is_credible = peers.settings.digest.is_some()
        || peers.trust.is_some()
        || peers.offers().count() == 1
        || ages(peers, best).len() > 1;
    is_credible.then_some(*best)
}

/// The stores on offer, but for those that a pinned digest or a publisher rules out.
fn acceptable(peers: &Peers) -> impl Iterator<Item = &Header> {
    let offered = peers.offers().flat_map(|offer| &offer.stores);
    offered
        .filter(|header| peers.settings.digest.is_none_or(|pinned| pinned == header.digest()))
        .filter(|header| peers.trust.is_none() || mark(peers, header).is_some())
}

/// The best that any server can prove of a store, or that the client remembers of it. So a server
/// that has yet to get a renewal does no harm.
fn mark(peers: &Peers, header: &Header) -> Option<Mark> {
    let trust = peers.trust?;
    let remembered = trust.used.filter(|used| used.vouches_for(header.digest(), trust.now));
    peers.offers().filter_map(|offer| offer.mark_of(header).ok()).chain(remembered).max()
}

/// The position of a store in the list of each server that holds it, in ascending order.
fn ages(peers: &Peers, header: &Header) -> Vec<usize> {
    let mut ages: Vec<usize> = peers.offers().filter_map(|offer| offer.age(header)).collect();
    ages.sort_unstable();
    ages
}
