//! The queries of a plan, laid out like Table 1 of Heidarzadeh, Wang and Sprintson.

use std::collections::BTreeMap;

use abpir_planner::{Design, Limits, MessageIndex, Plan, Setting};
use abpir_scheme::{Sum, Unshuffled, read_sums, request};
use anyhow::Result;

use crate::{exit::usage, terminal::say, units::number};

/// The most sums of all servers together that a table shows.
const MAX_SUMS: usize = 100_000;

/// The width of all the servers' columns together, unless single sums need more.
const WIDTH: usize = 96;

/// Each server's sums, for the first D messages and before any permutation.
pub(super) struct Table {
    demand: usize,
    queries: Vec<Vec<Sum>>,
}

impl Table {
    pub(super) fn new(setting: &Setting, design: Design) -> Result<Self> {
        let not_lp =
            || usage("--table shows the schemes lp, lp-equality and banawan-ulukus; choose one");
        let sums = &design.ray.as_ref().ok_or_else(not_lp)?.sums * setting.servers();
        let too_large = || {
            usage(format!(
                "a table of {} sums is too large to print; choose fewer messages, or drop --table",
                number(&sums)
            ))
        };
        let plan = Plan::new(setting, design, 1, &Limits::default())
            .ok()
            .filter(|_| sums <= MAX_SUMS.into());
        let plan = plan.ok_or_else(too_large)?;

        let wanted: Vec<_> = (0..setting.demand()).map(MessageIndex).collect();
        let mut queries = Vec::new();
        for batch in plan.batches() {
            for query in request(&plan, &batch, &wanted, &mut Unshuffled).queries {
                queries.push(read_sums(batch.shape.inner(), setting.messages(), query)?);
            }
        }
        Ok(Self { demand: setting.demand(), queries })
    }

    pub(super) fn by_server(&self) -> Vec<Vec<String>> {
        self.queries.iter().map(|sums| sums.iter().map(write_sum).collect()).collect()
    }

    pub(super) fn print(&self) -> Result<()> {
        let width = self
            .by_server()
            .iter()
            .flatten()
            .map(String::len)
            .fold(WIDTH / self.queries.len(), usize::max);
        // By the size of a sum and its unwanted terms: the lines of each server's cell.
        let mut cells = BTreeMap::<(usize, usize), Vec<Vec<String>>>::new();
        for (server, sums) in self.queries.iter().enumerate() {
            for sum in sums {
                let unwanted = sum.iter().filter(|(message, _)| message.0 >= self.demand).count();
                let row = cells
                    .entry((sum.len(), unwanted))
                    .or_insert_with(|| vec![Vec::new(); self.queries.len()]);
                match (row[server].last_mut(), write_sum(sum)) {
                    (Some(line), text) if line.len() + 2 + text.len() <= width => {
                        *line = format!("{line}, {text}")
                    }
                    (_, text) => row[server].push(text),
                }
            }
        }

        let wanted: Vec<_> =
            (0..self.demand).map(|message| letter(MessageIndex(message))).collect();
        say!(
            "\nThe queries for {}. A row (i,j) has i wanted and j unwanted terms in each sum.",
            wanted.join(", ")
        );
        say!("A real fetch first permutes each message's subpackets at random.\n");
        let line = |label: &str, cells: Vec<&str>| {
            let cells: Vec<_> = cells.iter().map(|cell| format!(" | {cell:<width$}")).collect();
            format!("{label:<7}{}", cells.concat()).trim_end().to_owned()
        };
        let titles: Vec<_> =
            (1..=self.queries.len()).map(|server| format!("Server {server}")).collect();
        say!("{}", line("(i,j)", titles.iter().map(String::as_str).collect()));
        for (&(size, unwanted), row) in &cells {
            say!("{}{}", "-".repeat(7), format!("-+-{}", "-".repeat(width)).repeat(row.len()));
            for at in 0..row.iter().map(Vec::len).max().unwrap_or(0) {
                let label = if at == 0 {
                    format!("({},{unwanted})", size - unwanted)
                } else {
                    String::new()
                };
                say!(
                    "{}",
                    line(
                        &label,
                        row.iter().map(|cell| cell.get(at).map_or("", String::as_str)).collect()
                    )
                );
            }
        }
        Ok(())
    }
}

/// Such as `a3+c17`: a letter for the message, and its subpacket from 1.
pub(in crate::tool) fn write_sum(sum: &Sum) -> String {
    let terms: Vec<_> =
        sum.iter().map(|&(message, index)| format!("{}{}", letter(message), index + 1)).collect();
    terms.join("+")
}

/// a to z, then aa, ab and so on.
fn letter(MessageIndex(index): MessageIndex) -> String {
    let prefix = if index < 26 { String::new() } else { letter(MessageIndex(index / 26 - 1)) };
    format!("{prefix}{}", char::from(b'a' + (index % 26) as u8))
}
