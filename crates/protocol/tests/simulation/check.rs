//! What must hold under every script.

use std::collections::HashMap;

use abpir_protocol::{Connections, ErrorKind};

use crate::{
    releases,
    script::Script,
    stores::Packed,
    wants::{Group, Run},
    world::World,
};

/// Runs every request of `group` under `script`, and returns the run of the first.
pub(crate) fn check(group: &Group, world: &World, script: &Script) -> Run {
    let first = group.wants[0].run(group.flags, world, script, 0);
    let story = || {
        let moves: Vec<_> = first.trace.player.turns.iter().map(|turn| &turn.1).collect();
        let (name, scheme, flags) = (world.name, world.settings.scheme, group.flags);
        format!("in the world \"{name}\" under {scheme}, with {flags:?} and the moves {moves:?}")
    };
    if let Err(fault) = check_one(&first, world) {
        panic!("{fault}, for {:?} {}", group.wants[0], story());
    }
    if let (Err(error), true) = (&first.result, world.withstands_every_script()) {
        panic!("{:?} failed {}: {error}", group.wants[0], story());
    }

    for (number, want) in group.wants.iter().enumerate().skip(1) {
        let run = want.run(group.flags, world, script, number);
        if let Err(fault) = check_one(&run, world) {
            panic!("{fault}, for {want:?} {}", story());
        }
        if run.trace.seen != first.trace.seen
            && !(want.may_give_up() && gave_up_unsteered(&run, world))
        {
            let mut pairs = first.trace.seen.iter().zip(&run.trace.seen);
            let difference = pairs.find(|(one, other)| one != other);
            let wants = [group.wants[0], *want];
            panic!("the servers can tell {wants:?} apart {}: {difference:#?}", story());
        }
    }
    first
}

/// The one difference that SECURITY.md allows: a request that cannot be met ends without a query,
/// if the store was pinned or the honest servers left no choice of it. Never on kept connections.
fn gave_up_unsteered(run: &Run, world: &World) -> bool {
    let mut honest = (0..world.servers.len()).filter(|&id| !world.servers[id].is_hostile);
    let heard: Vec<_> =
        run.trace.listings.iter().filter(|(id, _)| !world.servers[*id].is_hostile).collect();
    let left_no_choice = !heard.is_empty()
        && honest.all(|id| heard.iter().any(|listing| listing.0 == id))
        && heard.iter().all(|(_, stores)| stores.len() == 1 && *stores == heard[0].1);
    let is_unmet = run.result.as_ref().is_err_and(|error| {
        matches!(error.kind(), ErrorKind::NotFound | ErrorKind::Exists | ErrorKind::Usage)
    });
    let may_give_up = world.connections == Connections::Own
        && (world.settings.digest.is_some() || left_no_choice);
    is_unmet && run.trace.queries.is_empty() && may_give_up
}

/// No wrong byte, nobody honest named as a liar, and no attempt's queries sent to one server twice.
pub(crate) fn check_one(run: &Run, world: &World) -> Result<(), String> {
    let problems = match &run.result {
        Ok(fetched) => {
            let store = Packed::with_digest(fetched.report.digest().as_bytes());
            let is_right =
                |(name, bytes): &(String, Option<_>)| store.get(name) == Option::as_deref(bytes);
            if fetched.contents.is_empty() || !fetched.contents.iter().all(is_right) {
                return Err("the bytes are not those of the store that is reported".into());
            }
            releases::check(run, fetched.report.digest(), world)?;
            fetched.report.problems()
        }
        Err(error) => error.problems(),
    };
    for problem in problems.iter().filter(|problem| problem.lied()) {
        if !world.servers[problem.address().parse::<usize>().unwrap()].is_hostile {
            return Err(format!("an honest server is accused: {problem}"));
        }
    }

    let mut addresses = HashMap::new();
    for (attempt, peer, _) in &run.trace.queries {
        if addresses.entry((attempt, &world.servers[*peer].id)).or_insert(peer) != &peer {
            return Err("one server got the queries for two addresses".into());
        }
    }
    Ok(())
}
