//! Signed releases: a publisher writes them into a folder, and each server follows that folder.
//!
//! Both ends keep one rule: a statement is written last, when all that it names is whole and
//! durable. So whoever is killed leaves the old release or the new one.
//!
//! This crate is internal to abpir and makes no promise of a stable interface. The files are stable,
//! and `docs/release-format.md` describes them.

mod disk;
mod error;
mod follow;
mod names;
mod publish;

pub use error::Error;
pub use follow::{Follower, Held, Source};
pub use publish::{Published, Publishing, generate_key};
