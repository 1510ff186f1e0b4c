use super::*;
use crate::header::{Kind, Summary};

fn key(number: u8) -> SecretKey {
    SecretKey::from_seed([number; 32])
}

/// Version 7, which each of `keys` in turn has handed to the next.
fn release(keys: &[u8]) -> Release {
    let summary = Summary { kind: Kind::Files, message_size: 9, entries: 1, merkle_root: [0; 32] };
    let handover = |pair: &[u8]| Succession::new(&key(pair[0]), &key(pair[1]).publisher());
    Release {
        version: 7,
        published: Date::from_seconds(100),
        expires: Date::from_seconds(200),
        header: Header::new(summary, 1, 9, b""),
        signer: key(*keys.last().unwrap()).publisher(),
        successions: keys.windows(2).map(handover).collect(),
        deltas: vec![Delta { base: [1; 32].into(), size: 5, hash: [2; 32].into() }],
    }
}

fn verify(statement: &[u8], trusted: u8) -> Result<u32, Rejection> {
    Release::verify(statement, &key(trusted).publisher()).map(|(_, mark)| mark.rank.replacements)
}

#[test]
fn any_key_of_a_series_vouches_for_it_and_no_other() {
    let statement = release(&[1, 2, 3]).sign(&key(3));
    assert_eq!(Release::claimed(&statement), Ok(release(&[1, 2, 3])));
    let verdicts = [1, 2, 3, 4].map(|trusted| verify(&statement, trusted));
    assert_eq!(verdicts, [Ok(2), Ok(1), Ok(0), Err(Rejection::OtherKey)]);
}

#[test]
fn no_statement_counts_with_a_bit_changed_or_another_length() {
    let statement = release(&[1, 2]).sign(&key(2));
    for at in 0..statement.len() {
        let mut changed = statement.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(verify(&changed, 1).is_err() && verify(&statement[..at], 1).is_err(), "{at}");
    }
    assert_eq!(verify(&[&statement[..], &[0]].concat(), 1), Err(Rejection::Malformed));
}

#[test]
fn nobody_can_put_their_own_key_into_a_series() {
    let stranger = key(9);
    let takes_the_handover = Release { signer: stranger.publisher(), ..release(&[1, 2]) };
    let mut appends_one = release(&[1, 2]);
    appends_one.successions.push(Succession::new(&stranger, &stranger.publisher()));
    appends_one.signer = stranger.publisher();
    for forged in [takes_the_handover, appends_one, release(&[1])] {
        assert_eq!(verify(&forged.sign(&stranger), 1), Err(Rejection::Forged));
    }
}

#[test]
fn a_release_counts_until_it_expires_or_is_outranked() {
    let verified = |keys: &[u8], version| {
        let statement = Release { version, ..release(keys) }.sign(&key(*keys.last().unwrap()));
        Release::verify(&statement, &key(1).publisher()).unwrap()
    };
    let check = |(release, mark): (Release, Mark), (_, used): (Release, Mark), now| {
        let used = used.to_string().parse().unwrap();
        release.check_fresh(mark, Some(used), Date::from_seconds(now))
    };
    assert_eq!(check(verified(&[1], 7), verified(&[1], 7), 200), Ok(()));
    assert_eq!(check(verified(&[1, 2, 3], 7), verified(&[1, 2], 99), 0), Ok(()));
    let expired = check(verified(&[1], 7), verified(&[1], 7), 201).unwrap_err();
    assert!(expired.to_string().contains("1970-01-01T00:03:20Z"));
    let older = Rejection::Older { version: 7, used: 8 };
    assert_eq!(check(verified(&[1], 7), verified(&[1], 8), 0), Err(older));
    for by_the_old_key in [&[1][..], &[1, 8], &[1, 8, 9], &[2, 1, 8], &[1, 2, 1]] {
        let verdict = check(verified(by_the_old_key, 99), verified(&[1, 2], 3), 0);
        assert_eq!(verdict, Err(Rejection::Replaced), "{by_the_old_key:?}");
    }
    assert_eq!(Date::from_seconds(u64::MAX).to_string(), "9999-12-31T23:59:59Z");
}

#[test]
fn keys_are_read_as_editors_save_them_and_never_the_one_for_the_other() {
    let (secret, public) = (key(1).to_line(), key(1).publisher());
    assert_eq!(format!("\u{FEFF}{public}\r\n").parse::<Publisher>().unwrap(), public);
    assert_eq!(SecretKey::from_line(&secret).unwrap().publisher(), public);
    assert!(secret.parse::<Publisher>().unwrap_err().to_string().contains("is a secret key"));
    assert!(SecretKey::from_line(&public.to_string()).is_none());
    let of_small_order = format!("abpir-public-key 01{}", "0".repeat(62));
    assert!(of_small_order.parse::<Publisher>().is_err());
}
