//! The options of a client and of a fetch. One that is misspelt is an error: to pass over it could
//! cost privacy.

use std::{collections::BTreeMap, fmt::Display, num::NonZeroU64, str::FromStr, time::Duration};

use abpir_format::Publisher;
use abpir_planner::{Setting, Tolerance};
use abpir_protocol::{Fetch, FetchError, Settings, clipped};
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::failure::Failure;

/// How many times slower than native code this module may run, in a browser that has yet to
/// optimise it.
const SLOWNESS: u32 = 4;

const FLAG: &str = "true or false";
const TEXTS: &str = "an array of strings";

pub(crate) struct ClientOptions {
    pub(crate) settings: Settings,
    pub(crate) cover: Option<usize>,
    pub(crate) publisher: Option<Publisher>,
}

pub(crate) fn of_client(json: &str) -> Result<ClientOptions, Failure> {
    let (mut given, usual) = (Options::parse(json)?, Settings::default());
    let mut count = |name, usual: u8| -> Result<u8, Failure> {
        Ok(given.take(name, "a whole number up to 255")?.unwrap_or(usual))
    };
    let tolerance = Tolerance::default()
        .with_collusion(count("collusion", usual.tolerance.collusion)?)
        .with_byzantine(count("byzantine", usual.tolerance.byzantine)?)
        .with_stragglers(count("stragglers", usual.tolerance.stragglers)?);
    let settings = Settings {
        addresses: given.take("servers", TEXTS)?.unwrap_or_default(),
        scheme: given.take_parsed("scheme")?.unwrap_or(usual.scheme),
        addition_only: given.take("additionOnly", FLAG)?.unwrap_or_default(),
        computational: given.take("computational", FLAG)?.unwrap_or_default(),
        tolerance,
        digest: given.take_parsed("digest")?,
        connect_timeout: given.take_time("connectTimeout")?.unwrap_or(usual.connect_timeout),
        idle_timeout: given.take_time("idleTimeout")?.unwrap_or(usual.idle_timeout),
        slowness: SLOWNESS,
    };
    let cover = given.take("cover", "a whole number")?;
    let publisher = given.take_parsed("publisher")?;
    given.finish()?;

    Setting::check_servers(settings.addresses.len(), tolerance).map_err(FetchError::Plan)?;
    for (position, address) in settings.addresses.iter().enumerate() {
        if settings.addresses[..position].contains(address) {
            return Err(FetchError::SameServer(address.clone(), address.clone()).into());
        }
    }
    Ok(ClientOptions { settings, cover, publisher })
}

pub(crate) fn of_fetch(json: &str) -> Result<Fetch, Failure> {
    let mut given = Options::parse(json)?;
    let fetch = Fetch::new()
        .ids(given.take::<Vec<u64>>("ids", "an array of whole numbers")?.unwrap_or_default())
        .names(given.take::<Vec<String>>("names", TEXTS)?.unwrap_or_default())
        .paths(given.take::<Vec<String>>("paths", TEXTS)?.unwrap_or_default())
        .reveal_size(given.take("revealSize", FLAG)?.unwrap_or_default());
    given.finish()?;
    Ok(fetch)
}

pub(crate) fn keys(json: &str) -> Result<Vec<String>, Failure> {
    let wrong = |_| Failure::usage(format!("the keys must be {TEXTS} in well-formed Unicode"));
    serde_json::from_str(json).map_err(wrong)
}

/// The members of an object that have not been taken yet.
struct Options(BTreeMap<String, Box<RawValue>>);

impl Options {
    fn parse(json: &str) -> Result<Self, Failure> {
        let wrong = |_| Failure::usage("the options must be an object".into());
        serde_json::from_str(json).map(Self).map_err(wrong)
    }

    fn take<T: DeserializeOwned>(&mut self, name: &str, kind: &str) -> Result<Option<T>, Failure> {
        let value = self.0.remove(name).map(|value| serde_json::from_str(value.get()));
        value.transpose().map_err(|_| Failure::usage(format!("`{name}` must be {kind}")))
    }

    fn take_parsed<T: FromStr<Err: Display>>(&mut self, name: &str) -> Result<Option<T>, Failure> {
        let parsed = self.take::<String>(name, "a string")?.map(|text| text.parse());
        parsed.transpose().map_err(|error| Failure::usage(format!("`{name}`: {error}")))
    }

    fn take_time(&mut self, name: &str) -> Result<Option<Duration>, Failure> {
        let time = self.take::<NonZeroU64>(name, "a whole number of milliseconds above 0")?;
        Ok(time.map(|time| Duration::from_millis(time.get()).min(Settings::LONGEST_TIMEOUT)))
    }

    fn finish(self) -> Result<(), Failure> {
        let unknown = |name: &String| format!("there is no option \"{}\"", clipped(name));
        self.0.keys().next().map_or(Ok(()), |name| Err(Failure::usage(unknown(name))))
    }
}
