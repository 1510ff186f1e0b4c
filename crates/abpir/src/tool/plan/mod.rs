//! `abpir plan`.

mod plot;
mod table;
mod text;

use std::{fmt::Display, path::PathBuf};

use abpir_planner::{
    ConcreteScheme, Design, Error, Plan, Planner, Scheme, Setting, Tolerance, Unfit, UpperBound,
    multiplies,
};
use anyhow::Result;
use clap::{Args as _, Command, FromArgMatches};
use serde_json::{Value, json};

pub(super) use self::table::write_sum;
use self::{plot::Axis, table::Table};
use crate::{
    exit::usage,
    options::Choice,
    terminal::{note, print_json},
    units::parse_size,
};

/// Compare the schemes for a setting
#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  abpir plan --servers 2 --messages 5 --demand 2 --table
  abpir plan --servers 3 --messages 1000 --demand 4 --message-size 64KiB
  abpir plan --servers 2 --messages 7 --demand 2 --held 2
  abpir plan --servers 2 --messages 24 --message-size 1MiB --plot rates.svg")]
pub(super) struct Args {
    /// The number of servers
    #[arg(long, value_name = "N")]
    servers: usize,

    /// The number of messages in the store
    #[arg(long, value_name = "K")]
    messages: usize,

    /// The number of messages wanted
    #[arg(long, value_name = "D", default_value_t = 1)]
    demand: usize,

    /// Count bytes for messages of this size. Without it, the exact optimum of lp is given
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    message_size: Option<u64>,

    /// The number of messages that the client holds already. With it, one server will do
    #[arg(long, value_name = "M", conflicts_with_all = ["addition_only", "plot"])]
    held: Option<usize>,

    /// Print the queries of an lp scheme as a table
    #[arg(long)]
    table: bool,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Draw each scheme's rate under the upper bound
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// What the plot varies: the demand from 1 to K, or the messages from D to K
    #[arg(long, value_name = "AXIS", default_value = "demand", requires = "plot")]
    plot_against: Axis,

    #[command(flatten)]
    choice: Choice,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        self.print().map_err(|error| match error.downcast::<Error>() {
            Ok(refusal) => usage(naming_flags(refusal)),
            Err(other) => other,
        })
    }

    fn print(&self) -> Result<()> {
        let setting = self.setting(self.messages, self.demand)?;
        let scheme = self.choice.scheme.unwrap_or_default();
        let (design, plan) = self.solve(setting, scheme)?;
        let table = match self.table {
            true => Some(self.table(setting, scheme, &design)?),
            false => None,
        };
        if let Some(path) = &self.plot {
            plot::write(self, path)?;
            note!("wrote {}", abpir_store::Escaped(path.display()));
        }

        if self.json {
            return Ok(print_json(&to_json(&setting, &design, plan.as_ref(), table.as_ref()))?);
        }
        match &plan {
            Some(plan) => {
                text::print_candidates(&self.planner(setting, plan.message_size())?, plan, scheme)?
            }
            None => {
                let exact = |scheme| self.exact(&setting, scheme).ok();
                text::print_rates(&setting, &design, scheme, exact)?
            }
        }
        table.map_or(Ok(()), |table| table.print())
    }

    /// The table of `design`, or of `lp` if `auto` chose a scheme that has none.
    fn table(&self, setting: Setting, asked: Scheme, design: &Design) -> Result<Table> {
        let shown = match design.ray.is_some() || ConcreteScheme::of(asked).is_some() {
            true => design.clone(),
            false => self.solve(setting, Scheme::Lp)?.0,
        };
        Table::new(&setting, shown)
    }

    fn setting(&self, messages: usize, demand: usize) -> Result<Setting, Error> {
        let tolerance = self.choice.tolerance(Tolerance::default());
        let is_alone =
            self.servers == 1 && self.held.is_some() && tolerance == Tolerance::default();
        let setting = match is_alone {
            true => Setting::with_one_server(messages, demand),
            false => Setting::with_tolerance(self.servers, messages, demand, tolerance),
        };
        setting?.holding(self.held.unwrap_or(0))
    }

    fn planner(&self, setting: Setting, message_size: u64) -> Result<Planner, Error> {
        let Choice { addition_only, computational, .. } = self.choice;
        Ok(Planner::new(setting, message_size)?
            .addition_only(addition_only)
            .computational(computational))
    }

    fn solve(&self, setting: Setting, scheme: Scheme) -> Result<(Design, Option<Plan>), Error> {
        let Some(size) = self.message_size else {
            return Ok((self.exact(&setting, scheme)?, None));
        };
        let plan = self.planner(setting, size)?.plan(scheme)?;
        Ok((plan.design().clone(), Some(plan)))
    }

    fn exact(&self, setting: &Setting, scheme: Scheme) -> Result<Design, Error> {
        let design = Design::exact(setting, scheme)?;
        if !(self.choice.addition_only && multiplies(design.scheme)) {
            return Ok(design);
        }
        let fallback =
            Design::exact(setting, Scheme::Xor).or_else(|_| Design::exact(setting, Scheme::All))?;
        match ConcreteScheme::of(scheme) {
            None => Ok(fallback),
            Some(_) => Err(Error::Unfit {
                scheme,
                reason: Unfit::Multiplies,
                fitting: vec![fallback.scheme],
            }),
        }
    }
}

/// What `abpir plan --json` prints for these `flags`, or its error.
pub fn plan_as_json(flags: Vec<String>) -> Result<String, String> {
    let command = Args::augment_args(Command::new("plan").no_binary_name(true));
    let matches = command.try_get_matches_from(flags);
    let args = matches.and_then(|matches| Args::from_arg_matches(&matches));
    let args = args.map_err(|error| error.to_string())?;

    let setting = args.setting(args.messages, args.demand).map_err(naming_flags)?;
    let scheme = args.choice.scheme.unwrap_or_default();
    let (design, plan) = args.solve(setting, scheme).map_err(naming_flags)?;
    Ok(to_json(&setting, &design, plan.as_ref(), None).to_string())
}

/// A text of the planner, with this command's flags for the options that it mentions.
fn naming_flags(text: impl Display) -> String {
    text.to_string()
        .replace("addition-only", "--addition-only")
        .replace("if computational privacy is allowed", "with --computational")
        .replace("give a message size", "give --message-size")
}

fn to_json(
    setting: &Setting,
    design: &Design,
    plan: Option<&Plan>,
    table: Option<&Table>,
) -> Value {
    let bound = UpperBound::new(setting);
    let mut object = json!({
        "scheme": design.scheme.name(),
        "rate": design.rate.to_string(),
        "upper_bound": bound.rate.to_string(),
        "upper_bound_exact": bound.exact,
        "subpackets": design.subpackets.to_string(),
        "servers": setting.servers(),
        "messages": setting.messages(),
        "demand": setting.demand(),
        "computational": ConcreteScheme::of(design.scheme).is_some_and(ConcreteScheme::is_computational),
        "runnable": design.runnable(setting).is_ok(),
    });
    if setting.held() > 0 {
        object["held"] = setting.held().into();
        object["uses_held"] = design.parity.is_some().into();
    }
    if let Some(ray) = &design.ray {
        object["sums"] = ray.sums.to_string().into();
        object["counts"] = (1..=ray.top()).map(|size| ray.count(size).to_string()).collect();
    }
    if let Some(plan) = plan {
        object["message_size"] = plan.message_size().into();
        object["estimated_work"] = plan.work().into();
        object["upload_bytes"] = plan.upload_bytes().into();
        object["download_bytes"] = plan.download_bytes().into();
    }
    if let Some(table) = table {
        object["table"] = table.by_server().into();
    }
    object
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_command_names_flags() {
        for (text, flag) in [
            (Unfit::Multiplies.to_string(), " --addition-only "),
            (Unfit::Computational.to_string(), " --computational"),
            (Error::TooLargeToSolve.to_string(), " --message-size "),
        ] {
            assert!(!text.contains("--") && naming_flags(&text).contains(flag), "{text}");
        }
    }
}
