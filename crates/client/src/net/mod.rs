//! Talking to the servers. Nothing in this module knows what is wanted.

mod catalog;
mod chunks;
mod health;
mod lane;
mod link;
mod reader;
mod roster;
mod session;
mod socket;

pub(crate) use reader::{Reader, Traffic};
pub(crate) use session::Session;

/// How long to wait for servers that a fetch can do without.
pub(crate) const GRACE: std::time::Duration = std::time::Duration::from_millis(250);
