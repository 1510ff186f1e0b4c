//! The library's errors speak of the library's settings.

use std::error::Error as _;

use abpir_client::{Client, Fetch, Folder, Problem, Reason, Server, Tolerance};

fn builder(addresses: [&str; 2]) -> abpir_client::ClientBuilder {
    addresses.map(Server::new).into_iter().fold(Client::builder(), |b, server| b.server(server))
}

#[tokio::test]
async fn a_setting_is_named_as_the_caller_spells_it() {
    let client = builder(["127.0.0.1:1", "127.0.0.1:2"]).cover(1).build().unwrap();
    let error = client.get(["a", "b"]).await.unwrap_err();
    assert!(error.to_string().ends_with("raise `cover` or ask for fewer"), "{error}");
    assert!(error.describe(|name| name.to_uppercase()).contains("raise COVER or"));
}

#[tokio::test]
async fn the_cause_is_the_source() {
    let addresses = ["127.0.0.1:1", "127.0.0.1:2"];
    let too_few = builder(addresses).tolerance(Tolerance::default().with_byzantine(1)).build();
    assert!(too_few.unwrap_err().source().unwrap().to_string().contains("at least 4 servers"));

    let in_the_way = Folder::new(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"));
    let client = builder(addresses).build().unwrap();
    let error = client.save(&Fetch::new().ids([1]), &in_the_way).await.unwrap_err();
    assert!(error.source().is_none() && !error.to_string().contains("--"), "{error}");
}

#[tokio::test]
async fn a_failed_connection_has_a_reason_and_leads_down_to_the_systems_error() {
    let ca = rcgen::generate_simple_self_signed([]).unwrap().cert.pem();
    let servers = ["127.0.0.1:1", "127.0.0.1:2"].map(|address| Server::new(address).ca(&*ca));
    let direct = servers.into_iter().fold(Client::builder(), |b, server| b.server(server));
    let through_proxy = direct.clone().proxy("127.0.0.1:3");
    for (builder, reason) in [(direct, Reason::Connect), (through_proxy, Reason::Proxy)] {
        let error = builder.build().unwrap().list().await.unwrap_err();
        let problem = error.source().unwrap().downcast_ref::<Problem>().unwrap();
        let below = problem.source().unwrap().downcast_ref::<std::io::Error>().unwrap();
        assert_eq!((error.reason(), problem.reason()), (reason, reason));
        assert_eq!(below.kind(), std::io::ErrorKind::ConnectionRefused);
        assert!(!error.to_string().contains("--"), "{error}");
    }
}
