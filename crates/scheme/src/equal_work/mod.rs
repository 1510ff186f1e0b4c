//! Equal work: a server's time must not tell which blocks its query took.
//!
//! Two servers' queries differ by what is wanted, so one that can time the other would learn it
//! (SECURITY.md, rule 1). The kernel's time follows from the lengths of its sources and from which
//! of them it reads side by side. So for each part of each stripe, both must follow from public
//! values alone: the query's shape and the stored lengths of the messages.
//!
//! A scheme gets there by reading more than its query takes. The extra blocks go through the same
//! kernel calls as the others, and a mask or their destination keeps them out of the answer.
//!
//! | The query chooses | The scheme reads through |
//! |---|---|
//! | Which blocks are taken, and so how many | [`Budget`] |
//! | Which block each of a public list of terms takes | [`StandIns`] |
//! | Weights only, or nothing | Neither: it reads the same blocks for every query |

mod budget;
mod stand_ins;

pub(crate) use budget::{Budget, Read, Run};
pub(crate) use stand_ins::{StandIns, Stored};
