//! From the bytes of a query to its answer, as a server takes them.
#![no_main]

use abpir_planner::{Limits, MessageIndex, Shapes};
use abpir_proto::v1::QueryChunk;
use abpir_scheme::{Messages, Query, answer_together, answerer};
use abpir_server::Admitted;
use prost::Message;

/// Small, so that every admitted query is quick to answer.
const LIMITS: Limits = Limits {
    query_bytes: 1 << 16,
    stripe_bytes: 1 << 16,
    answer_bytes: 1 << 18,
    work_bytes: 1 << 20,
    shapes: Shapes::CURRENT,
};

/// Messages of unequal stored length.
struct Store(Vec<u8>);

impl Messages for Store {
    fn message(&self, index: MessageIndex) -> &[u8] {
        &self.0[index.0 % self.0.len()..]
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[messages, size, fit, ref bytes @ ..] = input else { return };
    let (messages, store) = (1 + usize::from(messages) * 5 / 4, Store((0..=size).collect()));
    let Ok(QueryChunk { header: Some(header), data }) = QueryChunk::decode(bytes) else { return };
    let Ok(admitted) = Admitted::new(&header, messages, store.0.len() as u64, &LIMITS) else {
        return;
    };

    // Mostly give the query its right length, which mutation alone would seldom hit.
    let mut query = data.to_vec();
    if fit > 0 {
        query.resize(admitted.footprint.query_bytes as usize, 0);
    }
    let Ok(answerer) = answerer(&admitted.shape, messages, Query(query)) else { return };
    let mut sent = 0;
    for stripe in admitted.stripes.starting_at(admitted.first_stripe) {
        let mut answer = vec![0; admitted.footprint.stripe_bytes(stripe.block_size)];
        (0..answerer.parts(stripe))
            .for_each(|part| answerer.answer(&store, stripe, part, &mut answer));
        sent += answer.len() as u64;

        // Sharing a pass with itself must give the same last part, twice.
        if answerer.sharing().is_some() {
            let [mut one, mut other] = [1, 2].map(|dirt| vec![dirt; answer.len()]);
            let mut twice = [(&*answerer, &mut one[..]), (&*answerer, &mut other[..])];
            answer_together(&store, stripe, answerer.parts(stripe) - 1, &mut twice);
            assert!(one == answer && other == answer);
        }
    }
    assert!(sent <= LIMITS.answer_bytes);
});
