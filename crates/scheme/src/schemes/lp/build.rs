//! The client's side: which subpackets go into which sum, in an order that decodes.
//!
//! All servers get the same pattern, turned by one place each: where server 0 reuses something of
//! server δ, server s reuses that of server s + δ. So the pattern is worked out once.

use std::collections::{BTreeMap, BTreeSet};

use abpir_planner::{MessageIndex, SumCount, small_binomial};

use super::{
    decode::{Cancellation, Reuse, Step},
    subsets::{self, Ranks},
};
use crate::{Query, Randomness, Subpacket, bits::Packed, client::Demand, random::Permutations};

/// The query of each server, and the steps that decode their answers.
pub(super) fn queries(
    demand: &Demand<'_>,
    sums: &[SumCount],
    random: &mut impl Randomness,
) -> (Vec<Query>, Cancellation) {
    let mut builder = Builder::new(demand, sums, random);
    builder.add_interference();
    let (wanted, unwanted) = (demand.wanted.len(), builder.unwanted.len());
    let levels =
        sums.iter().flat_map(|s| s.terms.saturating_sub(unwanted).max(1)..=s.terms.min(wanted));
    levels.collect::<BTreeSet<_>>().into_iter().for_each(|level| builder.add_level(level));

    let Builder { queries, mut decoder, permuted, .. } = builder;
    for (permutation, slot) in permuted.chunks(demand.subpackets).zip(0..wanted) {
        let first_block = (slot * demand.subpackets) as u32;
        decoder.places.extend(permutation.iter().map(|subpacket| first_block + subpacket.0));
    }
    (queries.into_iter().map(Packed::into_query).collect(), decoder)
}

struct Builder<'a> {
    demand: &'a Demand<'a>,
    unwanted: Vec<MessageIndex>,
    sizes: BTreeMap<usize, Size>,
    /// Each message's subpackets in their order of use: the wanted messages', then the others'.
    permuted: Vec<Subpacket>,
    /// By message, the position in `permuted` of its next fresh subpacket.
    fresh: Vec<u32>,
    /// By wanted message, how many decoded subpackets a server has reused.
    reused: Vec<usize>,
    /// By size, the sums over each subset of the unwanted messages.
    interference: BTreeMap<usize, Vec<Interference>>,
    /// The terms of the first of each of those sums, one after the other.
    first_terms: Vec<Term>,
    queries: Vec<Packed>,
    decoder: Cancellation,
}

/// Where the sums of one size lie in a query.
struct Size {
    copies: usize,
    first_row: usize,
    first_term: usize,
    ranks: Ranks,
}

/// The L_j sums over one subset of the unwanted messages.
#[derive(Clone, Copy)]
struct Interference {
    first_row: u32,
    /// Where its terms start in `Builder::first_terms`.
    terms: u32,
    /// How many sums of other servers a server has reused.
    reused: u32,
}

/// One term of a sum, for all servers at once.
#[derive(Clone, Copy)]
struct Term {
    message: u32,
    /// A position in `permuted`, where one subpacket for each server starts.
    position: u32,
    /// Server s takes that of server s + shift; `None` gives all the first.
    shift: Option<u8>,
}

impl<'a> Builder<'a> {
    fn new(demand: &'a Demand<'a>, sums: &[SumCount], random: &mut impl Randomness) -> Self {
        let (mut first_row, mut first_term) = (0, 0);
        let mut sizes = BTreeMap::new();
        for &SumCount { terms, count } in sums {
            let ranks = Ranks::new(demand.messages, terms);
            sizes.insert(terms, Size { copies: count, first_row, first_term, ranks });
            let rows = small_binomial(demand.messages, terms) as usize * count;
            (first_row, first_term) = (first_row + rows, first_term + rows * terms);
        }

        // A wanted message spends all its subpackets, any other as many as one server sees.
        let unwanted = demand.unwanted();
        let seen_by_one = first_term / demand.messages;
        let of_wanted = demand.wanted.iter().map(|message| (message, demand.subpackets));
        let needs = of_wanted.chain(unwanted.iter().map(|message| (message, seen_by_one)));
        let mut permutations = Permutations::new(demand.subpackets);
        let mut permuted = Vec::with_capacity(needs.clone().map(|(_, count)| count).sum());
        let mut fresh = vec![0; demand.messages];
        for (message, count) in needs {
            fresh[message.0] = permuted.len() as u32;
            permuted.extend(permutations.draw(count, random));
        }

        Self {
            demand,
            unwanted,
            sizes,
            permuted,
            fresh,
            reused: vec![0; demand.wanted.len()],
            interference: BTreeMap::new(),
            first_terms: Vec::new(),
            queries: vec![Packed::zeros(first_term, demand.subpackets); demand.servers],
            decoder: Cancellation::default(),
        }
    }

    /// Adds the sums over unwanted messages alone, from fresh subpackets.
    fn add_interference(&mut self) {
        let sizes: Vec<_> = self.sizes.iter().map(|(&terms, size)| (terms, size.copies)).collect();
        for (index, &(size, copies)) in sizes.iter().enumerate() {
            // The longest cancel nothing. All servers get the same ones, so that a lie shows
            // (SECURITY.md, rule 7).
            let shared = index + 1 == sizes.len();
            let (mut groups, mut terms) = (Vec::new(), Vec::new());
            subsets::for_each(self.unwanted.len(), size, |subset| {
                for copy in 0..copies {
                    terms.clear();
                    terms.extend(subset.iter().map(|&i| self.take_fresh(self.unwanted[i], shared)));
                    let row = self.write(&mut terms, copy);
                    if shared {
                        self.decoder.shared_rows.push(row);
                    } else if copy == 0 {
                        let start = self.first_terms.len() as u32;
                        groups.push(Interference { first_row: row, terms: start, reused: 0 });
                        self.first_terms.extend(&terms);
                    }
                }
            });
            self.interference.insert(size, groups);
        }
    }

    /// Adds the sums with `level` wanted terms. Each decodes one fresh subpacket, of its owner.
    fn add_level(&mut self, level: usize) {
        // What joins one given set of wanted terms: nothing, or a sum over unwanted messages.
        let mut partners = Vec::new();
        for (&size, &Size { copies, .. }) in self.sizes.range(level..) {
            let rest = size - level;
            let groups =
                if rest == 0 { 1 } else { self.interference.get(&rest).map_or(0, Vec::len) };
            partners.extend((0..groups).flat_map(|g| (0..copies).map(move |copy| (rest, g, copy))));
        }

        // Rotating a subset through the D wanted messages makes each the owner equally often.
        let wanted = self.demand.wanted.len();
        let mut terms = Vec::new();
        subsets::for_each(wanted, level, |subset| {
            let Some(period) = subsets::period_if_least(wanted, subset) else { return };
            for turn in 0..partners.len() * period {
                let slots = subset.iter().map(|member| (member + turn) % wanted);
                self.add_step(slots, partners[turn / period], &mut terms);
            }
        });
    }

    /// Adds one sum over the wanted messages in `slots`, the first being its owner.
    fn add_step(
        &mut self,
        slots: impl Iterator<Item = usize>,
        (rest, group, copy): (usize, usize, usize),
        terms: &mut Vec<Term>,
    ) {
        let servers = self.demand.servers;
        // The nth thing reused is the (n / (N−1))th that the server 1 + n % (N−1) places on got.
        let nth_reuse = |n: usize| (n / (servers - 1), (1 + n % (servers - 1)) as u8);

        terms.clear();
        for slot in slots {
            let message = self.demand.wanted[slot];
            if terms.is_empty() {
                terms.push(self.take_fresh(message, false));
                continue;
            }
            let (turn, shift) = nth_reuse(self.reused[slot]);
            self.reused[slot] += 1;
            let position = (slot * self.demand.subpackets + turn * servers) as u32;
            terms.push(Term { message: message.0 as u32, position, shift: Some(shift) });
            self.decoder.decoded_terms.push(Reuse { at: position, shift });
        }
        let (position, decoded_terms) = (terms[0].position, terms.len() as u32 - 1);

        let interference = self.interference.get_mut(&rest).map(|groups| {
            let group = &mut groups[group];
            let (copy, shift) = nth_reuse(group.reused as usize);
            group.reused += 1;
            terms.extend(self.first_terms[group.terms as usize..][..rest].iter().map(|first| {
                Term {
                    position: first.position + (copy * servers) as u32,
                    shift: Some(shift),
                    ..*first
                }
            }));
            Reuse { at: group.first_row + copy as u32, shift }
        });
        let row = self.write(terms, copy);
        self.decoder.steps.push(Step { row, position, decoded_terms, interference });
    }

    fn take_fresh(&mut self, message: MessageIndex, shared: bool) -> Term {
        let position = self.fresh[message.0];
        self.fresh[message.0] += if shared { 1 } else { self.demand.servers as u32 };
        Term { message: message.0 as u32, position, shift: (!shared).then_some(0) }
    }

    /// Writes a sum at its canonical place in every query, and returns its row in the answers.
    fn write(&mut self, terms: &mut [Term], copy: usize) -> u32 {
        super::sorting::sort_by_key(terms, |term| term.message);
        let size = &self.sizes[&terms.len()];
        let nth =
            size.ranks.of(terms.iter().map(|term| term.message as usize)) * size.copies + copy;
        let servers = self.demand.servers;
        for (server, query) in self.queries.iter_mut().enumerate() {
            for (term, at) in terms.iter().zip(size.first_term + nth * terms.len()..) {
                let owner = term.shift.map_or(0, |shift| (server + usize::from(shift)) % servers);
                query.set(at, self.permuted[term.position as usize + owner].0);
            }
        }
        (size.first_row + nth) as u32
    }
}
