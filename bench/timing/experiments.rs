//! The two ways in which the observer times the other server.
//!
//! In neither does the observer's own server work while the clock runs. The two servers share a
//! core, so its work would show in the other's time even if nothing leaked.

use std::time::Instant;

use super::{query::Taken, scene::Scene};
use crate::support::{KIB, Relay};

/// The client's exit code when an answer fails verification.
const WRONG_ANSWER: i32 = 4;

/// More than the HTTP/2 frames that come before an answer, and less than any answer here.
const HEADER_BYTES: u64 = KIB;

#[derive(Clone, Copy)]
pub(super) enum Experiment {
    /// It watches the other's link, from the query to the first bytes of the answer.
    Link,
    /// It answers at once, with zeros, and waits for the client to hang up. The client does that
    /// when it has the other's answer.
    HangUp,
}

/// What the observer knows after one fetch.
pub(super) struct Observation {
    pub(super) taken: Taken,
    pub(super) seconds: f64,
}

impl Experiment {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Link => "Timed on the link",
            Self::HangUp => "Timed by the hang-up",
        }
    }

    pub(super) async fn observe(self, scene: &mut Scene) -> Observation {
        match self {
            Self::Link => watch_the_link(scene).await,
            Self::HangUp => wait_for_the_hang_up(scene).await,
        }
    }
}

async fn watch_the_link(scene: &mut Scene) -> Observation {
    let client = scene.start_fetch([&scene.observer.address, &scene.other.address]);
    let own_call = scene.observer.next_call().await;
    let other_call = scene.other.next_call().await;

    let bytes_before = scene.other_link.state().down;
    let asked = Instant::now();
    let other_answer = scene.other.ask_server(&other_call).await;
    let answered = first_answer_bytes(&scene.other_link, bytes_before);
    other_call.reply(other_answer);

    let taken = Taken::in_first_stripe(&own_call, scene);
    let own_answer = scene.observer.ask_server(&own_call).await;
    own_call.reply(own_answer);
    client.exits_with(0).await;
    Observation { taken, seconds: (answered - asked).as_secs_f64() }
}

fn first_answer_bytes(link: &Relay, bytes_before: u64) -> Instant {
    let deliveries = std::mem::take(&mut link.state().deliveries);
    let first = deliveries.into_iter().find(|&(_, total)| total > bytes_before + HEADER_BYTES);
    first.expect("the answer has passed the link").0
}

async fn wait_for_the_hang_up(scene: &mut Scene) -> Observation {
    let client = scene.start_fetch([&scene.observer.address, &scene.other_server.address]);
    let own_call = scene.observer.next_call().await;
    let asked = Instant::now();

    let taken = Taken::in_all_stripes(&own_call, scene);
    // The answer to `compact` with two servers is as long as one message.
    own_call.reply_with_zeros(scene.message_size);
    let hung_up = scene.observer.next_hang_up().await;
    client.exits_with(WRONG_ANSWER).await;
    Observation { taken, seconds: (hung_up - asked).as_secs_f64() }
}
