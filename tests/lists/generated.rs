//! Random keys, written in every form that `pack` reads.

use std::collections::BTreeSet;

use abpir_store::Contents;
use proptest::{
    collection::btree_set,
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed},
};
use serde_json::json;

use super::*;

#[derive(Clone, Copy, Debug)]
enum Form {
    List { marker: &'static str },
    Hosts,
    Lines,
    Table { delimiter: &'static str, header: Header, composite: bool },
    Json { layout: JsonLayout, nested: bool },
}

#[derive(Clone, Copy, Debug)]
enum Header {
    Plain,
    BelowComments,
    InComments,
    None,
}

#[derive(Clone, Copy, Debug)]
enum JsonLayout {
    Lines,
    Stream,
    Array,
    Wrapped,
}

#[derive(Clone, Copy, Debug)]
enum Saving {
    Plain,
    Marked,
    Utf16,
    Gzip,
    Zstd,
}

impl Form {
    /// The pieces that its keys are made of, after a first letter.
    fn pieces(self) -> Vec<&'static str> {
        let names = ["a", "b", "7", ".example", "-c", "é", "日"];
        let awkward = [",x", ";x", "|x", "\"", " x", " # x", "\\", "'", "\tx", "{"];
        match self {
            Self::List { .. } | Self::Hosts => names.into(),
            _ => [&names[..], &awkward].concat(),
        }
    }

    /// The text that holds `keys`, and the flags that it needs.
    fn write(self, keys: &[&str]) -> (String, String) {
        match self {
            Self::List { marker } => {
                let lines = keys.iter().map(|key| format!("{key} {marker} why\n\n{marker}\n"));
                (format!("{marker} A list\n{}", String::from_iter(lines)), String::new())
            }
            Self::Hosts => {
                let lines = keys.chunks(2).map(|names| format!("0.0.0.0\t{}\n", names.join(" ")));
                (format!("# Hosts\n{}", String::from_iter(lines)), String::new())
            }
            Self::Lines => (keys.join("\n"), "--format lines".into()),
            Self::Table { delimiter, header, composite } => {
                table(keys, delimiter, header, composite)
            }
            Self::Json { layout, nested } => json(keys, layout, nested),
        }
    }

    /// `key` as it is looked up.
    fn typed(self, key: &str) -> String {
        if let Self::Table { composite: true, .. } = self {
            format!("{key}:1.0")
        } else {
            key.into()
        }
    }
}

fn table(keys: &[&str], delimiter: &str, header: Header, composite: bool) -> (String, String) {
    let row = |key: &&str| format!("\"1.0\"{delimiter}\"{}\"\n", key.replace('"', "\"\""));
    let (names, rows) =
        (format!("version{delimiter}name"), String::from_iter(keys.iter().map(row)));
    let key = if composite { "--key name --key version" } else { "--key name" };
    match header {
        Header::Plain => (format!("{names}\n{rows}"), key.into()),
        Header::BelowComments => (format!("# A feed\n#\n{names}\n{rows}"), key.into()),
        Header::InComments => (format!("# A feed\n# {names}\n{rows}# The end\n"), key.into()),
        Header::None => (rows, format!("{key} --columns version,name")),
    }
}

fn json(keys: &[&str], layout: JsonLayout, nested: bool) -> (String, String) {
    let object = |key| if nested { json!({"a": {"id": key}}) } else { json!({"v": [], "id": key}) };
    let objects = Vec::from_iter(keys.iter().map(object));
    let key = if nested { "--key a.id" } else { "--key id" };
    match layout {
        JsonLayout::Lines => (objects.iter().map(|o| format!("{o}\n")).collect(), key.into()),
        JsonLayout::Stream => (objects.iter().map(|o| format!("{o:#}\n")).collect(), key.into()),
        JsonLayout::Array => (json!(objects).to_string(), key.into()),
        JsonLayout::Wrapped => {
            (format!("{:#}", json!({"n": 1, "rows": objects})), format!("{key} --within rows"))
        }
    }
}

impl Saving {
    fn bytes(self, text: &str) -> Vec<u8> {
        match self {
            Self::Plain => text.into(),
            Self::Marked => format!("\u{FEFF}{text}").into(),
            Self::Utf16 => utf16(text),
            Self::Gzip => gzip(text.as_bytes()),
            Self::Zstd => zstd(text.as_bytes()),
        }
    }
}

fn forms() -> impl Strategy<Value = Form> {
    let headers = [Header::Plain, Header::BelowComments, Header::InComments, Header::None];
    let layouts = [JsonLayout::Lines, JsonLayout::Stream, JsonLayout::Array, JsonLayout::Wrapped];
    let delimiters = select(vec![",", ", ", ";", "\t", "|"]);
    prop_oneof![
        1 => select(vec!["#", "//", "!"]).prop_map(|marker| Form::List { marker }),
        1 => select(vec![Form::Hosts, Form::Lines]),
        3 => (delimiters, select(headers.to_vec()), any::<bool>())
            .prop_map(|(delimiter, header, composite)| Form::Table { delimiter, header, composite }),
        2 => (select(layouts.to_vec()), any::<bool>())
            .prop_map(|(layout, nested)| Form::Json { layout, nested }),
    ]
}

fn keys_for(form: Form) -> impl Strategy<Value = (Form, BTreeSet<String>)> {
    let pieces = proptest::collection::vec(select(form.pieces()), 0..5);
    (Just(form), btree_set(pieces.prop_map(|pieces| format!("k{}", pieces.concat())), 1..30))
}

fn holds(store: &Store, key: &str) -> bool {
    let Contents::Records(records) = store.catalog().contents() else { panic!("not records") };
    let mut message = store.message(records.message_of(key)).to_vec();
    message.resize(store.header().message_size() as usize, 0);
    !records.find(&message, key).unwrap().is_empty()
}

proptest! {
    #![proptest_config(Config {
        cases: 600,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_key_is_found_and_no_other(
        (form, keys) in forms().prop_flat_map(keys_for),
        line_end in select(vec!["\n", "\r\n", "\r"]),
        saving in select(vec![Saving::Plain, Saving::Marked, Saving::Utf16, Saving::Gzip, Saving::Zstd]),
        repeated in 0..3usize,
        ignore_case: bool,
    ) {
        let rows = Vec::from_iter(keys.iter().chain(keys.iter().take(repeated)).map(|key| &**key));
        let (text, flags) = form.write(&rows);
        let input = Input::new(saving.bytes(&text.replace('\n', line_end)));
        let said = input.pack(&format!("{flags} {}", if ignore_case { "--ignore-case" } else { "" }));
        let lines = format!("read {} line", text.lines().count());
        prop_assert!(said.stdout.starts_with(&lines), "{said:?}");

        let store = input.store();
        prop_assert_eq!(store.header().entries(), keys.len() as u64);
        for key in keys.iter().map(|key| form.typed(key)) {
            prop_assert!(holds(&store, &key), "{key}");
            prop_assert_eq!(holds(&store, &key.to_uppercase()), ignore_case);
        }
    }
}
