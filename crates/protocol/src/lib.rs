//! The logic of an abpir client, with no sockets, files, clocks or threads.
//!
//! It has two halves, and a driver such as `abpir-client` connects them to the world:
//!
//! - A [`Session`] decides all that goes to the network. It takes [`Event`]s and gives [`Action`]s.
//!   It is told the request's [`Outline`], which the servers may learn, and never what is wanted.
//! - A [`Secret`] knows what is wanted. It carries out the session's [`Task`]s, and its result
//!   opens only with the [`Closed`] that a session gives when it has hung up.
//!
//! Nothing in `session` imports from `secret`, and a [`Reply`] is all that flows that way. That is
//! how rule 1 of SECURITY.md is kept.
//!
//! This crate is internal to abpir and makes no promise of a stable interface, except for the
//! types that `abpir-client` exports again.

mod detail;
mod error;
mod problem;
mod reason;
mod report;
mod secret;
mod session;
mod settings;
mod spelling;
mod status;
mod store_info;

pub use detail::Detail;
pub use error::{ErrorKind, FetchError};
pub use problem::{PeerError, Problem, clipped};
pub use reason::Reason;
pub use report::Report;
pub use secret::{
    Difference, Fetch, FileRequest, Holdings, Host, Item, KeyRequest, Listing, LocalFiles, Lookup,
    Mirror, Obstacles, Record, Request, Secret, Slots, Spooled, Stamp, Summary, SyncRequest,
    listing,
};
pub use session::{
    Action, Closed, Connections, Event, Job, JobResult, Judge, Opened, Outline, PeerEvent, PeerId,
    Reply, Ruling, Sequel, Session, Task, Time, Trust, Upload, stores_in,
};
pub use settings::Settings;
pub use spelling::{Spelling, as_setting};
pub use store_info::{StoreInfo, store_info, store_info_of_files};

/// Implements a `Debug` that shows the name of the type and nothing else (rule 9).
#[macro_export]
macro_rules! opaque_debug {
    ($($name:ident),+) => {$(
        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )+};
}
