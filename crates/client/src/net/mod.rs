//! Talking to the servers. Nothing in this module knows what is wanted, or decides what to send.

mod chunks;
mod connection;
mod health;
mod peer;
mod socket;

pub(crate) use peer::Peer;
