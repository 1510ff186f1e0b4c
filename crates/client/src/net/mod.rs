//! Talking to the servers. Nothing in this module knows what is wanted.

mod catalog;
mod health;
mod lane;
mod link;
mod reader;
mod session;
mod socket;

pub(crate) use reader::{Reader, Traffic};
pub(crate) use session::{GRACE, Session};
