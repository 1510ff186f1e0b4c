//! Talking to the servers. Nothing in this module knows what is wanted, or decides what to send.

mod chunks;
mod connection;
mod dial;
mod failure;
mod keeper;
mod link;
mod peer;
mod probe;
mod socket;
mod tunnel;
mod web_host;
mod witness;

pub(crate) use keeper::{Keeper, MOST_SESSIONS};
pub(crate) use peer::Peer;
pub use probe::OneServer;
pub use web_host::WebHost;
