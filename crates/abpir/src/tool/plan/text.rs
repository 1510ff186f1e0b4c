//! The comparison of schemes, for a person to read.

use abpir_planner::{
    CLIENT_MEMORY, Candidate, ConcreteScheme, Design, Plan, Planner, Rate, Scheme, Setting,
    Tolerance, UpperBound, approximate, multiplies,
};
use anyhow::Result;

use super::naming_flags;
use crate::{
    terminal::say,
    units::{count, number, size},
};

/// The most counts of sums that are listed.
const LISTED: usize = 24;

/// The exact rates, when no message size is known.
pub(super) fn print_rates(
    setting: &Setting,
    chosen: &Design,
    asked: Scheme,
    design: impl Fn(Scheme) -> Option<Design>,
) -> Result<()> {
    let designs: Vec<_> = Scheme::every().skip(1).filter_map(design).collect();
    say!("{}\n", heading(setting));
    say!("  {:<15} {:>6}  {:<21} {:>19}", "scheme", "rate", "exactly", "subpackets");
    for design in &designs {
        say!(
            "{} {:<15} {:.4}  {:<21} {:>19}{}",
            if design.scheme == chosen.scheme { '*' } else { ' ' },
            design.scheme,
            approximate(&design.rate),
            fraction(&design.rate),
            number(&design.subpackets),
            if design.runnable(setting).is_ok() { "" } else { "  too large to run" },
        );
    }
    let bound = UpperBound::new(setting).rate;
    say!("  {:<15} {:.4}  {}\n", "upper bound", approximate(&bound), fraction(&bound));
    explain_star(chosen, asked, &designs)?;
    print_design(setting, chosen, None)?;
    if let Err(reason) = chosen.runnable(setting) {
        say!("This plan is too large to run: {reason}. Give --message-size to see those that fit.");
    }
    Ok(())
}

fn explain_star(chosen: &Design, asked: Scheme, designs: &[Design]) -> Result<()> {
    let name = chosen.scheme;
    match ConcreteScheme::of(asked) {
        Some(_) => say!("* {name} was chosen by --scheme."),
        None if chosen.ray.is_some() => {
            say!("* {name} is the exact optimum of the linear program.")
        }
        None if chosen.parity.is_some() => say!("* {name} has the highest rate with what is held."),
        None => say!("* {name} is the default for this setting when no message size is given."),
    }
    let better = designs.iter().filter(|design| design.rate > chosen.rate);
    if let Some(best) = better.max_by_key(|design| &design.rate) {
        say!(
            "{} has a higher rate{}. Give --message-size to see which a client would take.",
            best.scheme,
            if multiplies(best.scheme) { ", but multiplies in a finite field" } else { "" }
        );
    }
    Ok(())
}

/// Every candidate with its bytes and its work, and why the winner won.
pub(super) fn print_candidates(planner: &Planner, chosen: &Plan, asked: Scheme) -> Result<()> {
    let (setting, mut candidates) = (chosen.setting(), planner.candidates(Scheme::Auto));
    let is_chosen = |candidate: &Candidate| candidate.plan.as_ref() == Ok(chosen);
    if !candidates.iter().any(is_chosen) {
        candidates.splice(0..0, planner.candidates(asked));
    }
    say!("{}, messages of {}\n", heading(setting), size(chosen.message_size()));
    say!(
        "  {:<22} {:>11} {:>15} {:>19} {:>7} {:>11}",
        "scheme",
        "subpackets",
        "bytes up",
        "bytes down",
        "rate",
        "work"
    );
    for candidate in &candidates {
        let (mark, name) = (if is_chosen(candidate) { '*' } else { ' ' }, name(candidate));
        match &candidate.plan {
            Ok(plan) => say!(
                "{mark} {name:<22} {:>11} {:>15} {:>19} {:>7.4} {:>11}{}",
                number(&plan.design().subpackets),
                number(plan.upload_bytes()),
                number(plan.download_bytes()),
                plan.wire_rate(),
                size(plan.work()),
                if plan.client_memory() > CLIENT_MEMORY { "  much memory" } else { "" },
            ),
            Err(reason) => say!("{mark} {name:<22} does not fit: {}", naming_flags(reason)),
        }
    }
    say!("  {:<70} {:>7.4}\n", "upper bound", approximate(&UpperBound::new(setting).rate));

    let mut fitting =
        candidates.iter().filter_map(|c| Some((c, c.plan.as_ref().ok()?.wire_bytes())));
    let (winner, bytes) = (chosen.design().scheme, chosen.wire_bytes());
    match fitting.by_ref().filter(|(c, _)| !is_chosen(c)).min_by_key(|(_, bytes)| *bytes) {
        _ if ConcreteScheme::of(asked).is_some() => say!("{winner} was chosen by --scheme."),
        None => say!("{winner} wins: no other scheme fits."),
        Some((_, same)) if same == bytes && chosen.uses_held() && winner == Scheme::All => {
            say!("{winner} wins: no other takes fewer bytes, and its query has no secret.")
        }
        Some((next, same)) if same == bytes => {
            say!("{winner} wins: {} takes the same bytes and no less work.", name(next))
        }
        Some((next, fewer)) if fewer < bytes => say!(
            "{winner} wins: {} takes {:.2}% fewer bytes, too little for its work or its memory.",
            name(next),
            100.0 * (bytes - fewer) as f64 / bytes as f64,
        ),
        Some((next, more)) => say!(
            "{winner} wins with the fewest bytes on the wire, upload and padding counted: {} ({:.2}%) fewer than {}.",
            number(more - bytes),
            100.0 * (more - bytes) as f64 / more as f64,
            name(next),
        ),
    }
    print_design(setting, chosen.design(), Some(chosen.wire_rate()))
}

fn heading(setting: &Setting) -> String {
    let (n, k, d) = (setting.servers(), number(setting.messages()), number(setting.demand()));
    let held = match setting.held() {
        0 => String::new(),
        held => format!(", M = {}", number(held)),
    };
    format!("N = {n}, K = {k}, D = {d}{held}{}", faults(setting.tolerance()))
}

pub(super) fn faults(tolerance: Tolerance) -> String {
    match tolerance {
        usual if usual == Tolerance::default() => String::new(),
        Tolerance { collusion, byzantine, stragglers, .. } => {
            format!(", T = {collusion}, B = {byzantine}, U = {stragglers}")
        }
    }
}

/// `wire_rate` is the one in the table, if that counts more than the design's own.
fn print_design(setting: &Setting, design: &Design, wire_rate: Option<f64>) -> Result<()> {
    let (mut rate, subpackets) = (fraction(&design.rate), count(&design.subpackets, "subpacket"));
    if let Some(wire_rate) = wire_rate {
        rate += &format!(
            " in download alone; with upload and padding that is the {wire_rate:.4} above"
        );
    }
    say!(
        "It cuts a message into L = {subpackets}, asks {} and has rate {rate}.",
        count(design.servers, "server")
    );
    if ConcreteScheme::of(design.scheme).is_some_and(ConcreteScheme::is_computational) {
        say!("Its privacy rests on AES.");
    }
    if let Some(ray) = &design.ray {
        let mut counts: Vec<_> = (1..=setting.messages().min(LISTED))
            .map(|s| number(ray.count(s)).replace(',', ""))
            .collect();
        counts.extend((setting.messages() > LISTED).then(|| "...".into()));
        say!(
            "Each server answers {}; for each subset of 1, 2, ... messages: ({}).",
            count(&ray.sums, "sum"),
            counts.join(", ")
        );
    }
    if let Some(parity) = &design.parity {
        say!(
            "A server sends {} in place of its answer, and the held messages give the rest.",
            count(parity, "parity row")
        );
    }
    Ok(())
}

fn name(candidate: &Candidate) -> String {
    let labels = candidate.plan.as_ref().ok().and_then(|plan| plan.design().labels);
    let name = match (candidate.top, labels) {
        (Some(top), _) => format!("{} top={top}", candidate.scheme),
        (None, Some(labels)) => format!("{} L={}", candidate.scheme, labels.subpackets),
        (None, None) => candidate.scheme.to_string(),
    };
    if candidate.uses_held { name + " +held" } else { name }
}

fn fraction(rate: &Rate) -> String {
    Some(rate.to_string())
        .filter(|exact| exact.len() <= 21)
        .unwrap_or_else(|| format!("~{:.12}", approximate(rate)))
}
