//! From a plan or a shape to the scheme that runs it.

use abpir_planner::{Batch, ConcreteScheme, Footprint, MessageIndex, Plan, Shape, Unfit};

use crate::{
    Answerer, Query, Randomness, Request,
    client::Demand,
    schemes::{
        all, compact, dpf, forest, grid, labels, lp, lp_sampled, mds, parity, threshold, xor,
    },
};

/// Builds the queries of `batch`. `slots` holds all the messages that `plan` decodes, in order.
///
/// # Panics
///
/// Unless `slots` holds [`Plan::slots`] distinct messages of the store.
pub fn request(
    plan: &Plan,
    batch: &Batch,
    slots: &[MessageIndex],
    random: &mut impl Randomness,
) -> Request {
    assert_eq!(slots.len(), plan.slots(), "the plan decodes another number of messages");
    let demand = Demand {
        wanted: &slots[batch.slots.clone()],
        servers: plan.design().servers,
        collusion: plan.setting().tolerance().collusion.into(),
        messages: plan.setting().messages(),
        subpackets: batch.footprint.subpackets,
        shape: batch.shape.inner(),
    };
    match plan.scheme() {
        ConcreteScheme::Lp | ConcreteScheme::LpEquality | ConcreteScheme::BanawanUlukus => {
            Request::new::<lp::Client>(&demand, random)
        }
        ConcreteScheme::Compact => Request::new::<compact::Client>(&demand, random),
        ConcreteScheme::Forest => Request::new::<forest::Client>(&demand, random),
        ConcreteScheme::LpSampled => Request::new::<lp_sampled::Client>(&demand, random),
        ConcreteScheme::Grid => Request::new::<grid::Client>(&demand, random),
        ConcreteScheme::Dpf => Request::new::<dpf::Client>(&demand, random),
        ConcreteScheme::Mds => Request::new::<mds::Client>(&demand, random),
        ConcreteScheme::All => Request::new::<all::Client>(&demand, random),
        ConcreteScheme::Xor => Request::new::<xor::Client>(&demand, random),
        ConcreteScheme::Threshold => Request::new::<threshold::Client>(&demand, random),
    }
}

/// Checks every part of a query against a store of `messages` messages, and prepares to answer it.
pub fn answerer(shape: &Shape, messages: usize, query: Query) -> Result<Box<dyn Answerer>, Unfit> {
    let footprint = query.measure(shape, messages)?;
    unchecked_answerer(shape, messages, &footprint, query.0)
}

/// The same for a shape that has been measured, and a query of the right length.
pub(crate) fn unchecked_answerer(
    shape: &Shape,
    messages: usize,
    footprint: &Footprint,
    bytes: Vec<u8>,
) -> Result<Box<dyn Answerer>, Unfit> {
    Ok(match *shape {
        Shape::Lp { ref sums, .. } => Box::new(lp::Server::new(messages, footprint, sums, bytes)?),
        Shape::Compact { subpackets, rounds } => {
            Box::new(compact::Server::new(messages, subpackets, rounds, bytes)?)
        }
        Shape::Mds { servers, demand } => {
            Box::new(mds::Server::narrow(messages, servers, demand, bytes)?)
        }
        Shape::WideMds { servers, demand } => {
            Box::new(mds::Server::wide(messages, servers, demand, bytes)?)
        }
        Shape::Parity { ref inner, .. } => {
            let inner_footprint = shape.inner_footprint(messages)?;
            let inner = unchecked_answerer(inner, messages, &inner_footprint, bytes)?;
            Box::new(parity::Server::new(inner, inner_footprint))
        }
        Shape::Labels(shape) => Box::new(labels::Server::new(messages, shape, bytes)?),
        Shape::Grid { rounds } => Box::new(grid::server(messages, rounds, bytes)?),
        Shape::Dpf { rounds } => Box::new(dpf::server(messages, rounds, &bytes)),
        Shape::All { first, .. } => Box::new(all::Server { first }),
        Shape::Threshold { subpackets, rounds } => {
            Box::new(threshold::Server::new(messages, subpackets, rounds, bytes))
        }
    })
}
