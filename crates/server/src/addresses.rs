//! A limit on the places that one client address may take.

use std::{
    collections::{HashMap, hash_map::Entry},
    fmt,
    net::{IpAddr, Ipv6Addr},
    sync::{Arc, Mutex},
};

use crate::sync::lock;

/// One machine commonly has a whole IPv6 network of this prefix length.
const IPV6_PREFIX: u32 = 64;

/// It holds only the addresses that have a place, and none without a limit.
#[derive(Clone)]
pub(crate) struct AddressLimit {
    most: Option<usize>,
    taken: Arc<Mutex<HashMap<IpAddr, usize>>>,
}

/// A place, until this is dropped.
pub(crate) struct Place(AddressLimit, IpAddr);

impl AddressLimit {
    pub(crate) fn new(most: Option<usize>) -> Self {
        Self { most, taken: Arc::default() }
    }

    pub(crate) fn take(&self, address: IpAddr) -> Option<Place> {
        let owner = match address.to_canonical() {
            IpAddr::V6(address) => {
                Ipv6Addr::from(address.to_bits() & !(u128::MAX >> IPV6_PREFIX)).into()
            }
            address => address,
        };
        if let Some(most) = self.most {
            let mut taken = lock(&self.taken);
            let count = taken.get(&owner).map_or(1, |count| count + 1);
            if count > most {
                return None;
            }
            taken.insert(owner, count);
        }
        Some(Place(self.clone(), owner))
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        if let Entry::Occupied(mut entry) = lock(&self.0.taken).entry(self.1) {
            *entry.get_mut() -= 1;
            if *entry.get() == 0 {
                entry.remove();
            }
        }
    }
}

/// It shows no address.
impl fmt::Debug for AddressLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AddressLimit").field("most", &self.most).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_machine_counts_once_however_its_address_is_written() {
        let limit = AddressLimit::new(Some(1));
        let take = |address: &str| limit.take(address.parse().unwrap());
        for [first, same, other] in [
            ["192.0.2.1", "::ffff:192.0.2.1", "::ffff:192.0.2.2"],
            ["2001:db8::1", "2001:db8::ffff:0:0:2", "2001:db8:0:1::1"],
        ] {
            let place = take(first).unwrap();
            assert!(take(same).is_none() && take(other).is_some());
            drop(place);
            assert!(take(same).is_some());
        }
        assert!(lock(&limit.taken).is_empty());
    }
}
