//! The schemes of the linear program. They differ only in which of its rays they may take.

mod ray;

use std::ops::Range;

use self::ray::Cone;
use super::{Alternative, Effort, Planning, Properties, Rows, Withstands, require};
use crate::{
    Batch, Design, Footprint, MAX_TERMS, Ray, Scheme, Setting, Shape, ShapeKind, SumCount, Unfit,
    shape::packed_bytes, small_binomial,
};

/// The most subpackets of a message.
const MAX_SUBPACKETS: usize = 1 << 30;

/// The client's memory for each term, while it builds the queries.
const BYTES_PER_TERM: u64 = 32;

/// The rays that a scheme chooses among.
pub(crate) enum Rays {
    Any,
    /// Those that meet every constraint with equality.
    Equality,
    /// The one whose longest sum spans all messages.
    Longest,
}

impl Planning for Rays {
    fn properties(&self) -> Properties {
        Properties {
            withstands: Withstands::LoneServers,
            multiplies: false,
            computational: false,
            decodes_every_message: false,
            largest_batch: None,
            auto_rank: match self {
                Self::Any => Some(3),
                Self::Equality | Self::Longest => None,
            },
        }
    }

    fn is_solvable(&self, setting: &Setting) -> bool {
        Cone::new(setting).is_solvable()
    }

    fn design(&self, setting: &Setting) -> Result<Design, Unfit> {
        let cone = Cone::new(setting);
        let tops = match self {
            Self::Any => 1..=setting.messages,
            Self::Equality => cone.equality_tops(),
            Self::Longest => cone.longest_top()..=cone.longest_top(),
        };
        let ray = cone.best(tops).ok_or(Unfit::Unbuildable)?;
        Ok(self.design_on(setting, &cone, ray))
    }

    fn alternatives(&self, setting: &Setting, _: u64) -> Vec<Alternative> {
        let cone = Cone::new(setting);
        let on_ray = |top| {
            let ray = match cone.least_terms(top) <= MAX_TERMS {
                true => cone.ray(top).ok_or(Unfit::Unbuildable),
                false => Err(Unfit::Terms),
            };
            let design = ray.map(|ray| self.design_on(setting, &cone, ray));
            Alternative { top: Some(top), design }
        };
        match self {
            Self::Any => cone.small_tops().into_iter().map(on_ray).collect(),
            Self::Longest => vec![on_ray(cone.longest_top())],
            Self::Equality => {
                // Solve the program only if its answer has a chance to fit.
                let may_fit =
                    cone.small_tops().iter().any(|top| cone.equality_tops().contains(top));
                let design = match may_fit && cone.is_solvable() {
                    true => self.design(setting).ok(),
                    false => None,
                };
                vec![Alternative { top: None, design: design.ok_or(Unfit::Terms) }]
            }
        }
    }

    fn shape(&self, _: &Setting, design: &Design, _: Range<usize>) -> Result<Shape, Unfit> {
        design.ray.as_ref().ok_or(Unfit::Unbuildable)?.shape()
    }

    fn rows(&self, setting: &Setting, design: &Design) -> Option<Rows> {
        let ray = design.ray.as_ref()?;
        Some(Rows { all: ray.sums.clone(), known: Cone::new(setting).known_sums(ray) })
    }

    fn effort(&self, _: &Setting, _: &Design, batch: &Batch) -> Effort {
        let schedule_bytes = BYTES_PER_TERM * batch.footprint.terms;
        Effort { schedule_bytes, ..Effort::of_terms(batch) }
    }
}

impl Rays {
    fn design_on(&self, setting: &Setting, cone: &Cone, ray: Ray) -> Design {
        let scheme = match self {
            Self::Any => Scheme::Lp,
            Self::Equality => Scheme::LpEquality,
            Self::Longest => Scheme::BanawanUlukus,
        };
        let (subpackets, rate) = (ray.subpackets.clone(), cone.rate(&ray));
        Design { ray: Some(ray), ..Design::new(scheme, setting.servers, subpackets, rate) }
    }
}

pub(crate) fn footprint(
    messages: usize,
    subpackets: usize,
    sums: &[SumCount],
) -> Result<Footprint, Unfit> {
    let (rows, terms) = count_sums(messages, sums)?;
    require(subpackets <= MAX_SUBPACKETS, "too many subpackets")?;
    let in_store = messages as u64 * subpackets as u64;
    require(terms <= in_store, "more terms than the store has subpackets")?;
    let query_bytes = packed_bytes(terms, subpackets);
    Ok(Footprint {
        kind: ShapeKind::Lp,
        subpackets,
        rows,
        inner_rows: 0,
        trailer: 0,
        terms,
        query_bytes,
    })
}

/// The sums and the terms in a query.
fn count_sums(messages: usize, sums: &[SumCount]) -> Result<(usize, u64), Unfit> {
    require(!sums.is_empty(), "no sums")?;
    require(sums.is_sorted_by(|a, b| a.terms < b.terms), "sums out of order")?;
    let (mut rows, mut total) = (0, 0u64);
    for &SumCount { terms, count } in sums {
        require((1..=messages).contains(&terms) && count > 0, "sum count out of range")?;
        let of_this_size = small_binomial(messages, terms).saturating_mul(count as u64);
        total = total.saturating_add(of_this_size.saturating_mul(terms as u64));
        if total > MAX_TERMS {
            return Err(Unfit::Terms);
        }
        rows += of_this_size as usize;
    }
    Ok((rows, total))
}
