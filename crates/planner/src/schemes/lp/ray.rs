//! The linear program of Heidarzadeh, Wang and Sprintson, solved by listing its extreme rays.
//!
//! Each server answers L_s sums for every s-subset of the messages. For j = 1..K−D,
//!
//! ```text
//! (N−1)·L_j ≥ Σ_{i=1..D} C(D,i)·L_{i+j}
//! ```
//!
//! The rate is a ratio of two linear forms, so its maximum lies on one of the K extreme rays of
//! this cone: set L_top = 1, every longer sum to 0, and solve downward with equality.

use std::{collections::BTreeMap, ops::RangeInclusive};

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{CheckedSub, One, ToPrimitive, Zero};

use super::MAX_SUBPACKETS;
use crate::{
    MAX_TERMS, Rate, Ray, Setting, Shape, SumCount, Unfit,
    binomial::Row,
    maxima::{FEW, MOST_SOLVED, MOST_SOLVED_IF_FEW},
    small_binomial,
};

impl Ray {
    /// The ray whose longest sums have `top` terms, or `None` if no order of its sums decodes.
    pub fn new(setting: &Setting, top: usize) -> Option<Self> {
        (1..=setting.messages).contains(&top).then(|| Cone::new(setting).ray(top)).flatten()
    }

    /// The number of terms in the longest sums.
    pub fn top(&self) -> usize {
        self.counts.last_key_value().map_or(0, |(&top, _)| top)
    }

    /// L_s, the sums for each subset of `size` messages.
    pub fn count(&self, size: usize) -> &BigUint {
        static ZERO: BigUint = BigUint::ZERO;
        self.counts.get(&size).unwrap_or(&ZERO)
    }

    /// The shape of its queries, if the numbers are small enough to have one.
    pub(crate) fn shape(&self) -> Result<Shape, Unfit> {
        let small = |n: &BigUint| n.to_usize().filter(|&n| n <= MAX_SUBPACKETS).ok_or(Unfit::Terms);
        let sums = self.counts.iter().map(|(&terms, n)| Ok(SumCount { terms, count: small(n)? }));
        Ok(Shape::Lp {
            subpackets: small(&self.subpackets)?,
            sums: sums.collect::<Result<_, _>>()?,
        })
    }
}

/// The feasible cone for one N, K and D, and the M by which its rays are judged.
pub(super) struct Cone {
    servers: usize,
    messages: usize,
    demand: usize,
    of_all: Row,
    of_wanted: Row,
    of_unwanted: Row,
    of_held: Row,
}

impl Cone {
    pub(super) fn new(&Setting { servers, messages, demand, held, .. }: &Setting) -> Self {
        Self {
            servers,
            messages,
            demand,
            of_all: Row::new(messages),
            of_wanted: Row::new(demand),
            of_unwanted: Row::new(messages - demand),
            of_held: Row::new(held),
        }
    }

    /// The rays with equality in every constraint: the paper's D columns.
    pub(super) fn equality_tops(&self) -> RangeInclusive<usize> {
        self.unwanted() + 1..=self.messages
    }

    /// The ray that sums over all messages. When all are wanted there is nothing to cancel, every
    /// ray has rate 1, and only the shortest can be decoded.
    pub(super) fn longest_top(&self) -> usize {
        if self.unwanted() == 0 { 1 } else { self.messages }
    }

    /// Whether the cone is small enough for [`best`](Self::best).
    pub(super) fn is_solvable(&self) -> bool {
        let narrow = self.demand.min(self.unwanted()) <= FEW;
        let most_messages = if narrow { MOST_SOLVED_IF_FEW } else { MOST_SOLVED };
        self.unwanted() == 0 || self.messages <= most_messages
    }

    /// Among `tops`, the buildable ray of highest rate, then of fewest subpackets.
    pub(super) fn best(&self, tops: RangeInclusive<usize>) -> Option<Ray> {
        if self.unwanted() == 0 {
            return self.ray(1);
        }
        let (sums, useless) = (self.totals(&self.of_all), self.totals(&self.of_unwanted));
        let without =
            |part: Vec<BigUint>| Vec::from_iter(sums.iter().zip(part).map(|(a, b)| a - b));
        let (useful, sent) = (without(useless), without(self.totals(&self.of_held)));
        let by_waste =
            |&a: &usize, &b: &usize| (&sent[a] * &useful[b]).cmp(&(&sent[b] * &useful[a]));
        let mut tops: Vec<usize> = tops.collect();
        while let Some(best) = tops.iter().copied().min_by(by_waste) {
            let tied = tops.extract_if(.., |top| by_waste(top, &best).is_eq());
            let rays = tied.filter_map(|top| self.ray(top));
            if let Some(ray) = rays.min_by(|a, b| a.subpackets.cmp(&b.subpackets)) {
                return Some(ray);
            }
        }
        None
    }

    /// The rays that may have few enough terms to run, found with machine words alone.
    pub(super) fn small_tops(&self) -> Vec<usize> {
        let short = (1..=self.messages).take_while(|&top| self.least_terms(top) <= MAX_TERMS);
        let mut tops: Vec<usize> = short.collect();
        let long = (tops.len() + 1..=self.messages).rev();
        tops.extend(long.take_while(|&top| self.least_terms(top) <= MAX_TERMS));
        tops
    }

    /// The terms of a query with a single sum for each subset that the ray uses.
    pub(super) fn least_terms(&self, top: usize) -> u64 {
        let terms = |s: usize| small_binomial(self.messages, s).saturating_mul(s as u64);
        // Past 64 sizes the total has long saturated.
        (1..=self.depth(top).min(64)).map(terms).fold(terms(top), u64::saturating_add)
    }

    pub(super) fn ray(&self, top: usize) -> Option<Ray> {
        let mut counts = self.direction(top);
        let levels = self.levels(&counts);

        // Each of the D wanted messages must own equally many of the sums of each level.
        let even = levels.iter().fold(1, |scale: usize, (i, sums)| {
            let needed = i.gcd(&self.demand);
            let left = (sums % needed).to_usize().unwrap_or(0);
            scale.lcm(&(needed / needed.gcd(&left)))
        });
        let scale = even as u64 * self.multiple_to_schedule(&levels, even)? as u64;
        counts.values_mut().for_each(|count| *count *= scale);

        let total = |row: &Row| counts.iter().map(|(&s, n)| row.times(s, n)).sum::<BigUint>();
        let sums = total(&self.of_all);
        let subpackets = (&sums - total(&self.of_unwanted)) * self.servers / self.demand;
        Some(Ray { counts, sums, subpackets })
    }

    pub(super) fn rate(&self, ray: &Ray) -> Rate {
        Rate::new(&ray.subpackets * self.demand, &ray.sums * self.servers)
    }

    /// The sums of one server that lie within the held messages.
    pub(super) fn known_sums(&self, ray: &Ray) -> BigUint {
        ray.counts.iter().map(|(&s, count)| self.of_held.times(s, count)).sum()
    }

    fn unwanted(&self) -> usize {
        self.messages - self.demand
    }

    /// How many constraints lie below `top`.
    fn depth(&self, top: usize) -> usize {
        (top - 1).min(self.unwanted())
    }

    /// The ray's counts as coprime whole numbers.
    fn direction(&self, top: usize) -> BTreeMap<usize, BigUint> {
        // Each constraint divides by N−1 once, so this start keeps every division exact.
        let start = BigUint::from(self.servers - 1).pow(self.depth(top) as u32);
        let mut counts = BTreeMap::from([(top, start)]);
        for j in (1..=self.depth(top)).rev() {
            let users = counts.range(j + 1..=j + self.demand);
            let uses: BigUint = users.map(|(s, n)| self.of_wanted.times(s - j, n)).sum();
            counts.insert(j, uses / (self.servers - 1));
        }
        let mut divisor = counts[&top].clone();
        for count in counts.values() {
            divisor = divisor.gcd(&(count % &divisor));
        }
        counts.values_mut().for_each(|count| *count /= &divisor);
        counts
    }

    /// For each i, the sums at one server whose wanted part is one given i-subset.
    fn levels(&self, counts: &BTreeMap<usize, BigUint>) -> BTreeMap<usize, BigUint> {
        let mut levels = BTreeMap::<usize, BigUint>::new();
        for (&s, count) in counts {
            for i in s.saturating_sub(self.unwanted()).max(1)..=s.min(self.demand) {
                *levels.entry(i).or_default() += self.of_unwanted.times(s - i, count);
            }
        }
        levels
    }

    /// The least multiple at which every sum finds its i−1 decoded subpackets in stock.
    ///
    /// In one turn of level i each wanted message gains N−1 subpackets that a server has not seen,
    /// and spends i−1. The stock changes linearly, so the first and the last turn decide.
    fn multiple_to_schedule(
        &self,
        levels: &BTreeMap<usize, BigUint>,
        even: usize,
    ) -> Option<usize> {
        let to_reach = |target: usize, stock: &BigUint| match target {
            0 => Some(1),
            _ if stock.is_zero() => None,
            _ => BigUint::from(target).div_ceil(stock).to_usize(),
        };
        let (mut stock, mut multiple) = (BigUint::ZERO, 1);
        for (&i, sums) in levels {
            let turns = self.of_wanted.times(i, sums) * even / self.demand;
            let after = (&stock + &turns * self.servers).checked_sub(&(turns * i))?;
            multiple = multiple.max(to_reach(i - 1, &stock)?);
            multiple = multiple.max(to_reach(self.servers - 1, &after)?);
            stock = after;
        }
        Some(multiple)
    }

    /// Σ_s C(n,s)·L_s on every ray at once, indexed by `top`, each times one common factor.
    ///
    /// A unit of L_s brings its own sums, and forces C(D,s−j)/(N−1) units of each L_j below it.
    fn totals(&self, row: &Row) -> Vec<BigUint> {
        let unit = BigUint::from(self.servers - 1).pow(self.unwanted() as u32);
        let mut totals = vec![BigUint::one()];
        for s in 1..=self.messages {
            let below = s.saturating_sub(self.demand).max(1)..=self.depth(s);
            let forced: BigUint = below.map(|j| self.of_wanted.times(s - j, &totals[j])).sum();
            totals.push(row.times(s, &unit) + forced / (self.servers - 1));
        }
        totals
    }
}
