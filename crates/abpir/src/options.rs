//! The flags that `abpir plan` and `abpir-client` share.

use abpir_planner::{Scheme, Tolerance};
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(clap::Args, Debug, Default)]
#[command(next_help_heading = "Choice of scheme")]
pub(crate) struct Choice {
    /// Stay private if up to T servers pool their queries [default: 1]
    #[arg(long, global = true, value_name = "T")]
    pub(crate) collusion: Option<u8>,

    /// Correct and name up to B servers that answer wrongly [default: 0]
    #[arg(long, global = true, value_name = "B")]
    pub(crate) byzantine: Option<u8>,

    /// Finish without up to U servers that are down or stall [default: 0]
    #[arg(long, global = true, value_name = "U")]
    pub(crate) stragglers: Option<u8>,

    /// Force a scheme [default: auto, which weighs bytes on the wire and work]
    #[arg(long, global = true, value_name = "NAME", ignore_case = true, value_parser = scheme_parser())]
    pub(crate) scheme: Option<Scheme>,

    /// Keep to schemes whose coefficients are 0 and 1
    #[arg(long, global = true)]
    pub(crate) addition_only: bool,

    /// Let auto take dpf, whose queries are short and whose privacy rests on AES
    #[arg(long, global = true)]
    pub(crate) computational: bool,
}

impl Choice {
    /// `base`, overridden by the flags that were given.
    pub(crate) fn tolerance(&self, base: Tolerance) -> Tolerance {
        base.with_collusion(self.collusion.unwrap_or(base.collusion))
            .with_byzantine(self.byzantine.unwrap_or(base.byzantine))
            .with_stragglers(self.stragglers.unwrap_or(base.stragglers))
    }
}

fn scheme_parser() -> impl TypedValueParser<Value = Scheme> {
    PossibleValuesParser::new(Scheme::every().map(Scheme::name))
        .try_map(|name| name.parse::<Scheme>())
}
