use crate::{
    MAX_MESSAGE_SIZE, MAX_MESSAGES, MAX_SERVERS, MAX_TERMS, Scheme, Tolerance,
    maxima::{FEW, MOST_SOLVED, MOST_SOLVED_IF_FEW, MOST_WIDE},
};

/// Why no plan can be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Error {
    #[error("private retrieval needs 2 to {MAX_SERVERS} servers, not {0}")]
    Servers(usize),
    #[error("the number of messages must be from 1 to {MAX_MESSAGES}")]
    Messages,
    #[error("the demand must be from 1 to the number of messages, {messages}")]
    Demand { messages: usize },
    #[error("the messages held must be fewer than the number of messages, {messages}")]
    Held { messages: usize },
    #[error("the message size must be from 1 to {MAX_MESSAGE_SIZE} bytes")]
    MessageSize,
    #[error("collusion must be at least 1: every server sees its own query")]
    NoCollusion,
    #[error(
        "{} colluding, {} lying and {} missing servers need at least {} servers \
         (T + 2B + U + 1), and there are {servers}; add servers or lower these numbers",
        tolerance.collusion, tolerance.byzantine, tolerance.stragglers, tolerance.servers_needed()
    )]
    TooFewServers { servers: usize, tolerance: Tolerance },
    #[error("scheme {scheme} does not fit: {reason}; {}", way_out(fitting))]
    Unfit { scheme: Scheme, reason: Unfit, fitting: Vec<Scheme> },
    #[error(
        "the exact optimum is computed for up to {MOST_SOLVED} messages, or up to \
         {MOST_SOLVED_IF_FEW} when at most {FEW} are wanted or unwanted; give a message size to \
         plan a larger store"
    )]
    TooLargeToSolve,
}

/// Why one scheme cannot run in a setting, or why a server refuses a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Unfit {
    #[error("a query would have more than {MAX_TERMS} terms")]
    Terms,
    #[error("its sums cannot be put in an order that decodes")]
    Unbuildable,
    #[error("it serves at most {MOST_WIDE} messages")]
    FieldTooSmall,
    #[error("its answer has too many rows to make parity rows of")]
    TooManyRows,
    #[error(
        "its blocks would be too small: it has many rows, or a server allows only short stripes"
    )]
    TinyBlocks,
    #[error("it needs two servers")]
    NeedsTwoServers,
    #[error("it multiplies in a finite field, which addition-only rules out")]
    Multiplies,
    #[error("its privacy rests on AES, so auto takes it only if computational privacy is allowed")]
    Computational,
    #[error("it needs three servers")]
    NeedsThreeServers,
    #[error("it does not withstand colluding servers: two of its queries show what is wanted")]
    Collusion,
    #[error("it needs a right answer from every server that it asks")]
    Faults,
    #[error("a server is too old to know its queries")]
    UnknownShape,
    #[error("the {what} would be {needed} bytes, and the limit is {limit}")]
    Limit { what: &'static str, needed: u64, limit: u64 },
    #[error("{0}")]
    Malformed(&'static str),
}

fn way_out(fitting: &[Scheme]) -> String {
    let names: Vec<_> = fitting.iter().map(|scheme| scheme.name()).collect();
    match names.first() {
        Some(best) => format!("these fit: {} (auto chooses {best})", names.join(", ")),
        None => {
            "no scheme fits; the operators must raise their limits or pack a smaller store".into()
        }
    }
}
