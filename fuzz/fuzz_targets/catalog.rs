//! A header and a catalog as a client gets them from a hostile publisher, who can make hashes match.
#![no_main]

use std::path::{Component, Path};

use abpir_store::{Catalog, Contents, HEADER_BYTES, Header};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((header, rest)) = input.split_first_chunk::<HEADER_BYTES>() else { return };
    let Ok(claimed) = Header::parse(header) else { return };
    let (catalog, message) = rest.split_at(rest.len().min(claimed.catalog_len() as usize));
    let mut header = *header;
    header[48..56].copy_from_slice(&(catalog.len() as u64).to_le_bytes());
    header[56..88].copy_from_slice(blake3::hash(catalog).as_bytes());
    let header = Header::parse(&header).expect("it parsed with a longer catalog");
    let Ok(catalog) = Catalog::parse(header, catalog.to_vec()) else { return };

    match catalog.contents() {
        Contents::Files(files) => {
            for item in files.items() {
                assert!(
                    Path::new(item.name)
                        .components()
                        .all(|part| matches!(part, Component::Normal(_)))
                );
                assert!(
                    item.place.message.0 + item.place.span(header.message_size())
                        <= header.messages()
                );
                assert_eq!(files.by_name(item.name).map(|found| found.id), Some(item.id));
                catalog.check(item.place.message).update(message);
            }
        }
        Contents::Records(records) => {
            catalog.check(records.message_of("key 1")).update(message);
            let _ = records.find(message, "key 1");
        }
    }
});
