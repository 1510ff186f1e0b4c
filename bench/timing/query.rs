//! What a query takes from the store, read from its wire format in `docs/protocol.md`.

use abpir_proto::v1::{Lp, query_header::Shape};

use super::{scene::Scene, tap::Call};

pub(super) struct Taken {
    /// Under `compact` this is the number of ones.
    pub(super) blocks: usize,
    pub(super) stored_bytes: u64,
    /// How much of the wanted message's stored bytes. Under `compact` this is its bit.
    pub(super) share_of_wanted: f64,
}

/// One subpacket of one message.
struct Term {
    message: usize,
    subpacket: u64,
}

impl Taken {
    /// The work that comes before the first bytes of the answer.
    pub(super) fn in_first_stripe(call: &Call, scene: &Scene) -> Self {
        let (subpackets, terms) = read_terms(call, scene.stored_lengths.len());
        let block_size =
            scene.message_size.div_ceil(subpackets).min(call.header().block_size.into());
        Self::count(&terms, subpackets, block_size, scene)
    }

    /// The work of the whole answer, if messages are not cut into subpackets.
    pub(super) fn in_all_stripes(call: &Call, scene: &Scene) -> Self {
        let (subpackets, terms) = read_terms(call, scene.stored_lengths.len());
        assert_eq!(subpackets, 1);
        Self::count(&terms, subpackets, scene.message_size, scene)
    }

    fn count(terms: &[Term], subpackets: u64, block_size: u64, scene: &Scene) -> Self {
        let stored_bytes = |term: &Term| {
            let start = term.subpacket * block_size;
            scene.stored_lengths[term.message].saturating_sub(start).min(block_size)
        };
        let wanted_terms = terms.iter().filter(|term| term.message == scene.wanted_message);
        let taken_of_wanted: u64 = wanted_terms.map(stored_bytes).sum();
        let all_of_wanted = scene.stored_lengths[scene.wanted_message].min(subpackets * block_size);
        Self {
            blocks: terms.len(),
            stored_bytes: terms.iter().map(stored_bytes).sum(),
            share_of_wanted: taken_of_wanted as f64 / all_of_wanted as f64,
        }
    }
}

/// The number of subpackets in a message, and all that the query names.
fn read_terms(call: &Call, messages: usize) -> (u64, Vec<Term>) {
    let secret = call.secret();
    let (subpackets, message_of_each_number): (u64, Vec<usize>) = match &call.header().shape {
        Some(Shape::Compact(compact)) => {
            assert_eq!((compact.subpackets, compact.rounds), (1, 1), "one bit for each message");
            let taken = (0..messages).filter(|&message| bit(&secret, message) == 1);
            return (1, taken.map(|message| Term { message, subpacket: 0 }).collect());
        }
        Some(Shape::Lp(lp)) => (lp.subpackets.into(), messages_in_sums(lp, messages)),
        Some(Shape::Mds(mds)) => {
            let groups = (0..mds.servers).flat_map(|_| 0..messages);
            (mds.servers.pow(2).into(), groups.collect())
        }
        shape => panic!("the benchmark cannot read a query of {shape:?}"),
    };
    let width = subpackets.next_power_of_two().ilog2() as usize;
    let number = |index: usize| (0..width).map(|i| bit(&secret, index * width + i) << i).sum();
    let term = |(index, message)| Term { message, subpacket: number(index) };
    (subpackets, message_of_each_number.into_iter().enumerate().map(term).collect())
}

fn bit(bytes: &[u8], index: usize) -> u64 {
    u64::from(bytes[index / 8] >> (index % 8) & 1)
}

/// The messages of every sum, one sum after the other.
fn messages_in_sums(lp: &Lp, messages: usize) -> Vec<usize> {
    let mut all = Vec::new();
    for sums in &lp.sums {
        for subset in subsets(0, messages, sums.terms as usize) {
            all.extend(subset.repeat(sums.count as usize));
        }
    }
    all
}

/// The subsets of `first..end` with `size` members, in lexicographic order.
fn subsets(first: usize, end: usize, size: usize) -> Vec<Vec<usize>> {
    if size == 0 {
        return vec![Vec::new()];
    }
    let mut all = Vec::new();
    for least in first..end {
        for rest in subsets(least + 1, end, size - 1) {
            all.push([vec![least], rest].concat());
        }
    }
    all
}
